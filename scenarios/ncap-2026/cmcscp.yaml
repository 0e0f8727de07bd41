description: Car-to-motorcycle crossing, straight paths
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. They play each cell from both sides; that the target comes from the left is our own.
  So are the lead-in and the expectations that are marked.
map: junction
plant: dynamic
duration: $(6 + lead_in)
overtime: 20
sensing: {occlusion: true}
parameters:
  speed: 40 km/h
  target_speed: 40 km/h
  side: -1  # -1 from the left, 1 from the right
  lead_in: $(draw(0, max(min(240 / max(speed, target_speed) - 5, 8), 0), 0.1))  # s more of approach, as the arms have room
  ego_x: $(1.75 * side - 0.4 * 4.358)  # at the impact
  target_y: $(-1.75 - side * (1.815 + 2.08) / 2)
  hidden: $(max(speed, target_speed) < 65 / 3.6)  # The extended range has no parked cars.
  parked_x: $(0.25 * side - 22.5)  # of the first one's front
  parked_y: $(-side * (3.5 / 2 + 2 + 1.82 / 2))
grid:
  - {speed: [20, 30], target_speed: {from: 20, to: 80, step: 10}}
  - {speed: [40, 50, 60], target_speed: {from: 20, to: 60, step: 10}}
  - {speed: [70, 80], target_speed: [20, 30]}
actors:  # 4 s after the lead-in, the target's front meets the ego's side, 10 % along it.
  ego:
    at: {x: $(ego_x - (4 + lead_in) * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {x: $(1.75 * side), y: $(target_y - side * (4 + lead_in) * target_speed), heading: $(side * pi / 2)}
    length: 2.08
    width: 0.79
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: $(1.75 * side), y: $target_y}
          other_at: {x: $ego_x, y: -1.75}
          speed: $target_speed
          steady: $(3 * target_speed)
  parked-1:
    at: {x: $(parked_x - 2.209), y: $parked_y}
    length: 4.418
    width: 1.82
    schedule:
      - {time: 0, remove: $(not hidden)}
  parked-2:
    at: {x: $(parked_x - 7.576), y: $parked_y}
    length: 4.316
    width: 1.79
    schedule:
      - {time: 0, remove: $(not hidden)}
  parked-3:
    at: {x: $(parked_x - 12.892), y: $parked_y}
    length: 4.316
    width: 1.79
    schedule:
      - {time: 0, remove: $(not hidden)}
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in)}
  hold_course: {until: $(1 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
