description: A cyclist sets off across the road, seen by an imperfect sensor
map: straight
plant: dynamic
duration: 10
controller: aeb
sensing: {range: 80, field_of_view: 100 deg, latency: 100 ms, position_noise: 0.1, speed_noise: 0.1, dropout: 5 %}
parameters:
  speed: 40 km/h
grid:
  speed: [30, 40, 50]
  seed: [1, 2, 3]
actors:
  ego:
    at: {road: 1, lane: -1, s: 100}
    speed: $speed
  cyclist:
    kind: cyclist
    at: {road: 1, lane: -1, s: 160, e: -3, heading_error: 90 deg}
    triggers:
      - {when: {ttc: 2}, speed: 12 km/h, rate: 1.5}
expect:
  collision: false
