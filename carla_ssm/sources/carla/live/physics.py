"""A live vehicle's physics. Asking for it kills most servers if that vehicle's physics is off, and nothing tells."""

import math
from dataclasses import replace
from typing import Any

from carla_ssm.sources.carla.chassis import Chassis, Physics, WheelPhysics, chaos_physics
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.releases import IS_UE5, guards_physics
from carla_ssm.sources.carla.stock_chassis import UE5_GEARS, stock_chassis

_TYPICAL = "typical masses and wheelbases stand in for CARLA's"
_NOT_ASKED = (
    f"{_TYPICAL} where asking could crash the server; if no vehicle has its physics off (no hybrid mode, replay or"
    " scenario_runner), give --read-physics"
)


class PhysicsReader:
    """`server` is its version, if that is known. With `trusted`, the user vouches that no physics is off."""

    def __init__(self, diagnostics: Diagnostics, server: str | None = None, *, trusted: bool = False) -> None:
        self._diagnostics = diagnostics
        self._is_guarded = guards_physics(server)
        self._trusted = trusted

    def chassis(self, vehicle: Any, *, is_ours: bool = False) -> Chassis | None:
        """The server's where it is safe to ask, else the blueprint's stock one. Ours has only just been spawned."""
        stock = None if IS_UE5 else stock_chassis(vehicle.type_id)
        has_four_wheels = vehicle.attributes.get("number_of_wheels") == "4"
        if not (is_ours or self._trusted or (self._is_guarded and has_four_wheels)):
            self._diagnostics.add(_NOT_ASKED)
            return stock
        physics = self._diagnostics.attempt(lambda: physics_of(vehicle.get_physics_control()), _TYPICAL)
        chassis = Chassis.of(physics) if physics else None
        if chassis is None:
            return stock
        if chassis.chaos or math.isfinite(chassis.wheelbase):
            return chassis
        # With physics off, 0.9.16 sends the body and the engine as they are, and blank wheels.
        return stock or Chassis(dynamics=replace(Chassis().dynamics, mass=chassis.dynamics.mass))


def full_braking_of(vehicle: Any) -> float:
    """Of an actor whose physics is known to be on [m/s²]; inf if it cannot be told."""
    is_vehicle = hasattr(vehicle, "get_physics_control")
    chassis = PhysicsReader(Diagnostics(), trusted=True).chassis(vehicle) if is_vehicle else None
    return chassis.full_braking if chassis else math.inf


def physics_of(control: Any) -> Physics:
    """A `carla.VehiclePhysicsControl`. 0.10.0 renamed most of its fields."""
    chaos = hasattr(control, "max_torque")
    gears = _chaos_gears(control) if chaos else [gear.ratio for gear in control.forward_gears]
    physics = Physics(
        control.mass,
        control.drag_coefficient,
        [_wheel(wheel, chaos) for wheel in control.wheels],
        [(point.x, point.y) for point in control.steering_curve],
        [(point.x, point.y) for point in control.torque_curve],
        [gear * control.final_ratio for gear in gears],
    )
    if chaos:
        return chaos_physics(physics, control.drag_area, control.max_torque * control.transmission_efficiency)
    damping = (control.damping_rate_zero_throttle_clutch_engaged, control.damping_rate_full_throttle)
    shifts = [(gear.down_ratio, gear.up_ratio) for gear in control.forward_gears]
    return physics._replace(
        engine_inertia=control.moi, engine_damping=damping, max_rpm=control.max_rpm, shift_points=shifts
    )


def _chaos_gears(control: Any) -> list[float]:
    try:
        return list(control.forward_gear_ratios)
    except TypeError:  # 0.10.0's client cannot hand this list to Python.
        return list(UE5_GEARS)


def _wheel(wheel: Any, chaos: bool) -> WheelPhysics:
    radius = wheel.wheel_radius if chaos else wheel.radius
    location = wheel.location if chaos else wheel.position
    return WheelPhysics(wheel.max_steer_angle, radius, wheel.max_brake_torque, (location.x, location.y, location.z))
