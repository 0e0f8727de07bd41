description: Cyclist crossing from the near side
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: junction
plant: dynamic
duration: 7
overtime: 20
parameters:
  speed: 40 km/h
  impact: 50 %  # of the ego's width, from its right
  ride: 15 km/h
grid:
  speed: {from: 10, to: 60, step: 5}
actors:  # They meet after 5 s, so the cyclist has more than the 17 m at a steady speed.
  ego:
    at: {x: $(1.75 - (0.5 + 4.358) / 2 - 5 * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  cyclist:
    kind: cyclist
    at: {x: 1.75, y: $(-1.75 + 1.815 * (impact - 0.5) - 5 * ride), heading: 90 deg}
    length: 1.89
    width: 0.5
    speed: $ride
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road is no way to pass.
  hold_speed: {until: 2 s}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: 2 s}
