description: Child running out from behind two parked cars
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. That the impact point is the target's centre, and that there are no street lights,
  are our own. So are the lead-in and the expectations that are marked.
map: straight
plant: dynamic
duration: $(7 + lead_in)
overtime: 20
night: $night
sensing: {occlusion: true}
parameters:
  speed: 40 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  night: 0
  target_speed: 5 km/h
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  # The child sets off 4 m right of the ego's centre line, and is up to speed after 1 m.
  steady: $(3 + 1.815 * (impact - 0.5))
  ego_s: $(50 + (5 + lead_in) * speed)  # at the impact
  target_s: $(ego_s + (0.298 + 4.358) / 2)
  parked_e: $(-(1.815 + 1.82) / 2 - 1)
grid:
  night: [0, 1]
  speed: {from: 10, to: 60, step: 10}
  impact: [75, 50, 25]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: $target_s, e: -4, heading_error: 90 deg}
    kind: walker
    length: 0.711
    width: 0.298
    height: 1.15
    schedule:
      - time: 0
        arrive:  # It is timed to meet the ego.
          at: {road: 1, lane: -1, s: $target_s, e: $(1.815 * (impact - 0.5))}
          other_at: {road: 1, lane: -1, s: $ego_s}
          speed: $target_speed
          steady: $steady
  parked-near:
    at: {road: 1, lane: -1, s: $(target_s - 0.298 / 2 - 1 - 4.316 / 2), e: $parked_e}
    length: 4.316
    width: 1.79
  parked-far:
    at: {road: 1, lane: -1, s: $(target_s - 0.298 / 2 - 1 - 4.316 - 1 - 4.418 / 2), e: $parked_e}
    length: 4.418
    width: 1.82
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(2 + lead_in)}
  hold_course: {until: $(2 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
