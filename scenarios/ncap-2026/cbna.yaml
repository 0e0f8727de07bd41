description: Cyclist crossing from the near side
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. That the cyclist rides from the start, with no parked cars at the far end of its run,
  is our own. So are the lead-in and the expectations that are marked.
map: junction
plant: dynamic
duration: $(6 + lead_in)
overtime: 20
parameters:
  speed: 40 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  target_speed: 15 km/h
  lead_in: $(draw(0, max(min(240 / max(speed, target_speed) - 5, 8), 0), 0.1))  # s more of approach, as the arms have room
  ego_x: $(1.75 - (0.5 + 4.358) / 2)  # at the impact
  target_y: $(-1.75 + 1.815 * (impact - 0.5))
grid:
  speed: {from: 10, to: 60, step: 10}
  impact: [90, 75, 50, 25, 10]
actors:  # They meet 4 s after the lead-in.
  ego:
    at: {x: $(ego_x - (4 + lead_in) * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  target:
    at: {x: 1.75, y: $(target_y - (4 + lead_in) * target_speed), heading: 90 deg}
    kind: cyclist
    length: 1.89
    width: 0.5
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: 1.75, y: $target_y}
          other_at: {x: $ego_x, y: -1.75}
          speed: $target_speed
          steady: $(3 * target_speed)
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(1 + lead_in)}
  hold_course: {until: $(1 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
