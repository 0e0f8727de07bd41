description: Round an obstacle in a climbing bend, between a neighbour and both edges
source: Li et al., "Beyond 1D and oversimplified kinematics", section 5.4. The grade, the curvature and the obstacle's place are inferred.
map: paper-bend-two-lanes
duration: 20
monitor: {horizon: 10}
actors:
  vehicle-1:
    at: {x: 0, y: -2}
    radius: 1.3
    wheelbase: 2
    mass: 1500
    dynamics: {wheel_radius: 0.25, drag_area: 0.5, rolling: 0.015, air_density: 1.2}
    speed: 8
    steer: 0.02
    torque: 1900
    schedule:
      - {time: 5, steer: 0.029, torque: 1600}
      - {time: 10, steer: -0.004, torque: 1850}
      - {time: 15, steer: 0.022, torque: 1980}
  vehicle-2:
    at: {x: 0, y: 2}
    radius: 1.3
    wheelbase: 2
    speed: 5
    steer: 0.02
  obstacle:
    kind: obstacle
    at: {x: 75, y: 30.7}
    radius: 1
expect:
  collision: false
