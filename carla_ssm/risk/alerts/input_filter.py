"""Inputs that an alert can rest on. CARLA's acceleration jumps by 3 m/s² a tick, and its autopilots weave."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, inlined, kernel
from carla_ssm.motion.exact import copy_rows
from carla_ssm.motion.segments import path_curvature
from carla_ssm.motion.speed import net_accel
from carla_ssm.scene import Scene

HARDEST_BRAKE = 9.0  # m/s²
HARDEST_PUSH = 5.0
HARDEST_TURN = 8.0
FORGET_AFTER = 1.0  # s without a scene
ACCEL = 0
CURVATURE = 1
NEWEST = 0
PREVIOUS = 1
STEADIED = 2


class InputFilter:
    """Limits each actor to what tyres can do, takes a median of three against spikes, and lags against jitter."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing = smoothing
        self._time = math.nan
        self._ids = np.zeros(0, np.int64)
        self._memory = np.zeros((0, 2, 3))

    def __call__(self, scene: Scene) -> NDArray[np.void]:
        """The scene's rows with steadied `accel` and `steer`, and no torque."""
        rows: NDArray[np.void] = copy_rows(scene.rows)
        step = scene.time - self._time
        has_same_actors = np.array_equal(rows["id"], self._ids)
        is_repeat = step == 0 and scene.time != 0 and has_same_actors  # The same scene, for another ego.
        if not is_repeat and not 0 < step <= FORGET_AFTER:
            self._memory = np.full((len(rows), 2, 3), math.nan)
        elif not has_same_actors:
            before = {actor: row for row, actor in enumerate(self._ids.tolist())}
            self._memory = np.vstack([self._memory, np.full((1, 2, 3), math.nan)])[
                [before.get(actor, -1) for actor in scene.ids]
            ]
        self._ids = rows["id"]
        self._time = scene.time
        _steady(rows, self._memory, 0.0 if is_repeat else self._gain(step))
        return rows

    def _gain(self, step: float) -> float:
        return step / (step + self._smoothing) if step > 0 else 1.0


@kernel
def _steady(rows: Rows, memory: NDArray[np.float64], gain: float) -> None:
    for index in range(len(rows)):
        actor = rows[index]
        accel = rows[index].accel
        if actor.has_torque and not abs(accel) > 0:  # A source gives both; a hand-made Actor may give the torque alone.
            accel = net_accel(actor, actor.speed, actor.grade, -1.0 if actor.speed < 0 else 1.0)
        tightest = HARDEST_TURN / actor.speed**2
        actor.accel = _filter(
            memory[index, ACCEL], accel, -HARDEST_BRAKE, HARDEST_PUSH if actor.speed >= 0 else HARDEST_BRAKE, gain
        )
        curvature = _filter(memory[index, CURVATURE], path_curvature(actor), -tightest, tightest, gain)
        actor.has_torque = False
        actor.steer = math.atan(curvature * actor.wheelbase)


@inlined
def _filter(past: NDArray[np.float64], sample: float, least: float, most: float, gain: float) -> float:
    sample = sample if math.isnan(sample) else min(max(sample, least), most)
    if math.isnan(past[STEADIED] + sample):
        past[NEWEST] = past[PREVIOUS] = past[STEADIED] = sample
    elif gain > 0:
        median = max(min(sample, past[NEWEST]), min(max(sample, past[NEWEST]), past[PREVIOUS]))
        past[NEWEST], past[PREVIOUS] = sample, past[NEWEST]
        past[STEADIED] += gain * (median - past[STEADIED])
    return float(past[STEADIED])
