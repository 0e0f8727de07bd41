"""The paper's generic vehicle model χ' = f(χ, u) (eq. 1), for a user to fill in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from carla_ssm.motion.forecast import Forecast
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Scene

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class Situation:
    """What a `Model` may know while it forecasts one actor: that `actor`, the whole `scene`, and the `road` if any."""

    actor: Actor  # as it is now
    scene: Scene
    road: Road | None
    _held: Forecast

    def predicted(self, actor_id: int, time: float) -> Actor:
        """Any actor `time` seconds on, by the `held` model: what a car-following law reacts to."""
        return posed(self.scene[actor_id], self._held.states(self.scene.index(actor_id), time)[0])


def posed(actor: Actor, state: np.void) -> Actor:
    """The actor in one of a Forecast's states."""
    x, y, z, heading, speed, _, _ = state.item()
    return replace(actor, x=x, y=y, z=z, heading=heading, speed=speed)


class Model(ABC):
    """Your own vehicle model χ' = f(χ, u), with state χ and inputs u.

    Subclass it, define `initial` and `derivative`, and give an instance to `Monitor(model=...)`. Every solver runs it.
    `inputs`, `derivative` and `pose` are compiled with numba where they can be, and otherwise run in Python.
    """

    speed_index: int | None = None
    """The index of the speed in the state. When it reaches zero the actor has stopped, and stays so."""

    def applies_to(self, actor: Actor) -> bool:
        """Whether this model forecasts the actor. The others move by the `held` model."""
        return actor.kind == "vehicle"

    @abstractmethod
    def initial(self, situation: Situation) -> Sequence[float]:
        """χ(0). It starts with x, y and heading, unless `pose` says otherwise."""

    def inputs(self, time: float, state: Vector, situation: Situation) -> Sequence[float]:  # noqa: ARG002
        """u: held, or a schedule in `time` [s from now], or a behaviour. By default steer and accel, held."""
        return situation.actor.steer, situation.actor.accel

    @abstractmethod
    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        """f(χ, u): the rate of change of each value of the state."""

    def pose(self, state: Vector, situation: Situation) -> Sequence[float]:  # noqa: ARG002
        """x, y and heading of the shape's centre."""
        return state[0], state[1], state[2]
