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
  # What the car does is judged, and not what is commanded, so that cruise control may stay on.
  hold_speed: {}
  max_decel: 0.25 g
  max_line_overrun: 0
  max_lateral_accel: 0.5 m/s2
