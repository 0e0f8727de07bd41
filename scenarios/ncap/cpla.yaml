description: Adult walking ahead in the lane
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: straight
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 40 km/h
  impact: 50 %  # of the ego's width, from its right
  walk: 5 km/h
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
grid:
  speed: {from: 20, to: 60, step: 5}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  adult:  # 5 s away after the lead-in
    kind: walker
    at: {road: 1, lane: -1, s: $(50 + (5 + lead_in) * (speed - walk) + (4.358 + 0.6) / 2), e: $(1.815 * (impact - 0.5))}
    length: 0.6
    width: 0.5
    speed: $walk
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
