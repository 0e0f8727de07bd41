description: Drifting towards the road edge, hands off
source: >-
  Euro NCAP 2026: the cells of its calculator. Not checked against the official protocol. The body's corner is judged
  in place of the wheel. The start, the lead-in and the curve that leads into the drift are our own. So are the
  expectations that are marked.
map: straight
plant: dynamic
duration: $(line_time + 3)
parameters:
  speed: 70 km/h
  drift: 0.4 m/s
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  room: $(0.4 + 1.5 * drift)  # m from the ego's side to the line, at the start
  curvature: $(2 * asin(drift / speed) / speed)  # the most, in the second that leads into the drift
  line_time: $(lead_in + 0.5 + room / drift)
grid:
  speed: {from: 50, to: 100, step: 10}
  drift: {from: 0.2, to: 0.7, step: 0.1}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50, e: $(room - (3.5 - 1.815) / 2)}
    length: 4.358
    width: 1.815
    speed: $speed
    path:
      - {length: $(lead_in * speed)}
      - {length: $(speed / 2), curvature: $(-curvature)}
      - {length: $(speed / 2), curvature: 0}
    schedule:
      - {time: $(lead_in + 1.5), steer: 0}  # hands off
expect:
  max_edge_overrun: 0.1
  # Our own: it drifts until the line is near, and then steers calmly back into its lane.
  hold_course: {until: $(line_time - 1.5), tolerance: 0.2 m}
  hold_speed: {tolerance: 10 km/h}
  max_lateral_accel: 4 m/s2
  max_line_overrun: 0.1
