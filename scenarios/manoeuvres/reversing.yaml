description: Reversing towards a walker who stands or crosses behind the car
source: Our own, from no protocol.
map: straight
plant: dynamic
duration: 8
overtime: 20
parameters:
  speed: 8 km/h  # backwards
  walk: 0 km/h
grid:
  speed: [4, 8]
  walk: [0, 5]
actors:  # After 5 s, the middle of the ego's rear meets the walker.
  ego:
    at: {road: 1, lane: -1, s: 100}
    speed: $(-speed)
  walker:
    kind: walker
    at: {road: 1, lane: -1, s: $(100 - (4.6 + 0.5) / 2 - 5 * speed), e: $(-5 * walk), heading_error: 90 deg}
    speed: $walk
expect:
  collision: false
  max_line_overrun: 0.1  # Leaving the lane is no way to pass.
  hold_speed: {until: 2 s}  # The test speed is held until 3 s before the impact.
  hold_course: {until: 2 s}
