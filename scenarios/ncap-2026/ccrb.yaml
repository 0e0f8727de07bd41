description: Car-to-car rear, braking
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. That the target stops, where theirs slows to 2 km/h, is our own. So are the lead-in
  and the expectations that are marked.
map: straight
plant: dynamic
duration: $(3 + lead_in + speed / decel)
overtime: 20
parameters:
  speed: 50 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  headway: 1 s
  decel: 4 m/s2
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
grid:
  speed: {from: 30, to: 130, step: 10}
  impact: [125, 100, 75, 50, 25, 0, -25]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: $(50 + headway * speed + (4.358 + 4.023) / 2), e: $(1.815 * (impact - 0.5))}
    length: 4.023
    width: 1.712
    speed: $speed
    schedule:
      - {time: $(1 + lead_in), accel: $(-decel)}
expect:
  collision: false
  # Our own: the test speed is held until the target brakes, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in)}
  hold_course: {until: $(1 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
