description: On the motorway, a slower car cuts in and brakes
map: motorway
plant: dynamic
duration: 15
parameters:
  speed: 110 km/h
  ttc: 4 s  # at which it starts across
actors:
  ego:
    at: {road: 1, lane: -4, s: 200}
    speed: $speed
  intruder:
    at: {road: 1, lane: -5, s: 250}
    speed: $(0.75 * speed)
    triggers:
      - {when: {ttc: $ttc}, change_lane: left, over: 2.5}
      - {when: {distance: 12}, speed: 50 km/h, rate: 3}
