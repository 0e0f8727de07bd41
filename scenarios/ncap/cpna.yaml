description: Adult crossing from the near side
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: straight
plant: dynamic
duration: 9
overtime: 20
parameters:
  speed: 40 km/h
  impact: 25 %  # of the ego's width, from its right
  walk: 5 km/h
  # The walker sets off at 2 s, 4 m right of the ego's centre line, and is up to speed after 1 m.
  impact_time: $(2 + (4 + 1.815 * (impact - 0.5) + 1) / walk)
  near_time: $(max(impact_time - 3, 0))
grid:
  speed: {from: 10, to: 60, step: 5}
  impact: [25, 75]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(300 - (0.5 + 4.358) / 2 - impact_time * speed)}
    length: 4.358
    width: 1.815
    speed: $speed
  adult:
    kind: walker
    at: {road: 1, lane: -1, s: 300, e: -4, heading_error: 90 deg}
    length: 0.6
    width: 0.5
    schedule:
      - {time: 2, speed: $walk, rate: $(walk ** 2 / 2)}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road is no way to pass.
  hold_speed: {until: $near_time}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $near_time}
