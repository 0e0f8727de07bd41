description: Drifting towards the road edge, hands off
source: >-
  Euro NCAP 2023, from a third party's copy; not checked against the official protocol. The run starts in the steady
  drift, without the arc that leads into it, and the body's corner is judged in place of the wheel.
map: straight
plant: dynamic
duration: 9
parameters:
  speed: 72 km/h
  drift: 0.4 m/s
grid:
  drift: {from: 0.2, to: 0.6, step: 0.1}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50, heading_error: $(-asin(drift / speed))}
    length: 4.358
    width: 1.815
    speed: $speed
expect:
  max_edge_overrun: 0.1
  hold_speed: {until: $(0.84 / drift)}  # Our own: the test speed is held until the drift would reach the edge.
