description: Car-to-car crossing, straight paths
source: Euro NCAP 2026, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: junction
plant: dynamic
duration: $(7 + lead_in)
overtime: 20
parameters:
  speed: 40 km/h
  target_speed: 40 km/h
  side: 1  # 1 from the right, -1 from the left
  room: $(max(240 / max(speed, target_speed) - 5, 0))  # s more that the junction's arms have room for
  lead_in: $(draw(0, min(room, 12), 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  ego_x: $(1.75 * side - (1.712 + 4.358) / 2)  # at the impact
  target_y: $(-1.75 - side * 4.023 / 4)
grid:
  speed: {from: 20, to: 60, step: 10}
  target_speed: {from: 20, to: 60, step: 10}
  side: [1, -1]
actors:  # 5 s after the lead-in, the middle of the ego's front meets the target's side, 25 % of its length from its front.
  ego:
    at: {x: $(ego_x - (5 + lead_in) * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {x: $(1.75 * side), y: $(target_y - side * (5 + lead_in) * target_speed), heading: $(side * pi / 2)}
    length: 4.023
    width: 1.712
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: $(1.75 * side), y: $target_y}
          other_at: {x: $ego_x, y: -1.75}
          speed: $target_speed
          steady: $(3 * target_speed)
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
