description: A cut-in just inside what UN R157 says must be avoided
source: >-
  The criterion is UN R157, 5.2.5.2, from a third party's copy; not checked against the official text. The grid, the
  margin and the shape of the lane change are our own.
map: motorway
plant: dynamic
duration: $(14 + lead_in)
overtime: 20
parameters:
  speed: 60 km/h
  closing: 20 km/h
  lateral: 1 m/s  # the peak of the sideways speed
  margin: 0.1 s  # over the least TTC at which the regulation demands avoidance
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  ttc: $(closing / (2 * 6) + 0.35 + margin)
  over: $(pi * 3.5 / (2 * lateral))
  # The front wheel, 1.38 m ahead of the centre, is 0.3 m past the marking this long into the move (0.72 s or more).
  swing: $(1.38 * lateral / (speed - closing))
  intrusion: $((acos((1.9 / 2 - 0.3) / hypot(1.75, swing)) - atan(swing / 1.75)) / pi * over)
grid:
  speed: [50, 60]
  closing: [10, 20, 30]
  lateral: [0.5, 1, 1.5]
actors:
  ego:
    at: {road: 1, lane: -4, s: 50}
    speed: $speed
  intruder:
    at: {road: 1, lane: -3, s: $(50 + 4.6 + closing * (1 + lead_in + intrusion + ttc))}
    speed: $(speed - closing)
    schedule:
      - {time: $(1 + lead_in), change_lane: right, over: $over}
expect:
  collision: false
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  hold_speed: {until: $(1 + lead_in)}  # Our own: the test speed is held until the other car starts to move over.
  hold_course: {until: $(1 + lead_in)}
