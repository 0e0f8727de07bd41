description: Car-to-car rear, stationary
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. The braking robot is that of 2023. The lead-in and the expectations that are marked
  are our own.
map: straight
plant: dynamic
duration: $(6 + lead_in)
overtime: 20
parameters:
  speed: 50 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  fcw: $(speed > 55 / 3.6)  # whether it is a warning cell
grid:
  speed: {from: 10, to: 80, step: 10}
  impact: [125, 100, 75, 50, 25, 0, -25]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
    triggers:  # In a warning cell, the robot brakes 1.2 s after the warning.
      - {when: {warning: true, delay: 1.2 s}, accel: $(-4 * fcw)}
  target:  # 4 s away after the lead-in
    at: {road: 1, lane: -1, s: $(50 + (4 + lead_in) * speed + (4.358 + 4.023) / 2), e: $(1.815 * (impact - 0.5))}
    length: 4.023
    width: 1.712
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in)}
  hold_course: {until: $(1 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s
