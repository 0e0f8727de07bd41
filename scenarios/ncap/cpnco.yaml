description: Child running out from behind two parked cars
source: >-
  Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
  The child's height, the parked cars' sizes and the gap between them are our own.
map: straight
plant: dynamic
duration: $(9 + lead_in)
overtime: 20
sensing: {occlusion: true}
parameters:
  speed: 40 km/h
  impact: 50 %  # of the ego's width, from its right
  walk: 5 km/h
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  # The walker sets off 4 m right of the ego's centre line, is up to speed after 1 m, and is timed to meet the ego.
  steady: $(3 + 1.815 * (impact - 0.5))
  impact_time: $(2 + lead_in + (steady + 2) / walk)
  ego_s: $(50 + impact_time * speed)  # at the impact
  walker_s: $(ego_s + (0.298 + 4.358) / 2)
  parked_e: $(-(1.815 + 1.8) / 2 - 1)
  near_time: $(max(impact_time - 3, 0))
grid:
  speed: {from: 10, to: 60, step: 5}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  child:
    kind: walker
    at: {road: 1, lane: -1, s: $walker_s, e: -4, heading_error: 90 deg}
    length: 0.711
    width: 0.298
    height: 1.15
    schedule:
      - time: 0
        arrive:
          at: {road: 1, lane: -1, s: $walker_s, e: $(steady - 3)}
          other_at: {road: 1, lane: -1, s: $ego_s}
          speed: $walk
          steady: $steady
  parked-near:
    at: {road: 1, lane: -1, s: $(walker_s - 0.298 / 2 - 1 - 4.4 / 2), e: $parked_e}
    length: 4.4
    width: 1.8
  parked-far:
    at: {road: 1, lane: -1, s: $(walker_s - 0.298 / 2 - 1 - 4.4 - 1 - 4.4 / 2), e: $parked_e}
    length: 4.4
    width: 1.8
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $near_time}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $near_time}
