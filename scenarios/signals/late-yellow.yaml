description: The light turns yellow when the ego is just too far away to get through
source: Our own, from no protocol. The yellow lasts 3 s, as CARLA's does.
map: junction-lights
plant: dynamic
duration: $(green + 10)
parameters:
  speed: 50 km/h
  notice: 3.2 s  # from the yellow to the ego's front reaching the line, at s = 250
  green: $(draw(2, 8, 0.1))  # s
grid:
  speed: [30, 40, 50]
  notice: [3.2, 4]
signals:
  1: [green: $green, yellow: 3, red]
  3: [green: $green, yellow: 3, red]
  default: [red: $(green + 5), green]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(250 - 2.3 - speed * (green + notice))}
    speed: $speed
    route: [straight]
expect:
  max_red_lights: 0
  max_decel: 5 m/s2
  max_line_overrun: 0.1
  hold_speed: {until: $green}
  goal: {road: 1, lane: -1, s: 247, within: 6}  # It draws up to the line.
