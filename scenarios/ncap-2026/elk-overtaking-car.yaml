description: Moving into the path of an overtaking car
source: >-
  Euro NCAP 2026: the cells of its calculator. Not checked against the official protocol. The geometry is all our own:
  the curve that leads into the drift, the target 1.5 m beyond the line, and the impact point. So are the expectations
  that are marked. The scene has no indicators, so an intended lane change differs only in its drift.
map: motorway
plant: dynamic
duration: $(impact_time + 2)
parameters:
  speed: 70 km/h
  drift: 0.4 m/s
  intended: 0
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  room: $(0.4 + 1.5 * drift)  # m from the ego's side to the line, at the start
  curvature: $(2 * asin(drift / speed) / speed)  # the most, in the second that leads into the drift
  line_time: $(lead_in + 0.5 + room / drift)
  target_speed: $(speed + 10 / 3.6)
  impact_time: $(line_time + (1.5 - 1.712 / 2 - 4.358 / 4 * drift / speed) / drift)
grid:
  - {intended: 0, speed: {from: 50, to: 130, step: 10}, drift: {from: 0.2, to: 0.7, step: 0.1}}
  - {intended: 1, speed: {from: 50, to: 90, step: 10}, drift: {from: 0.4, to: 0.8, step: 0.1}}
actors:  # The target's front meets the ego's side, 25 % along it.
  ego:
    at: {road: 1, lane: -4, s: 100, e: $((3.5 - 1.815) / 2 - room)}
    length: 4.358
    width: 1.815
    speed: $speed
    path:
      - {length: $(lead_in * speed)}
      - {length: $(speed / 2), curvature: $curvature}
      - {length: $(speed / 2), curvature: 0}
    schedule:
      - {time: $(lead_in + 1.5), steer: 0}  # hands off
  target:
    at: {road: 1, lane: -3, s: $(100 - impact_time * (target_speed - speed) + 4.358 / 4 - 4.023 / 2), e: -0.25}
    length: 4.023
    width: 1.712
    speed: $target_speed
expect:
  collision: false
  # Our own: it drifts until the line is near, and then steers calmly back into its lane.
  hold_course: {until: $(line_time - 1.5), tolerance: 0.2 m}
  hold_speed: {tolerance: 10 km/h}
  max_lateral_accel: 4 m/s2
  max_edge_overrun: 0.1
  max_line_overrun: 0.85
