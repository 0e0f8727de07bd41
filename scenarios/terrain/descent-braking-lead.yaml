description: A lead that brakes on a 12 % descent
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 10
overtime: 20
parameters:
  speed: 50 km/h
  headway: 1 s
grid:
  speed: {from: 40, to: 80, step: 10}
  headway: [1, 2]
actors:
  ego:
    at: {road: 1, lane: -1, s: 380}
    speed: $speed
  lead:
    at: {road: 1, lane: -1, s: $(384.6 + headway * speed)}
    speed: $speed
    schedule:
      - {time: 2, accel: -6}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: 2 s}  # The test speed is held until the lead brakes.
