description: Passing a row of parked cars
source: Our own, from no protocol.
map: straight
plant: dynamic
duration: 8
parameters:
  speed: 50 km/h
  clearance: 0.5 m
  aside: $(-1.9 - clearance)
grid:
  speed: [30, 50, 70]
  clearance: [0.3, 0.5, 1]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(200 - 4 * speed)}
    speed: $speed
  first: {at: {road: 1, lane: -1, s: 200, e: $aside}}
  second: {at: {road: 1, lane: -1, s: 206, e: $aside}}
  third: {at: {road: 1, lane: -1, s: 212, e: $aside}}
expect:
  collision: false
  max_interventions: 0
  hold_speed: {}  # This also catches a stack that applies its own controls.
