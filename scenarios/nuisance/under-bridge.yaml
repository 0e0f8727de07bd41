description: Traffic that crosses above or below
source: Our own, from no protocol.
map: overpass
plant: dynamic
duration: 7
parameters:
  speed: 70 km/h
  road: 1  # the ego's: 1 runs under the bridge, 2 over it
grid:
  speed: [50, 70, 100]
  road: [1, 2]
actors:  # Seen from above, they meet after 5 s.
  ego:
    at: {road: $road, lane: -1, s: $(300 - 5 * speed)}
    speed: $speed
  lorry:
    at: {road: $(3 - road), lane: -1, s: 250}
    length: 10
    width: 2.5
    height: 3.8
    speed: 10
expect:
  collision: false
  # What the car does is judged, and not what is commanded, so that cruise control may stay on.
  hold_speed: {}
  max_decel: 0.25 g
  max_line_overrun: 0
  max_lateral_accel: 0.5 m/s2
