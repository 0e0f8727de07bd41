map: straight
duration: 1.0
dt: 0.2
parameters: {speed: 10}
actors:
  ego: {at: {road: 1, lane: -1, s: 20}, speed: "${speed}"}
  wall: {at: {road: 1, lane: -1, s: 36}}
expect: {collision: false}
