description: Cyclist crossing from the near side
source: Euro NCAP 2023, as vectorgrp/OSC-NCAP-scenarios (ee7aa11) renders it. Not checked against the official protocol.
map: junction
plant: dynamic
duration: $(7 + lead_in)
overtime: 20
parameters:
  speed: 40 km/h
  impact: 50 %  # of the ego's width, from its right
  ride: 15 km/h
  room: $(max(240 / max(speed, ride) - 5, 0))  # s more that the junction's arms have room for
  lead_in: $(draw(0, min(room, 12), 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  ego_x: $(1.75 - (0.5 + 4.358) / 2)  # at the impact
  cyclist_y: $(-1.75 + 1.815 * (impact - 0.5))
grid:
  speed: {from: 10, to: 60, step: 5}
actors:  # They meet 5 s after the lead-in, so the cyclist has more than the 17 m at a steady speed.
  ego:
    at: {x: $(ego_x - (5 + lead_in) * speed), y: -1.75}
    length: 4.358
    width: 1.815
    speed: $speed
  cyclist:
    kind: cyclist
    at: {x: 1.75, y: $(cyclist_y - (5 + lead_in) * ride), heading: 90 deg}
    length: 1.89
    width: 0.5
    speed: $ride
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {x: 1.75, y: $cyclist_y}
          other_at: {x: $ego_x, y: -1.75}
          speed: $ride
          steady: $(3 * ride)
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
