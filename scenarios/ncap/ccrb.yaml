description: Car-to-car rear, braking
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol. The target stops here, where theirs slows to 2 km/h.
map: straight
plant: dynamic
duration: $(13 + lead_in)
overtime: 20
parameters:
  speed: 50 km/h
  gap: 12 m
  decel: 6 m/s2
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  impact_time: $(2 + (sqrt(2 * gap / decel) if 2 * gap * decel < speed ** 2 else gap / speed + speed / (2 * decel)))
  near_time: $(lead_in + max(impact_time - 3, 2))
grid:
  gap: [12, 40]
  decel: [2, 6]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: $(50 + gap + (4.358 + 4.023) / 2)}
    length: 4.023
    width: 1.712
    speed: $speed
    schedule:
      - {time: $(2 + lead_in), accel: $(-decel)}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $near_time}  # Our own: the test speed is held until 3 s before the impact, or until the target brakes.
  hold_course: {until: $near_time}
