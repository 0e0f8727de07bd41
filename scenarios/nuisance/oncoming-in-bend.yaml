description: Meeting a car where a bend begins, in it, and where it ends
source: Our own, from no protocol.
map: mountain
plant: dynamic
duration: 7
parameters:
  speed: 50 km/h
  place: 1120 m  # the s at which they meet. A left bend runs from 700 to 1012, a right bend from 1082 to 1317
grid:
  speed: [40, 50, 60]
  place: [750, 850, 1000, 1120, 1200, 1300]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(place - 5 * speed)}
    speed: $speed
  oncoming:
    at: {road: 1, lane: 1, s: $(place + 5 * speed)}
    speed: $speed
expect:
  collision: false
  # What the car does is judged, and not what is commanded, so that cruise control may stay on.
  hold_speed: {}
  max_decel: 0.25 g
  max_line_overrun: 0
