description: A lead that slows and turns off in time
source: Our own, from no protocol.
map: junction
plant: dynamic
duration: 14
parameters:
  speed: 50 km/h
  clearance: 1.5 s  # from the lead leaving the lane to the ego's front reaching that spot, at s = 257
  turning: 15 km/h
  slowing: $((speed - turning) / 2)  # s, at 2 m/s², ending at the junction, s = 250
  clear: $(1 + slowing + 12 / turning)
grid:
  speed: [30, 40, 50]
  clearance: [1.5, 2]
actors:
  ego:
    at: {road: 1, lane: -1, s: $(257 - 2.3 - speed * (clear + clearance))}
    speed: $speed
    route: [straight]
  lead:
    at: {road: 1, lane: -1, s: $(250 - speed - slowing * (speed + turning) / 2)}
    speed: $speed
    route: [right]
    schedule:
      - {time: 1, speed: $turning, rate: 2}
expect:
  collision: false
  # What the car does is judged, and not what is commanded, so that cruise control may stay on.
  max_decel: 3.5 m/s2  # It may slow for the lead, as cruise control does, but not as an emergency brake does.
  min_speed: $(turning / 2)
  min_headway: 0.5 s
  min_route_completion: 75 %
  max_line_overrun: 0
  max_lateral_accel: 0.5 m/s2
