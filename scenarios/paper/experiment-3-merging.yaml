description: Merging into a neighbour uphill, where plain TTC misses the steering
source: Li et al., "Beyond 1D and oversimplified kinematics", section 5.3. The grade is inferred.
map: paper-slope
duration: 5
monitor: {horizon: 10, edges: none}
actors:
  vehicle-1:
    at: {x: 0, y: 8, heading: -0.05}
    radius: 1.3
    wheelbase: 2
    mass: 1500
    dynamics: {wheel_radius: 0.25, drag_area: 0.5, rolling: 0.015, air_density: 1.2}
    speed: 5
    steer: -0.05
    torque: 1890
  vehicle-2:
    at: {x: 0, y: 0}
    radius: 1.3
    wheelbase: 2
    speed: 5
