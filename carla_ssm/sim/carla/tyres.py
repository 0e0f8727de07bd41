"""A scenario's friction, on CARLA's tyres. Left alone they grip with about 2.45."""

import math
from typing import Any

from carla_ssm.sources.carla.live.releases import IS_UE5

SURFACE_FRICTION = 0.7  # Unreal's default, which a tyre's own factor multiplies
_FACTOR = "friction_force_multiplier" if IS_UE5 else "tire_friction"


def set_friction(vehicle: Any, friction: float) -> bool:
    """Returns whether the server took it. It rebuilds the vehicle and stops it, so do it at once after the spawn."""
    factor = friction / SURFACE_FRICTION
    physics = vehicle.get_physics_control()
    wheels = list(physics.wheels)  # These are copies.
    for wheel in wheels:
        setattr(wheel, _FACTOR, factor)
    physics.wheels = wheels
    vehicle.apply_physics_control(physics)
    taken = [getattr(wheel, _FACTOR) for wheel in vehicle.get_physics_control().wheels]
    return bool(taken) and all(math.isclose(each, factor, rel_tol=1e-3) for each in taken)
