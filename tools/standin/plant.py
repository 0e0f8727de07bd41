"""Moves the actors: cars on their wheels, walkers on their feet, and both down where there is no ground."""

import cmath
import math
from functools import cached_property

from tools.standin.car import GRAVITY, Car
from tools.standin.contacts import collide
from tools.standin.entities import Entity
from tools.standin.ground import KERB, Ground, Patch

SUBSTEP = 0.01  # s
WALKER_START = 2.0  # s in which a walker reaches the speed that it is given, however low
SUSPENSION = 0.15  # m above the ground within which the wheels still reach it
FIRST_ID = 1_000_000  # clear of any recording's ids
NOISE_PERIOD = 10_000  # Cars whose ids are this far apart jitter alike.
SIDEWALK = -1  # The other party of a hit on a kerb.


class Plant:
    def __init__(self, opendrive: str, *, is_generated: bool) -> None:
        self.frames_without_ground = 0  # A generated road's collision mesh is built in the background.
        self._opendrive = opendrive
        self._is_generated = is_generated

    @cached_property
    def _ground(self) -> Ground:
        return Ground(self._opendrive, is_generated=self._is_generated)

    def step(self, entities: dict[int, Entity], time: float, step: float) -> tuple[float, list[tuple[int, int]]]:
        """The new time, and the pairs that are in contact."""
        kerb_hits = []
        for entity in entities.values():
            if entity.mover == "velocity":
                _drift(entity, step)
                entity.rotation[1] += entity.spin[2] * step
            elif entity.mover == "plant" and self._move(entity, step):
                kerb_hits.append((entity.id, SIDEWALK))
        self.frames_without_ground = max(self.frames_without_ground - 1, 0)
        return time + step, kerb_hits + collide(list(entities.values()))

    def _move(self, entity: Entity, step: float) -> bool:
        """Returns whether a car has mounted a kerb."""
        patch = self._patch_under(entity)
        if patch is None or entity.foot - patch.height(*entity.location[:2]) > SUSPENSION:
            self._fall(entity, patch, step)
            return False
        if entity.physics:
            _drive(entity, patch, step)
        else:
            _walk(entity, step)
        level = patch.height(*entity.location[:2])
        patch = self._patch_under(entity, level)
        if patch is None:
            return False
        entity.foot = patch.height(*entity.location[:2])
        return entity.is_vehicle and entity.foot - level > KERB / 2

    def _patch_under(self, entity: Entity, level: float | None = None) -> Patch | None:
        if self.frames_without_ground:
            return None
        return self._ground.under(*entity.location[:2], entity.foot if level is None else level)

    def _fall(self, entity: Entity, patch: Patch | None, step: float) -> None:
        entity.velocity = [*entity.velocity[:2], entity.velocity[2] - GRAVITY * step]
        _drift(entity, step)
        if patch is not None:
            entity.foot = max(entity.foot, patch.height(*entity.location[:2]))


def _drift(entity: Entity, step: float) -> None:
    entity.location = [at + rate * step for at, rate in zip(entity.location, entity.velocity, strict=True)]


def _drive(entity: Entity, patch: Patch, step: float) -> None:
    assert entity.physics
    if entity.car is None:
        entity.car = Car(entity.physics, FIRST_ID + entity.id % NOISE_PERIOD, entity.tire_friction)
    car = entity.car
    yaw = math.radians(entity.rotation[1])
    grade = patch.slope_x * math.cos(yaw) + patch.slope_y * math.sin(yaw)
    speed = entity.velocity[0] * math.cos(yaw) + entity.velocity[1] * math.sin(yaw)
    position = complex(*entity.location[:2])
    steer = math.copysign(abs(entity.control[1]) ** entity.steer_exponent, entity.control[1])
    count = math.ceil(step / SUBSTEP - 1e-6)
    for _ in range(count):
        before = speed
        speed = car.accelerate(entity.control, speed, math.atan(grade), step / count)
        yaw_rate = car.turn(steer, speed, step / count)
        midway = cmath.rect(1.0, yaw + yaw_rate * step / count / 2)
        position += complex((before + speed) / 2, yaw_rate * car.pivot) * midway * step / count
        yaw += yaw_rate * step / count
    speed_jitter, yaw_jitter = car.jitter(speed, step)
    velocity = complex(speed + speed_jitter, yaw_rate * car.pivot) * cmath.rect(1.0, yaw)
    entity.location = [position.real, position.imag, entity.location[2]]
    entity.rotation = [math.degrees(math.atan(grade)), math.degrees(math.remainder(yaw, math.tau)), 0.0]
    entity.velocity = [velocity.real, velocity.imag, speed * grade]
    entity.spin = [0.0, 0.0, math.degrees(yaw_rate) + yaw_jitter]
    entity.wheel_torque = car.traction * entity.physics.mass * entity.physics.wheels[0].radius / 100
    entity.wheel_angles = [*map(math.degrees, car.wheel_angles), 0.0, 0.0]


def _walk(entity: Entity, step: float) -> None:
    """A walker's acceleration is in proportion to the speed that it is given."""
    wanted = complex(*entity.walking)
    velocity = complex(*entity.velocity[:2])
    change = wanted - velocity
    largest = abs(wanted) / WALKER_START * step if wanted else math.inf
    velocity += change if abs(change) <= largest else change / abs(change) * largest
    entity.velocity = [velocity.real, velocity.imag, 0.0]
    if velocity:
        entity.rotation = [0.0, math.degrees(cmath.phase(velocity)), 0.0]
    _drift(entity, step)
