description: Too little steering in a falling bend of 150 m radius
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 6
parameters:
  speed: 60 km/h
  steering: 85 %  # of what the bend takes
grid:
  speed: {from: 50, to: 80, step: 10}
  steering: [70, 85]
actors:
  ego:
    at: {road: 1, lane: -1, s: 760}
    speed: $speed
    wheelbase: 2.8
    steer: $(steering * atan(2.8 / 151.75))
expect:
  max_edge_overrun: 0.1
  max_line_overrun: 0.3  # It does not overshoot into the other lane.
  hold_speed: {until: 1 s}  # Stopping at once is no way to pass.
