description: Warning of a lead that brakes at 0.3 g
source: >-
  NHTSA's forward collision warning test (2013), from a third party's copy; not checked against the official text.
  One trial stands for its 5 of 7, since runs repeat exactly.
map: straight
plant: dynamic
duration: 10
parameters:
  speed: 72.4 km/h
  gap: 30 m
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  lead:
    at: {road: 1, lane: -1, s: $(50 + gap + 4.6)}
    speed: $speed
    schedule:
      - {time: 3, accel: -0.3 g}
expect:
  min_warning_time: 2.4
  hold_speed: {until: 3 s}  # Our own: the test speed is held until the lead brakes.
  hold_course: {until: 3 s}
  max_warning_t_c: 5 s  # Our own: a warning that is always on warns of nothing.
