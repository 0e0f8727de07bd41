description: A lead vehicle that brakes to a stop
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
  The car keeps its speed until someone brakes, where the rule releases the accelerator.
map: straight
plant: dynamic
duration: $(5 + lead_in + speed / decel)
overtime: 20
parameters:
  speed: 50 km/h
  gap: 12 m
  decel: 0.5 g
  driver: 0  # 1 if the driver brakes
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  near_time: $(3 + lead_in + max(sqrt(2 * gap / decel) - 3, 0))
grid:
  driver: [0, 1]
  speed: [50, 80]
  gap: [12, 40]
  decel: [0.3, 0.4, 0.5]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
    triggers:
      - {when: {warning: true, delay: 1 s}, accel: $(-0.4 * 9.8 * driver)}
  target:
    at: {road: 1, lane: -1, s: $(50 + gap + 4.6)}
    speed: $speed
    schedule:
      - {time: $(3 + lead_in), accel: $(-decel)}
expect:
  collision: false
  min_warning_before_braking: 0.01 s  # by no set time
  min_peak_decel: 0.15 g
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $near_time, tolerance: 1.6 km/h}
  hold_course: {until: $near_time, tolerance: 0.3 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
  max_warning_t_c: 5.5 s
