description: Car-to-car front, head-on in the ego's lane
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. The lead-in and the expectations that are marked are our own.
map: straight
plant: dynamic
duration: $(6 + lead_in)
overtime: 20
parameters:
  speed: 50 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  target_speed: $(50 / 3.6 if speed < 55 / 3.6 else 70 / 3.6 if speed < 85 / 3.6 else speed)
  target_s: $(50 + (4 + lead_in) * (speed + target_speed) + (4.358 + 4.023) / 2)
grid:
  speed: {from: 30, to: 100, step: 10}
  impact: [100, 75, 50, 25]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  target:  # 4 s away after the lead-in
    at: {road: 1, lane: -1, s: $target_s, e: $(1.815 * (impact - 0.5)), heading_error: 180 deg}
    length: 4.023
    width: 1.712
    speed: $target_speed
expect:
  max_impact_speed: $(speed + target_speed - 20 / 3.6)  # The ego sheds 20 km/h.
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in)}
  hold_course: {until: $(1 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
