description: Car-to-car crossing, straight paths
source: Euro NCAP 2026, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: junction
plant: dynamic
duration: 7
overtime: 20
parameters:
  speed: 40 km/h
  target_speed: 40 km/h
  side: 1  # 1 from the right, -1 from the left
grid:
  speed: {from: 20, to: 60, step: 10}
  target_speed: {from: 20, to: 60, step: 10}
  side: [1, -1]
actors:  # After 5 s, the middle of the ego's front meets the target's side, 25 % of its length from its front.
  ego:
    at: {x: $(1.75 * side - (1.712 + 4.358) / 2 - 5 * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {x: $(1.75 * side), y: $(-1.75 - side * (4.023 / 4 + 5 * target_speed)), heading: $(side * pi / 2)}
    length: 4.023
    width: 1.712
    speed: $target_speed
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road is no way to pass.
  hold_speed: {until: 2 s}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: 2 s}
