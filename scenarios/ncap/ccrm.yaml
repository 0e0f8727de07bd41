description: Car-to-car rear, moving
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: straight
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 50 km/h
  target_speed: 20 km/h
  overlap: 100 %  # of the ego's width; negative puts the target to the right
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  offset: $(0 if overlap == 1 else overlap / abs(overlap) * (1.712 / 2 - 1.815 * (abs(overlap) - 0.5)))
grid:
  speed: {from: 30, to: 80, step: 5}
  overlap: [-50, -75, 100, 75, 50]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  target:  # 5 s away after the lead-in
    at: {road: 1, lane: -1, s: $(50 + (5 + lead_in) * (speed - target_speed) + (4.358 + 4.023) / 2), e: $offset}
    length: 4.023
    width: 1.712
    speed: $target_speed
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
