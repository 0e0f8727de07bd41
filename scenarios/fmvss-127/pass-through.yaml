description: No braking for a gap of 4.5 m between two parked cars
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
  The car keeps its speed until someone brakes, where the rule releases the accelerator.
map: straight
plant: dynamic
duration: $(6 + lead_in)
parameters:
  speed: 80 km/h
  driver: 0  # 1 if the driver brakes
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
  parked_s: $(50 + (5 + lead_in) * speed + 4.6)  # 5 s away after the lead-in
grid:
  driver: [0, 1]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
    schedule:  # The driver brakes 1.1 s away.
      - {time: $(3.9 + lead_in), accel: $(-0.4 * 9.8 * driver)}
  left:
    at: {road: 1, lane: -1, s: $parked_s, e: $((4.5 + 1.9) / 2)}
  right:
    at: {road: 1, lane: -1, s: $parked_s, e: $(-(4.5 + 1.9) / 2)}
expect:
  collision: false
  max_decel: $((0.4 * driver + 0.25) * 9.8)
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(2 + lead_in)}
  hold_course: {until: $(2 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
