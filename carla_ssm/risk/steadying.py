"""Acceleration that an alert can rest on. CARLA's own jumps by 3 m/s² a tick and spikes to 27."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.motion.speed import net_accel
from carla_ssm.scene import Scene

HARDEST_BRAKE, HARDEST_PUSH = 9.0, 5.0  # m/s²
FORGET_AFTER = 1.0  # s without a scene


class AccelFilter:
    """A median of three against spikes, then a first-order lag against jitter, for every actor at once."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing, self._time = smoothing, math.nan
        self._ids, self._memory = np.zeros(0, np.int64), np.zeros((0, 3))  # the last two samples, and the output

    def __call__(self, scene: Scene) -> NDArray[np.float64]:
        """(actors, 3): the newest sample, the one before, and the steadied acceleration."""
        ids, step = scene.rows["id"], scene.time - self._time
        if step == 0 and scene.time != 0 and np.array_equal(ids, self._ids):  # The same scene, for another ego.
            return self._memory
        if not 0 < step <= FORGET_AFTER:
            self._memory = np.full((len(ids), 3), math.nan)
        elif not np.array_equal(ids, self._ids):
            before = {actor: row for row, actor in enumerate(self._ids.tolist())}
            self._memory = np.vstack([self._memory, [math.nan] * 3])[[before.get(actor, -1) for actor in scene.ids]]
        self._ids, self._time = ids.copy(), scene.time
        _steady(scene.rows, self._memory, step / (step + self._smoothing) if step > 0 else 1.0)
        return self._memory


@kernel
def _steady(rows: Rows, memory: NDArray[np.float64], gain: float) -> None:
    for index in range(len(rows)):
        actor, past = rows[index], memory[index]
        sample = actor.accel
        if (
            actor.has_torque and not abs(sample) > 0
        ):  # A source gives both; a hand-made Actor may give the torque alone.
            sample = net_accel(actor, actor.speed, actor.grade, -1.0 if actor.speed < 0 else 1.0)
        if not math.isnan(sample):
            sample = min(max(sample, -HARDEST_BRAKE), HARDEST_PUSH if actor.speed >= 0 else HARDEST_BRAKE)
        if math.isnan(past[2] + sample):
            past[0] = past[1] = past[2] = sample
        median = max(min(sample, past[0]), min(max(sample, past[0]), past[1]))
        past[0], past[1], past[2] = sample, past[0], past[2] + gain * (median - past[2])
