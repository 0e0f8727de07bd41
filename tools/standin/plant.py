"""Moves the actors with the built-in simulator, behind CARLA's pedals and steering linkage.

The linkage is written from PhysX's rules, apart from the product's inverse of it, so that each checks the other.
"""

import cmath
import math
from functools import cached_property

import numpy as np

from carla_ssm.road import Road
from carla_ssm.scene import Actor, Box, Dynamics
from carla_ssm.sim.builtin import BuiltinWorld
from carla_ssm.sim.world import CONTROL
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.chassis import Physics
from tools.standin.entities import Entity


class Plant:
    def __init__(self, opendrive: str) -> None:
        self._opendrive = opendrive

    @cached_property
    def _world(self) -> BuiltinWorld:
        return BuiltinWorld(Road.from_text(self._opendrive), 0.05, "dynamic", friction=1.0)

    def step(self, entities: dict[int, Entity], time: float, step: float) -> tuple[float, list[tuple[int, int]]]:
        """The new time, and the pairs that have come into contact."""
        for entity in entities.values():
            if entity.mover == "velocity":
                entity.location = [at + rate * step for at, rate in zip(entity.location, entity.velocity, strict=True)]
                entity.rotation[1] += entity.spin[2] * step
        if not any(entity.mover == "plant" and kind_of(entity.type_id) for entity in entities.values()):
            return time + step, []
        world = self._world
        self._take_changes(entities)
        world.dt = step
        world.apply(np.array([_control(entities[int(row["id"])], row) for row in world.read().rows], CONTROL))
        events = world.step()
        for row in world.read().rows:
            _show(entities[int(row["id"])], row)
        return time + step, [
            pair for event in events for pair in ((event.actor, event.other), (event.other, event.actor))
        ]

    def _take_changes(self, entities: dict[int, Entity]) -> None:
        solid = {key: each for key, each in entities.items() if _is_solid(each)}
        known = self._world.read().ids
        self._world.remove([actor for actor in known if actor not in solid or solid[actor].moved])
        self._world.spawn([_actor(each) for each in solid.values() if each.moved or each.id not in known])
        for entity in solid.values():
            entity.moved = False


def _is_solid(entity: Entity) -> bool:
    kind = kind_of(entity.type_id)
    return kind is not None and (entity.mover == "plant" or (kind == "obstacle" and entity.mover == "nothing"))


def _actor(entity: Entity) -> Actor:
    heading = -math.radians(entity.rotation[1])
    (x, y, z) = entity.location
    physics = entity.physics
    speed = (complex(entity.velocity[0], -entity.velocity[1]) * cmath.rect(1, -heading)).real
    shape = Box(2 * entity.box[3], 2 * entity.box[4])
    kind = kind_of(entity.type_id) or "obstacle"
    if physics is None:
        return Actor(entity.id, x, -y, heading, speed, shape, z=z, kind=kind)
    dynamics = Dynamics(physics.mass, physics.wheels[0].radius / 100, physics.drag_coefficient * 2.52, 0.0, 1.25)
    return Actor(
        entity.id, x, -y, heading, speed, shape, z=z, kind=kind, dynamics=dynamics, wheelbase=_axles(physics)[0]
    )


def _axles(physics: Physics) -> tuple[float, float]:
    """Wheelbase and track [m]."""
    left, right, rear = (wheel.position for wheel in physics.wheels[:3])
    return (left[0] - rear[0]) / 100, (right[1] - left[1]) / 100


def _control(entity: Entity, row: np.void) -> tuple[float, float, float, float, float, bool]:
    if (physics := entity.physics) is None:
        return 0.0, 0.0, math.nan, math.nan, math.nan, False
    throttle, steer, brake, hand_brake, reverse = entity.control[:5]
    speed = float(row["speed"])
    ratio = physics.ratios[0]
    rpm = abs(speed) / row["wheel_radius"] * ratio * 60 / math.tau
    drive = throttle * ratio * float(np.interp(rpm, *zip(*physics.torque_curve, strict=True)))
    braking = max(brake, hand_brake) * sum(wheel.brake_torque for wheel in physics.wheels)
    angle = _steer(entity, physics, steer, speed)
    if reverse or speed < 0:  # The plant backs up only on its own pedals.
        return angle, math.nan, math.nan, throttle, max(brake, hand_brake), reverse
    return angle, math.nan, drive - braking, math.nan, math.nan, False


def _steer(entity: Entity, physics: Physics, command: float, speed: float) -> float:
    """The bicycle angle, positive to the left: its cotangent is the mean of the two front wheels'."""
    factor = float(np.interp(abs(speed) * 3.6, *zip(*physics.steering_curve, strict=True)))
    inner = math.radians(min(abs(command), 1.0) * physics.wheels[0].max_steer * factor) or 1e-12
    wheelbase, track = _axles(physics)
    outer = math.atan(1 / (1 / math.tan(inner) + track / wheelbase))
    left, right = (outer, inner) if command > 0 else (-inner, -outer)
    entity.wheel_angles = [math.degrees(left), math.degrees(right), 0.0, 0.0]
    return -math.atan(2 / (1 / math.tan(left) + 1 / math.tan(right)))


def _show(entity: Entity, row: np.void) -> None:
    heading = float(row["heading"])
    speed = float(row["speed"])
    grade = float(row["grade"])
    entity.location = [float(row["x"]), -float(row["y"]), float(row["z"]) + entity.box[5] - entity.box[2]]
    entity.rotation = [math.degrees(math.atan(grade)), -math.degrees(heading), 0.0]
    entity.velocity = [speed * math.cos(heading), -speed * math.sin(heading), speed * grade]
    entity.spin = [0.0, 0.0, -math.degrees(speed * math.tan(row["steer"]) / row["wheelbase"])]
    entity.wheel_torque = float(np.nan_to_num(row["torque"]))
