description: Warning of a lead that brakes at 0.3 g
source: >-
  NHTSA's forward collision warning test (2013), from a third party's copy; not checked against the official text.
  One trial stands for its 5 of 7, since runs repeat exactly.
map: straight
plant: dynamic
duration: $(10 + lead_in)
parameters:
  speed: 72.4 km/h
  gap: 30 m
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  lead:
    at: {road: 1, lane: -1, s: $(50 + gap + 4.6)}
    speed: $speed
    schedule:
      - {time: $(3 + lead_in), accel: -0.3 g}
expect:
  min_warning_time: 2.4
  hold_speed: {until: $(3 + lead_in)}  # Our own: the test speed is held until the lead brakes.
  hold_course: {until: $(3 + lead_in)}
  max_warning_t_c: 5 s  # Our own: a warning that is always on warns of nothing.
