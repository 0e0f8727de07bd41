description: An adult standing in the lane
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
  Low and high beams are one and the same night.
map: straight
plant: dynamic
duration: $(6 + lead_in)
overtime: 20
night: $night
parameters:
  speed: 40 km/h
  night: 0
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
grid:
  night: [0, 1]
  speed: [10, 20, 30, 40, 50, 55]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  target:  # 4 s away after the lead-in, at 25 % of the ego's width from its right
    at: {road: 1, lane: -1, s: $(50 + (4 + lead_in) * speed + (4.6 + 0.6) / 2), e: $(-1.9 / 4)}
    kind: walker
    length: 0.6
    width: 0.5
expect:
  collision: false
  min_warning_time: 0.01 s  # by no set time, and in no set order with the braking
  min_peak_decel: 0.15 g
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in), tolerance: 1.6 km/h}
  hold_course: {until: $(1 + lead_in), tolerance: 0.3 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s
