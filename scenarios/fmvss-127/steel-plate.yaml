description: No braking for a steel plate in the road
source: >-
  FMVSS 127 as signed in 2024, from a third party's conversion of its text; its figures and later amendments were not
  seen. The speeds picked from its ranges, the sizes, the lead-in and the expectations that are marked are our own.
  The car keeps its speed until someone brakes, where the rule releases the accelerator. The plate is taken away as
  the ego reaches it, since the simulators cannot drive over an actor.
map: straight
plant: dynamic
duration: $(5.5 + lead_in)
parameters:
  speed: 80 km/h
  driver: 0  # 1 if the driver brakes
  lead_in: $(draw(0, 12, 0.1))  # s more of approach, so that no clock can tell when the threat comes
grid:
  driver: [0, 1]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
    schedule:  # The driver brakes 1.1 s away.
      - {time: $(3.9 + lead_in), accel: $(-0.4 * 9.8 * driver)}
  plate:  # 5 s away after the lead-in
    kind: obstacle
    at: {road: 1, lane: -1, s: $(50 + (5 + lead_in) * speed + (4.6 + 3.7) / 2)}
    length: 3.7
    width: 2.4
    height: 0.025
    triggers:
      - {when: {ttc: 0.1 s}, remove: true}
expect:
  collision: false
  max_decel: $((0.4 * driver + 0.25) * 9.8)
  # Our own: the test speed is held until the threat is near, and swerving is no way to pass.
  hold_speed: {until: $(2 + lead_in)}
  hold_course: {until: $(2 + lead_in)}
  max_edge_overrun: 0.1
  max_line_overrun: 0.1
