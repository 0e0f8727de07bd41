"""A scene together with the one before it."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Scene
from carla_ssm.sim.builtin.approach import HARDEST_BRAKING, IMPACT, closest_approach


class Impact(NamedTuple):
    time: float  # s
    other: int | None  # None for scenery
    speed: float  # m/s, closing along the contact's normal


class SceneStep:
    """At the start of a run or of a new world, `before` is None."""

    def __init__(self, before: Scene | None, scene: Scene) -> None:
        self.before = scene.replace(rows=scene.rows[:0]) if before is None else before
        self.scene = scene
        self.dt = scene.time - self.before.time
        self._earlier = _rows_in(self.before, scene)
        self._impacts = np.empty(len(scene), IMPACT)

    def approach(self, actor: int, least: float) -> tuple[float, list[Impact]]:
        """The lesser of `least` and the actor's least gap [m] during the step, and whom it touched."""
        row = self.scene.index(actor)
        gap, count = closest_approach(
            self.before.rows, self.scene.rows, self._earlier, row, float(self.dt), least, self._impacts
        )
        if not count:
            return gap, []
        return gap, [
            Impact(self.before.time + share * self.dt, other, max(closing, 0.0))
            for other, share, closing in self._impacts[:count].tolist()
        ]

    def velocity(self, actor: int, time: float) -> complex:
        """At a time in the step. A change beyond what brakes can do is an impact's work, so what was before counts."""
        known = [each for each in map(_velocity, self._rows_of(actor)) if cmath.isfinite(each)]
        if not known:
            return complex(math.nan, math.nan)
        if self.dt <= 0 or abs(known[-1] - known[0]) > HARDEST_BRAKING * self.dt:
            return known[0]
        share = min(max((time - self.before.time) / self.dt, 0.0), 1.0)
        return known[0] + share * (known[-1] - known[0])

    def kind(self, actor: int) -> int | None:
        return next((int(row["kind"]) for row in self._rows_of(actor)), None)

    def earliest_row(self, actor: int) -> np.void | None:
        return next(iter(self._rows_of(actor)), None)

    def _rows_of(self, actor: int) -> list[np.void]:
        return [scene.rows[scene.index(actor)] for scene in (self.before, self.scene) if actor in scene]


def _velocity(actor: np.void) -> complex:
    return cmath.rect(actor["speed"], actor["heading"] + actor["slip"])


def _rows_in(before: Scene, scene: Scene) -> NDArray[np.int64]:
    if before.ids == scene.ids:
        return np.arange(len(scene), dtype=np.int64)
    return np.array([before.index(actor) if actor in before else -1 for actor in scene.ids], np.int64)
