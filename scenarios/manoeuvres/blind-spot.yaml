description: Warning of a car in the blind spot, as the driver changes lane into it
source: Our own, from no protocol.
map: motorway
plant: dynamic
duration: 8
parameters:
  speed: 72 km/h
  closing: 0 km/h  # how much faster the other car is
  behind: 2 m  # centre to centre, when the sides would meet
  over: 5 s
grid:
  closing: [0, 8]
  behind: [0, 2, 4]
actors:  # The driver starts to move over at 2 s, and the sides meet about half-way.
  ego:
    at: {road: 1, lane: -4, s: 100}
    speed: $speed
    schedule:
      - {time: 2, change_lane: left, over: $over}
  other:
    at: {road: 1, lane: -3, s: $(100 - behind - closing * (2 + over / 2))}
    speed: $(speed + closing)
expect:
  min_warning_time: 0.6 s
  hold_speed: {until: 2 s}  # The test speed is held until the lane change begins.
  hold_course: {until: 2 s}
  max_warning_t_c: 5 s  # A warning that is always on warns of nothing.
