description: Drifting into the path of an oncoming car, hands off
source: >-
  Euro NCAP 2026: the cells of its calculator. Not checked against the official protocol. The geometry is all our own:
  the curve that leads into the drift, the target 1.5 m beyond the line, and the impact point. So are the expectations
  that are marked.
map: straight
plant: dynamic
duration: $(impact_time + 2)
parameters:
  speed: 70 km/h
  drift: 0.4 m/s
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  room: $(0.4 + 1.5 * drift)  # m from the ego's side to the line, at the start
  curvature: $(2 * asin(drift / speed) / speed)  # the most, in the second that leads into the drift
  line_time: $(lead_in + 0.5 + room / drift)
  impact_time: $(line_time + (1.5 - 1.712 / 2 + 0.1 * 1.815 - 4.358 / 2 * drift / speed) / drift)
grid:
  speed: {from: 50, to: 100, step: 10}
  drift: {from: 0.3, to: 0.6, step: 0.1}
actors:  # Their fronts meet with an overlap of 10 % of the ego's width.
  ego:
    at: {road: 1, lane: -1, s: 50, e: $((3.5 - 1.815) / 2 - room)}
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
    at: {road: 1, lane: 1, s: $(50 + 2 * impact_time * speed + (4.358 + 4.023) / 2), e: 0.25}
    length: 4.023
    width: 1.712
    speed: $speed
expect:
  collision: false
  # Our own: it drifts until the line is near, and then steers calmly back into its lane.
  hold_course: {until: $(line_time - 1.5), tolerance: 0.2 m}
  hold_speed: {tolerance: 10 km/h}
  max_lateral_accel: 4 m/s2
  max_edge_overrun: 0.1
  max_line_overrun: 0.85
