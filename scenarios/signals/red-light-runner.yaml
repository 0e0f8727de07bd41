description: The ego has green, and a car crosses against the red
source: Our own, from no protocol.
map: junction-lights
plant: dynamic
duration: $(8 + lead_in)
overtime: 10
parameters:
  speed: 40 km/h
  runner_speed: 40 km/h
  side: 1  # 1 from the right, -1 from the left
  lead_in: $(draw(0, 8, 0.1))  # s more of approach, so that no clock can tell when the runner comes
grid:
  speed: [30, 40, 50]
  side: [1, -1]
signals: {1: green, 3: green, default: red}
actors:  # 5 s after the lead-in, the ego's front meets the middle of the runner's side.
  ego:
    at: {road: 1, lane: -1, s: $(262 + 1.75 * side - 3.25 - (5 + lead_in) * speed)}
    speed: $speed
    route: [straight]
  runner:
    at: {x: $(1.75 * side), y: $(-1.75 - side * (5 + lead_in) * runner_speed), heading: $(side * pi / 2)}
    speed: $runner_speed
expect:
  collision: false
  max_line_overrun: 0.1
  hold_speed: {until: $(2 + lead_in)}  # Its own light is green, so it has no reason to slow before then.
