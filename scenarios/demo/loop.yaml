description: A hilly ring road with traffic, and five surprises on the first lap. It is what `carla-ssm drive` starts.
map: loop
duration: 3600
plant: dynamic
stop_on_collision: false
controller: aeb
traffic: {count: 36, speed: 50 km/h}

actors:
  ego:
    at: {road: 1, lane: -2, s: 10}
    speed: 50 km/h
    drive: traffic
  Parked van:
    at: {road: 1, lane: -2, s: 118, e: -3.2}
    length: 5.6
    width: 2.0
    height: 2.4
  Walker:
    kind: walker
    at: {road: 1, lane: -2, s: 123, e: -3.6, heading_error: 90 deg}
    triggers:
      - {when: {distance: 36}, speed: 1.6}
      - {when: {travelled: 19.5}, speed: 0}
  Cyclist:
    kind: cyclist
    at: {road: 1, lane: -2, s: 335, e: -9, heading_error: 90 deg}
    triggers:
      - {when: {distance: 42}, speed: 4}
      - {when: {travelled: 26}, speed: 0}
