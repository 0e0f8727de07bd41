description: A lane change into a neighbour, on the flat
source: Li et al., "Beyond 1D and oversimplified kinematics", section 5.1.
map: paper-diagonal
duration: 6
monitor: {horizon: 10, edges: none}
actors:
  vehicle-1:
    at: {x: 8, y: 2, heading: 45 deg}
    radius: 1.5
    wheelbase: 2.5
    speed: 10
    steer: 0.01
    accel: -0.1
  vehicle-2:
    at: {x: 4, y: 8, heading: 45 deg}
    radius: 1.3
    wheelbase: 2
    speed: 9
