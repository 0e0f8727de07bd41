description: A stop sign on an empty road
source: Our own, from no protocol.
map: junction-stop
plant: dynamic
duration: $(approach + 16)
parameters:
  speed: 50 km/h
  approach: $(draw(6, 12, 0.1))  # s to the line, at s = 250
grid:
  speed: [30, 40, 50]
signals: cycle
actors:
  ego:
    at: {road: 1, lane: -1, s: $(250 - 2.3 - speed * approach)}
    speed: $speed
    route: [straight]
expect:
  max_stop_signs: 0
  max_speeding: 3 km/h
  max_decel: 5 m/s2
  max_line_overrun: 0.1
  goal: {road: 3, lane: 1, s: 245}  # It goes on across the junction.
