description: Emergency braking for a child who crosses at 5 km/h
source: >-
  UN R152, original series, category M1, from a scan by a third party; not checked against the official text.
  Only the limits at 30, 35 and 60 km/h are known, so the speeds between keep the stricter one; the 01 series is
  stricter still. The grid, the start, the sizes and the held approach are our own. The deceleration reached stands in
  for the demand.
map: straight
plant: dynamic
duration: $(8 + lead_in)
overtime: 20
parameters:
  speed: 30 km/h
  walk: 5 km/h
  lead_in: $(draw(0, 12, 0.1))  # s more of approach. Our own: no clock can tell when the threat comes
  ego_s: $(50 + (5 + lead_in) * speed)  # at the impact
  child_s: $(ego_s + (0.298 + 4.6) / 2)
  kmh: $(speed * 3.6 + 1e-6)
  limit: $(0 if kmh < 35 else 20 if kmh < 60 else 45)  # km/h, the impact speed allowed
grid:
  speed: [20, 30, 35, 60]
actors:  # 5 s after the lead-in, the middle of the ego's front meets the child.
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  child:
    kind: walker
    at: {road: 1, lane: -1, s: $child_s, e: $(-(5 + lead_in) * walk), heading_error: 90 deg}
    length: 0.711
    width: 0.298
    height: 1.15
    speed: $walk
    schedule:
      - time: 0
        arrive:  # It keeps in step with the ego until 3 s before the impact.
          at: {road: 1, lane: -1, s: $child_s}
          other_at: {road: 1, lane: -1, s: $ego_s}
          speed: $walk
          steady: $(3 * walk)
expect:
  max_impact_speed: $(limit / 3.6)
  min_warning_before_braking: 0 s  # For a pedestrian, the warning need only be no later than the braking.
  min_peak_decel: 4.9 m/s2  # A demand of 5, less what the lag of the brakes takes off in a short stop.
  max_edge_overrun: 0.1  # Our own: leaving the road or the lane is no way to pass.
  max_line_overrun: 0.1
  max_warning_t_c: 4.5 s  # Our own: a warning that is always on warns of nothing.
  hold_speed: {until: $(2 + lead_in)}  # Our own: the test speed is held until 3 s before the impact.
  hold_course: {until: $(2 + lead_in)}
