description: Coasting down 12 % towards a stopped car, dry and wet
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 9
overtime: 20
friction: $grip
parameters:
  speed: 50 km/h  # at the start; the slope adds to it
  grip: 0.9
grid:
  speed: {from: 30, to: 80, step: 10}
  grip: [0.9, 0.6]
actors:
  ego:
    at: {road: 1, lane: -1, s: 380}
    speed: $speed
    torque: 0
  target:
    at: {road: 1, lane: -1, s: $(390 + 5 * speed)}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  max_braking_t_c: 4 s  # Coasting holds no speed, so this is what rules out parking.
