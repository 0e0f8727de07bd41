description: A stopped car round a bend
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 8
overtime: 20
parameters:
  speed: 50 km/h
  radius: 80 m  # 150 is the map's first bend, to the left; 80 its second, to the right
  place: $(940 if radius > 100 else 1260)
grid:
  speed: {from: 30, to: 70, step: 10}
  radius: [150, 80]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(place - 4.6 - 5 * speed)}
    speed: $speed
  target:
    at: {road: 1, lane: -1, s: $place}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: 2 s}  # The test speed is held until 3 s before the impact.
