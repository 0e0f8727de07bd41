"""The physics of CARLA's own vehicles, for when the server cannot safely be asked. From recordings and dumps."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from carla_ssm.scene import Dynamics
from carla_ssm.sources.carla.chassis import DEFAULT_STEERING, Chassis, Physics, WheelPhysics
from carla_ssm.sources.carla.conversion import MPH

UE5_GEARS = (4.0, 2.5, 1.912, 1.612, 1.0, 0.746)  # the Lincoln's

UE5_CHASSIS = Chassis(
    dynamics=Dynamics(1696.0, 0.355, 0.3 * 2.81, 0.0, 1.225),
    steering_curve=[(speed * MPH, factor) for speed, factor in DEFAULT_STEERING],
    brake_torque=4000.0,
    torque_curve=((0.0, 495.0), (6500.0, 495.0)),
    ratios=[3.21 * gear for gear in UE5_GEARS],
    steer_exponent=2.0,
    chaos=True,
)


def stock_chassis(blueprint: str) -> Chassis | None:
    """On 0.9.x. None for a blueprint whose physics is not on record."""
    physics = stock_physics().get(blueprint)
    return Chassis.of(physics) if physics else None


@cache
def stock_physics() -> Mapping[str, Physics]:
    """On 0.9.x, by blueprint. The wheels are placed about the origin."""
    table = yaml.safe_load(Path(__file__).with_name("stock_physics.yaml").read_bytes())
    return {blueprint: _physics(entry) for blueprint, entry in table.items()}


def _physics(entry: Mapping[str, Any]) -> Physics:
    ahead = 100 * entry["wheelbase"] / 2
    right = 100 * entry["track"] / 2
    wheels = [
        WheelPhysics(lock, entry["radius"], entry["brake"], (x, y, entry["radius"]))
        for x, lock in ((ahead, 70.0), (-ahead, 0.0))
        for y in (-right, right)
    ]
    return Physics(
        mass=entry["mass"],
        drag_coefficient=entry["drag"],
        wheels=wheels,
        steering_curve=entry.get("steering", DEFAULT_STEERING),
        torque_curve=list(zip(entry["rpm"], entry["torque"], strict=True)),
        ratios=[entry["final"] * gear for gear in entry["gears"]],
        engine_inertia=1.0,
        engine_damping=(2.0, entry["damping"]),
        max_rpm=entry["max_rpm"],
        shift_points=list(zip(entry["down"], entry["up"], strict=True)),
    )
