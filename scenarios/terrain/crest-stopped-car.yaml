description: A stopped car hidden beyond a crest
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 10
overtime: 20
sensing: {occlusion: true}
parameters:
  speed: 70 km/h
grid:
  speed: {from: 50, to: 100, step: 10}
actors:
  ego:
    at: {road: 1, lane: -1, s: $(355 - 7 * speed)}
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: 360}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: 3 s}  # The test speed is held until 4 s before the impact.
