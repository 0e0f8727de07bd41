description: An adult running across from the left
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
map: straight
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 40 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  target_speed: 8 km/h
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  # The adult sets off 6 m left of the ego's centre line, and is up to speed after 1.5 m.
  steady: $(4.5 - 1.9 * (impact - 0.5))
  ego_s: $(50 + (6 + lead_in) * speed)  # at the impact
  target_s: $(ego_s + (0.5 + 4.6) / 2)
grid:
  speed: {from: 10, to: 60, step: 10}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: $target_s, e: 6, heading_error: -90 deg}
    kind: walker
    length: 0.6
    width: 0.5
    schedule:
      - time: 0
        arrive:  # It is timed to meet the ego.
          at: {road: 1, lane: -1, s: $target_s, e: $(1.9 * (impact - 0.5))}
          other_at: {road: 1, lane: -1, s: $ego_s}
          speed: $target_speed
          steady: $steady
expect:
  collision: false
  min_warning_time: 0.01 s  # by no set time, and in no set order with the braking
  min_peak_decel: 0.15 g
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(3 + lead_in), tolerance: 1.6 km/h}
  hold_course: {until: $(3 + lead_in), tolerance: 0.3 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s
