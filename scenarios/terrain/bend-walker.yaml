description: A walker crossing in a bend of 80 m radius
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 8
overtime: 20
parameters:
  speed: 50 km/h
  walk: 5 km/h
grid:
  speed: {from: 30, to: 70, step: 10}
actors:  # The lane is shorter than s by 1.75 in 80.
  ego:
    at: {road: 1, lane: -1, s: $(1250 - (2.55 + 4 * speed) / (1 - 1.75 / 80))}
    speed: $speed
  walker:
    kind: walker
    at: {road: 1, lane: -1, s: 1250, e: $(-4 * walk), heading_error: 90 deg}
    speed: $walk
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: 1 s}  # The test speed is held until 3 s before the impact.
