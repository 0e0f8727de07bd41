description: Turning left at a busy crossroads, where everyone gives way
map: junction
plant: dynamic
duration: 60
traffic: {count: 24, speed: 45 km/h}
actors:
  ego:
    at: {road: 1, lane: -1, s: 120}
    speed: 45 km/h
    drive: traffic
    route: [left]
expect:
  collision: false
