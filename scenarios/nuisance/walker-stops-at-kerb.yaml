description: A walker who heads for the road and stops at the kerb
source: Our own, from no protocol.
map: straight
plant: dynamic
duration: 7
parameters:
  speed: 40 km/h
  spare: 1.5 s  # how far away the ego is when the walker stands
  walk: 5 km/h
grid:
  speed: [30, 40, 50]
  spare: [1.5, 2]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(200 - 2.55 - speed * (2.5 + spare))}
    speed: $speed
  walker:
    kind: walker
    at: {road: 1, lane: -1, s: 200, e: $(-2 - 2.25 * walk), heading_error: 90 deg}
    speed: $walk
    schedule:
      - {time: 2, accel: $(-2 * walk)}
expect:
  collision: false
  # What the car does is judged, and not what is commanded, so that cruise control may stay on.
  hold_speed: {}
  max_decel: 0.25 g
  max_line_overrun: 0
  max_lateral_accel: 0.5 m/s2
