description: A hilly ring road with traffic, and four surprises on the first lap. It is what `carla-ssm drive` starts.
map: loop
duration: 3600
plant: dynamic
stop_on_collision: false
controller: aeb
traffic: {count: 60, speed: 50 km/h}

actors:
  ego:
    at: {road: 1, lane: -2, s: 10}
    speed: 50 km/h
    drive: traffic

  # Someone steps out from behind a van, thinks better of it and turns back.
  Parked van:
    at: {road: 1, lane: -2, s: 148, e: -3.3}
    length: 5.6
    width: 2.0
    height: 2.4
  Walker:
    kind: walker
    at: {road: 1, lane: -2, s: 153, e: -3.8, heading_error: 90 deg}
    path: [{length: 2.6}, {length: 0, curvature: -1}, {length: 3.14, curvature: -1}, {length: 0}, {length: 10}]
    triggers:
      - {when: {distance: 29}, speed: 2.0}
      - {when: {travelled: 8}, speed: 0}

  # In the first bend, a car pulls out without looking.
  Taxi:
    at: {road: 1, lane: -2, s: 370, e: -3.2}
    triggers:
      - {when: {distance: 36}, speed: 50 km/h, rate: 2.5, offset: 0, over: 7}
      - {when: {travelled: 45}, drive: traffic}

  # On the climb, a cyclist swings out around a skip.
  Skip:
    kind: obstacle
    at: {road: 2, lane: -2, s: 150, e: -2.9}
    length: 3.5
    width: 1.6
  Cyclist:
    kind: cyclist
    at: {road: 2, lane: -2, s: 132, e: -2.6}
    triggers:
      - {when: {distance: 48}, speed: 16 km/h}
      - {when: {travelled: 6}, offset: -0.4, over: 1.5}
      - {when: {travelled: 24}, offset: -3.4, over: 2}
      - {when: {travelled: 50}, speed: 0}

  # Past the summit, a lorry joins the road and then brakes hard.
  Lorry:
    at: {road: 3, lane: -2, s: 120, e: -3.4}
    length: 9.0
    width: 2.5
    height: 3.4
    mass: 9000
    triggers:
      - {when: {distance: 70}, speed: 50 km/h, rate: 2, offset: 0, over: 12}
      - {when: {travelled: 130}, speed: 0, rate: 7}
      - {when: {travelled: 141}, speed: 50 km/h, rate: 1.5}
      - {when: {travelled: 190}, drive: traffic}
