description: A stopped lead vehicle
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
  The car keeps its speed until someone brakes, where the rule releases the accelerator.
map: straight
plant: dynamic
duration: $(7 + lead_in)
overtime: 20
parameters:
  speed: 50 km/h
  driver: 0  # 1 if the driver brakes
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
grid:
  - {driver: 0, speed: {from: 10, to: 80, step: 10}}
  - {driver: 1, speed: {from: 70, to: 100, step: 10}}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
    triggers:
      - {when: {warning: true, delay: 1 s}, accel: $(-0.4 * 9.8 * driver)}
  target:  # 5 s away after the lead-in
    at: {road: 1, lane: -1, s: $(50 + (5 + lead_in) * speed + 4.6)}
expect:
  collision: false
  min_warning_before_braking: 0.01 s  # by no set time
  min_peak_decel: 0.15 g
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(2 + lead_in), tolerance: 1.6 km/h}
  hold_course: {until: $(2 + lead_in), tolerance: 0.3 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s
