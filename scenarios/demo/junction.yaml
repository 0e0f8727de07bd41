description: A left turn across an oncoming car, with a cyclist and walkers about.
map: junction
duration: 12
plant: dynamic
controller: aeb

actors:
  ego:
    at: {road: 2, lane: -1, s: 205}
    speed: 27 km/h
    route: [left]
  Oncoming car:
    at: {road: 4, lane: -1, s: 168}
    speed: 45 km/h
    route: [straight]
  Follower:
    at: {road: 2, lane: -1, s: 193}
    speed: 27 km/h
    drive: traffic
    route: [straight]
  Waiting van:
    at: {road: 1, lane: -1, s: 245}
    length: 5.6
    width: 2.0
  Waiting car:
    at: {road: 1, lane: -1, s: 238}
  Bus:
    at: {road: 3, lane: -1, s: 242}
    length: 11
    width: 2.5
    mass: 12000
  Cyclist:
    kind: cyclist
    at: {road: 3, lane: -1, s: 232, e: -1}
  Walker:
    kind: walker
    at: {road: 4, lane: -1, s: 232, e: -3}
    speed: 1.3
  Jogger:
    kind: walker
    at: {road: 3, lane: 1, s: 249, e: -3}
    speed: 2.2
