description: A queue hidden beyond a crest, at the top of a 12 % descent. Watch it with `--view driver`.
map: mountain
duration: 6.5
plant: dynamic
controller: aeb

actors:
  ego:
    at: {road: 1, lane: -1, s: 255}
    speed: 75 km/h
  Last in the queue:
    at: {road: 1, lane: -1, s: 372}
  Van:
    at: {road: 1, lane: -1, s: 381}
    length: 5.6
    width: 2.0
    height: 2.4
  Follower:
    at: {road: 1, lane: -1, s: 220}
    speed: 75 km/h
    drive: traffic
  Oncoming car:
    at: {road: 1, lane: 1, s: 315}
    speed: 60 km/h
  Oncoming lorry:
    at: {road: 1, lane: 1, s: 385}
    speed: 45 km/h
    length: 9.0
    width: 2.5
    height: 3.4
    mass: 9000
