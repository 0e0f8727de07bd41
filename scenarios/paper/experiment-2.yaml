description: Too little steering in a climbing bend, towards the right edge
source: Li et al., "Beyond 1D and oversimplified kinematics", section 5.2. The grade and the curvature are inferred.
map: paper-bend-one-lane
duration: 6
monitor: {horizon: 10}
actors:
  vehicle-1:
    at: {x: 0, y: 0.15, heading: -0.02}
    radius: 1.5
    wheelbase: 2.5
    mass: 1500
    dynamics: {wheel_radius: 0.25, drag_area: 0.5, rolling: 0.015, air_density: 1.2}
    speed: 9
    steer: 0.024
    torque: 2000
