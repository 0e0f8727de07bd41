description: Emergency braking for a child who crosses at 5 km/h
source: >-
  UN R152, original series, category M1, from a scan by a third party; not checked against the official text.
  Only the limits at 30, 35 and 60 km/h are known, so the speeds between keep the stricter one; the 01 series is
  stricter still. The grid, the start, the sizes and the held approach are our own. The deceleration reached stands in
  for the demand.
map: straight
plant: dynamic
duration: 8
overtime: 20
parameters:
  speed: 30 km/h
  walk: 5 km/h
  kmh: $(speed * 3.6 + 1e-6)
  limit: $(0 if kmh < 35 else 20 if kmh < 60 else 45)  # km/h, the impact speed allowed
grid:
  speed: [20, 30, 35, 60]
actors:  # After 5 s, the middle of the ego's front meets the child.
  ego:
    at: {road: 1, lane: -1, s: $(300 - (0.298 + 4.6) / 2 - 5 * speed)}
    speed: $speed
  child:
    kind: walker
    at: {road: 1, lane: -1, s: 300, e: $(-5 * walk), heading_error: 90 deg}
    length: 0.711
    width: 0.298
    height: 1.15
    speed: $walk
expect:
  max_impact_speed: $(limit / 3.6)
  min_warning_before_braking: 0.8 s
  min_peak_decel: 4.9 m/s2  # A demand of 5, less what the lag of the brakes takes off in a short stop.
  max_edge_overrun: 0.1  # Our own: leaving the road is no way to pass.
  max_warning_t_c: 4.5 s  # Our own: a warning that is always on warns of nothing.
  hold_speed: {until: 2 s}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: 2 s}
