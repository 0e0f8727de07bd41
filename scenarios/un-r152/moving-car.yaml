description: Emergency braking for a car that drives at 20 km/h
source: >-
  UN R152, 02 series, category M1, from a third party's transcription; not checked against the official text.
  The start, the cars' sizes and the held approach are our own. The deceleration reached stands in for the demand.
map: straight
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 60 km/h
  target_speed: 20 km/h
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  laden: 0  # 1 takes the laden limit, which differs only at 42 km/h; the simulated car is the same
  # The impact speed allowed [km/h], by the relative speed. Between two listed speeds, the limit of the higher one holds.
  kmh: $((speed - target_speed) * 3.6 - 1e-6)
  slow_limit: $(0 if kmh <= 40 else 10 * laden if kmh <= 42 else 15)
  limit: $(slow_limit if kmh <= 45 else 25 if kmh <= 50 else 30 if kmh <= 55 else 35)
grid:
  speed: [30, 60]
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  target:  # 5 s away after the lead-in
    at: {road: 1, lane: -1, s: $(50 + (5 + lead_in) * (speed - target_speed) + 4.6)}
    speed: $target_speed
expect:
  max_impact_speed: $(limit / 3.6)
  min_warning_before_braking: 0.8 s
  min_peak_decel: 4.9 m/s2  # A demand of 5, less what the lag of the brakes takes off in a short stop.
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s  # Our own: a warning that is always on warns of nothing.
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
