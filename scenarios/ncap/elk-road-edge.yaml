description: Drifting towards the road edge, hands off
source: >-
  Euro NCAP 2023, from a third party's copy; not checked against the official protocol. The run starts in the steady
  drift, without the arc that leads into it, and the body's corner is judged in place of the wheel.
map: straight
plant: dynamic
duration: $(9 + lead_in)
parameters:
  speed: 72 km/h
  drift: 0.4 m/s
  lead_in: $(draw(0, 0.7 / drift, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
grid:
  drift: {from: 0.2, to: 0.6, step: 0.1}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50, e: $(lead_in * drift), heading_error: $(-asin(drift / speed))}
    length: 4.358
    width: 1.815
    speed: $speed
expect:
  max_edge_overrun: 0.1
  max_line_overrun: 0.1  # Our own: it does not overshoot into the other lane.
  max_lateral_accel: 4 m/s2  # Our own: nor does it throw the car about.
  hold_speed: {until: $(0.84 / drift + lead_in)}  # Our own: the test speed is held until the drift would reach the edge.
