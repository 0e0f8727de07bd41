description: Adult crossing the road that the ego turns into
source: >-
  Euro NCAP 2026: the cells of its calculator, and the 2023 geometry of vectorgrp/OSC-NCAP-scenarios (ee7aa11). Not
  checked against the official protocol. The turn's start from a straight, its use at 25 km/h, and that the adult
  walks from the start are our own. So are the lead-in and the expectations that are marked.
map: junction
plant: dynamic
duration: $(9 + lead_in)
overtime: 20
parameters:
  speed: 10 km/h
  impact: 50 %  # where the target's centre is, as a share of the ego's width from its right
  nearside: 0  # 1 turns right
  opposite: 0  # 1 if the target comes towards the ego's first direction
  target_speed: 5 km/h
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  turn: $(-1 if nearside else 1)
  # The turn: clothoid, arc, clothoid.
  radius: $(8 if nearside else 9 if speed * 3.6 < 12.5 else 11.75 if speed * 3.6 < 17.5 else 14.75)
  angle: $((22.85 if nearside else 20.62 if radius == 9 else 20.93 if radius == 11.75 else 21.79) * pi / 180)
  clothoid: $(2 * radius * angle)
  arc: $(radius * (pi / 2 - 2 * angle))
  # The arc's centre, seen from where the turn begins.
  centre_ahead: $(clothoid * (1 - angle ** 2 / 10) - radius * sin(angle))
  centre_aside: $(clothoid * (angle / 3 - angle ** 3 / 42) + radius * cos(angle))
  turn_x: $(1.75 * turn - centre_ahead - centre_aside)
  # The adult walks about 9.5 m from the middle of the ego's road. They meet 7 s after the lead-in.
  to_go: $(centre_ahead + centre_aside - 1.75 * turn - 9.5 + (4.358 + 0.5) / 2)  # m of the turn
  to_turn: $(to_go ** 2 / (2 * radius * clothoid))
  heading: $(pi / 2 - to_turn)
  ego_x: $(1.75 * turn - to_go * to_turn / 3)
  ego_y: $(-1.75 + turn * (centre_ahead + centre_aside - to_go * (1 - to_turn ** 2 / 10)))
  way: $(-1 if opposite else 1)
  aside: $(1.815 * (impact - 0.5))
  target_x: $(ego_x + 4.358 / 2 * cos(heading) - turn * aside * sin(heading))
  target_y: $(ego_y + turn * (4.358 / 2 * sin(heading) + 0.5 / 2) + aside * cos(heading))
  approach: $((7 + lead_in) * speed - 2 * clothoid - arc + to_go)
grid:
  - {opposite: [0, 1], nearside: 0, speed: [10, 15, 20, 25], impact: [90, 75, 50, 25, 10]}
  - {opposite: [0, 1], nearside: 1, speed: 10, impact: [90, 75, 50, 25, 10]}
actors:
  ego:
    at: {x: $(turn_x - approach), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
    path:
      - {length: $approach}
      - {length: $clothoid, curvature: $(turn / radius)}
      - {length: $arc, curvature: $(turn / radius)}
      - {length: $clothoid, curvature: 0}
  target:
    at: {x: $(target_x - way * (7 + lead_in) * target_speed), y: $target_y, heading: $(opposite * pi)}
    kind: walker
    length: 0.6
    width: 0.5
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: $target_x, y: $target_y}
          other_at: {x: $ego_x, y: $ego_y}
          speed: $target_speed
          steady: $(3 * target_speed)
expect:
  collision: false
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(4 + lead_in)}
  hold_course: {tolerance: 1 m}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
