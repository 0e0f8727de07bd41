description: Warning of a slower lead
source: >-
  NHTSA's forward collision warning test (2013), from a third party's copy; not checked against the official text.
  One trial stands for its 5 of 7, since runs repeat exactly. The starting gap is our own.
map: straight
plant: dynamic
duration: $(10 + lead_in)
parameters:
  speed: 72.4 km/h
  gap: 100 m
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  near_time: $(lead_in + max(gap / (speed - 32.2 / 3.6) - 4, 0))
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  lead:
    at: {road: 1, lane: -1, s: $(50 + lead_in * (speed - 32.2 / 3.6) + gap + 4.6)}
    speed: 32.2 km/h
expect:
  min_warning_time: 2.0
  hold_speed: {until: $near_time}  # Our own: the test speed is held until 4 s before the impact.
  hold_course: {until: $near_time}
  max_warning_t_c: 5 s  # Our own: a warning that is always on warns of nothing.
