description: Car-to-motorcycle front, turning across its path
source: >-
  Euro NCAP 2026: the cells of its calculator, and the geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not checked
  against the official protocol. The turn's start from a straight, and the impact point, the middle of the ego's front
  on the target's nearer front corner, are our own. So are the lead-in and the expectations that are marked.
map: junction
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 15 km/h
  target_speed: 45 km/h
  lead_in: $(draw(0, max(min(240 / max(speed, target_speed) - 5, 8), 0), 0.1))  # s more of approach, as the arms have room
  # The turn: clothoid, arc, clothoid.
  radius: $(9 if speed * 3.6 < 12.5 else 11.75 if speed * 3.6 < 17.5 else 14.75)
  angle: $((20.62 if radius == 9 else 20.93 if radius == 11.75 else 21.79) * pi / 180)
  clothoid: $(2 * radius * angle)
  arc: $(radius * (pi / 2 - 2 * angle))
  # The arc's centre, seen from where the turn begins.
  centre_ahead: $(clothoid * (1 - angle ** 2 / 10) - radius * sin(angle))
  centre_aside: $(clothoid * (angle / 3 - angle ** 3 / 42) + radius * cos(angle))
  turn_x: $(1.75 - centre_ahead - centre_aside)
  # 5 s after the lead-in, the middle of the ego's front is on the line of the target's left side.
  heading: $(acos((centre_aside - 3.5 + 0.79 / 2) / hypot(radius, 4.358 / 2)) - atan(4.358 / 2 / radius))
  ego_x: $(turn_x + centre_ahead + radius * sin(heading))
  ego_y: $(-1.75 + centre_aside - radius * cos(heading))
  target_x: $(ego_x + 4.358 / 2 * cos(heading) + 2.08 / 2)
  approach: $((5 + lead_in) * speed - clothoid - radius * (heading - angle))
grid:
  speed: [10, 15, 20, 25]
  target_speed: [30, 45, 60, 80]
actors:
  ego:
    at: {x: $(turn_x - approach), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
    path:
      - {length: $approach}
      - {length: $clothoid, curvature: $(1 / radius)}
      - {length: $arc, curvature: $(1 / radius)}
      - {length: $clothoid, curvature: 0}
  target:
    at: {x: $(target_x + (5 + lead_in) * target_speed), y: 1.75, heading: 180 deg}
    length: 2.08
    width: 0.79
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: $target_x, y: 1.75}
          other_at: {x: $ego_x, y: $ego_y}
          speed: $target_speed
          steady: $(3 * target_speed)
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(2 + lead_in)}
  hold_course: {tolerance: 1 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
