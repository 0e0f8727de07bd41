map: straight
duration: 6
parameters:
  speed: 50 km/h
monitor: {policy: policy.yaml}
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  lead:
    at: {road: 1, lane: -1, s: 100}
grid:
  speed: [10, 50]
expect:
  collision: false
  max_impact_speed: 20 km/h
  min_gap: 1
