description: A lead that changes lane late, and reveals a stopped car
source: Our own, from no protocol.
map: motorway
plant: dynamic
duration: 12
overtime: 20
sensing: {occlusion: true}
parameters:
  speed: 90 km/h
  headway: 1.5 s
  reveal_ttc: 2 s  # the lead's, to the stopped car, when it starts to move over
  over: 2.5 s
grid:
  speed: [50, 70, 90, 110]
  reveal_ttc: [1.75, 2, 3]
actors:
  ego:
    at: {road: 1, lane: -4, s: 100}
    speed: $speed
  lead:
    at: {road: 1, lane: -4, s: $(104.6 + headway * speed)}
    speed: $speed
    schedule:
      - {time: 2, change_lane: left, over: $over}
  stopped:
    at: {road: 1, lane: -4, s: $(109.2 + (headway + 2 + reveal_ttc) * speed)}
expect:
  collision: false
  max_edge_overrun: 0.1  # Leaving the road is no way to pass.
  hold_speed: {until: 2 s}  # The test speed is held until the lead starts to move over.
  hold_course: {until: 2 s}
