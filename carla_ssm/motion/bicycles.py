"""The paper's two vehicle models as equations, for the `linear` and `rk4` solvers."""

import math
from collections.abc import Sequence

import numpy as np

from carla_ssm.motion.ode import Model, Situation, Vector
from carla_ssm.road import Road
from carla_ssm.road.follow import centre_line
from carla_ssm.road.tables import SPACING
from carla_ssm.scene import REST_SPEED, Actor
from carla_ssm.scene.actor import ON_ROAD

LONGEST_PATH = 2000.0  # m


def _start_speed(actor: Actor) -> float:
    return actor.speed if abs(actor.speed) > REST_SPEED else max(actor.speed, 0.0)


def _drive(actor: Actor) -> float:
    return actor.accel if actor.torque is None else actor.torque


def _accel(actor: Actor, drive: float, speed: float, grade: float) -> float:
    """Resistance opposes the direction that the actor set off in, which keeps f smooth at rest."""
    if actor.dynamics is None:
        return drive
    return actor.dynamics.accel(drive, min(-abs(speed), -1e-12) if actor.speed < -REST_SPEED else abs(speed), grade)


def _height(actor: Actor) -> float:
    return math.nan if actor.z is ON_ROAD else actor.z


class Bicycle(Model):
    """Section 4.1, with the force balance of 4.2. χ = (x, y, θ, v, z) and u = (δ, accel or torque, α)."""

    speed_index = 3

    def applies_to(self, actor: Actor) -> bool:
        return actor.speed != 0 or _drive(actor) != 0 or actor.torque is not None

    def initial(self, situation: Situation) -> Sequence[float]:
        actor = situation.actor
        road = situation.road
        z = road.surface(actor.x, actor.y, _height(actor), actor.heading)[0] if road else actor.z
        return actor.x, actor.y, actor.heading, _start_speed(actor), z

    def inputs(self, time: float, state: Vector, situation: Situation) -> Sequence[float]:
        (x, y, heading, _, z) = state
        actor = situation.actor
        road = situation.road
        grade = road.surface(x, y, z, heading + actor.slip)[1] if road and actor.dynamics else actor.grade
        return actor.steer, _drive(actor), grade

    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        (_, _, heading, speed, _) = state.tolist()
        (steer, drive, grade) = inputs.tolist()
        actor = situation.actor
        return (
            speed * math.cos(heading + actor.slip),
            speed * math.sin(heading + actor.slip),
            speed * math.tan(steer) / (actor.wheelbase or math.inf),
            _accel(actor, drive, speed, grade),
            speed * grade,
        )


class PathBicycle(Model):
    """Section 4.2, for one actor along its lane. χ = (s, e, θe, v) and u = (δ, accel or torque, α, κ)."""

    speed_index = 3

    def __init__(self, actor: Actor, road: Road, horizon: float) -> None:
        self.start = road.to_frenet(actor.x, actor.y, _height(actor), actor.heading)
        self.facing = 1 if math.cos(self.start.heading_error) >= 0 else -1
        reach = min(abs(actor.speed) * horizon + 5 * horizon**2, LONGEST_PATH)
        self.distances = np.arange(0.0, reach + 1, SPACING)
        self.path = np.empty((len(self.distances), 5))  # x, y, heading, grade, curvature
        centre_line(road.tables.network, self.start.lane, self.start.along, self.facing, actor.curvature, self.path)
        self.path[:, 2] = np.unwrap(self.path[:, 2])

    def _at(self, s: float, *columns: int) -> list[float]:
        """Past either end, the last piece of the path goes on."""
        index = min(max(int(s / SPACING), 0), len(self.path) - 2) if math.isfinite(s) else 0
        share = s / SPACING - index
        return [self.path[index, each] * (1 - share) + self.path[index + 1, each] * share for each in columns]

    def initial(self, situation: Situation) -> Sequence[float]:
        error = math.remainder(situation.actor.heading + situation.actor.slip - self.path[0, 2], math.tau)
        return 0.0, self.facing * self.start.e, error, _start_speed(situation.actor)

    def inputs(self, time: float, state: Vector, situation: Situation) -> Sequence[float]:
        return situation.actor.steer, _drive(situation.actor), *self._at(state[0], 3, 4)

    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        (_, e, error, speed) = state.tolist()
        (steer, drive, grade, curvature) = inputs.tolist()
        actor = situation.actor
        progress = speed * math.cos(error) / (1 - e * curvature)
        turn = speed * math.tan(steer) / (actor.wheelbase or math.inf) - curvature * progress
        return progress, speed * math.sin(error), turn, _accel(actor, drive, speed, grade)

    def pose(self, state: Vector, situation: Situation) -> Sequence[float]:
        (s, e, error, _) = state
        slip = situation.actor.slip
        x, y, heading = self._at(s, 0, 1, 2)
        return x - e * math.sin(heading), y + e * math.cos(heading), heading + error - slip
