description: Car-to-car front, turning across the path of an oncoming car
source: >-
  Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
  The turn starts from a straight, not from a radius of 1500 m. The impact point, the middle of the ego's front on the
  target's nearer front corner, is our own reading.
map: junction
plant: dynamic
duration: $(10 + lead_in)
overtime: 20
parameters:
  speed: 15 km/h
  target_speed: 45 km/h
  room: $(max(240 / max(speed, target_speed) - 6, 0))  # s more that the junction's arms have room for
  lead_in: $(draw(0, min(room, 12), 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  # The turn for 10, 15 or 20 km/h: clothoid, arc, clothoid.
  radius: $(9 if speed * 3.6 < 12.5 else 11.75 if speed * 3.6 < 17.5 else 14.75)
  angle: $((20.62 if radius == 9 else 20.93 if radius == 11.75 else 21.79) * pi / 180)
  clothoid: $(2 * radius * angle)
  # The arc's centre, seen from where the turn begins. The turn ends in the lane at x = 1.75.
  centre_ahead: $(clothoid * (1 - angle ** 2 / 10) - radius * sin(angle))
  centre_left: $(clothoid * (angle / 3 - angle ** 3 / 42) + radius * cos(angle))
  turn_x: $(1.75 - centre_ahead - centre_left)
  # 6 s after the lead-in, the middle of the ego's front is on the line of the target's left side.
  heading: $(acos((centre_left - 3.5 + 1.712 / 2) / hypot(radius, 4.358 / 2)) - atan(4.358 / 2 / radius))
  impact_x: $(turn_x + centre_ahead + radius * sin(heading) + 4.358 / 2 * cos(heading))
  ego_x: $(impact_x - 4.358 / 2 * cos(heading))
  ego_y: $(-1.75 + centre_left - radius * cos(heading))
  approach: $((6 + lead_in) * speed - clothoid - radius * (heading - angle))
grid:
  speed: [10, 15, 20]
  target_speed: [30, 45, 60]
actors:
  ego:
    at: {x: $(turn_x - approach), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
    path:
      - {length: $approach}
      - {length: $clothoid, curvature: $(1 / radius)}
      - {length: $(radius * (pi / 2 - 2 * angle)), curvature: $(1 / radius)}
      - {length: $clothoid, curvature: 0}
  target:
    at: {x: $(impact_x + 4.023 / 2 + (6 + lead_in) * target_speed), y: 1.75, heading: 180 deg}
    length: 4.023
    width: 1.712
    speed: $target_speed
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: $(impact_x + 4.023 / 2), y: 1.75}
          other_at: {x: $ego_x, y: $ego_y}
          speed: $target_speed
          steady: $(3 * target_speed)
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(3 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {tolerance: 1 m}  # Our own: it makes the turn.
