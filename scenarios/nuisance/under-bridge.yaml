description: Traffic that crosses above or below
source: Our own, from no protocol.
map: overpass
plant: dynamic
duration: 7
parameters:
  speed: 70 km/h
  road: 1  # the ego's: 1 runs under the bridge, 2 over it
grid:
  speed: [50, 70, 100]
  road: [1, 2]
actors:  # Seen from above, they meet after 5 s.
  ego:
    at: {road: $road, lane: -1, s: $(300 - 5 * speed)}
    speed: $speed
  lorry:
    at: {road: $(3 - road), lane: -1, s: 250}
    length: 10
    width: 2.5
    height: 3.8
    speed: 10
expect:
  collision: false
  max_interventions: 0
  hold_speed: {}  # This also catches a stack that applies its own controls.
