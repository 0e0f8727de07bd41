"""A scene together with the one before it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Scene
from carla_ssm.sim.builtin.approach import IMPACT, closest_approach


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


def _rows_in(before: Scene, scene: Scene) -> NDArray[np.int64]:
    if before.ids == scene.ids:
        return np.arange(len(scene), dtype=np.int64)
    return np.array([before.index(actor) if actor in before else -1 for actor in scene.ids], np.int64)
