"""The actors' states as the hypotheses take them."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ContactRow
from carla_ssm.jit import Rows, allocating_kernel, inlined, kernel
from carla_ssm.motion.forecast.segments import Forecast, horizon_of, motion_at, rotate, segment_at
from carla_ssm.motion.forecast.writing import path_curvature
from carla_ssm.motion.models.force_balance import net_accel
from carla_ssm.packing import copy_rows
from carla_ssm.scene import REST_SPEED, Scene
from carla_ssm.scene.actor import CYCLIST, VEHICLE, WALKER, ActorRow

HARDEST_BRAKE = 9.0  # m/s²
HARDEST_PUSH = 6.0  # m/s²
HARDEST_TURN = 8.0  # m/s²
STIRRING = 0.05  # m/s. A cyclist who starts across leaves little more than a second, so the first stir counts
BALANCING = 3.0  # m/s, below which a cyclist's steering says nothing of where they are going
SETTING_OFF = 2.0  # m/s², which a cyclist who is slower than that may be about to reach
AIM_TIME = 1.5  # s along the lane to the point that a driver steers for
FORGET_AFTER = 1.0  # s without a scene


@inlined
def is_person(actor: ActorRow | ContactRow) -> bool:
    return bool(actor.kind == CYCLIST or actor.kind == WALKER)


@allocating_kernel
def plausible_rows(actors: Rows, egos: NDArray[np.int64], policies: Rows) -> tuple[Rows, NDArray[np.int64], bool]:
    """A copy with no torque and no more than tyres can do; the egos that move; and whether any person does."""
    policy = policies[0]
    rows = np.empty(len(actors), actors.dtype)
    people_move = False
    for index in range(len(rows)):
        rows[index] = actors[index]
        actor = rows[index]
        _limit_accel(actor, policy.push_threshold)
        _limit_steering(actor)
        if actor.kind == VEHICLE and actor.circles == 0:
            actor.width = max(actor.width - policy.mirror_width, actor.width / 2)
        people_move |= is_person(actor) and abs(actor.speed) > STIRRING
    moving = np.empty(len(egos), np.int64)
    used = 0
    for ego in egos:
        moving[used] = ego
        used += abs(rows[ego].speed) > REST_SPEED or rows[ego].accel > 0
    return rows, moving[:used], people_move


@inlined
def _limit_accel(actor: ActorRow, push_threshold: float) -> None:
    direction = -1.0 if actor.speed < -REST_SPEED else 1.0
    if (
        actor.has_torque and not abs(actor.accel) > 0
    ):  # A source gives both; a hand-made Actor may give the torque alone.
        actor.accel = net_accel(actor, actor.speed, actor.grade, direction)
    actor.has_torque = False
    push = direction * actor.accel
    if actor.kind == VEHICLE and 0 < push < push_threshold:
        actor.accel = 0.0
    elif math.isfinite(push):
        actor.accel = direction * min(max(push, -HARDEST_BRAKE), HARDEST_PUSH)


@inlined
def _limit_steering(actor: ActorRow) -> None:
    if actor.kind == WALKER or (actor.kind == CYCLIST and actor.speed < BALANCING):
        actor.steer *= 0.0  # Multiplying keeps a nan.
    elif abs(path_curvature(actor)) * actor.speed**2 > HARDEST_TURN:
        actor.steer = math.copysign(math.atan(HARDEST_TURN * actor.wheelbase / actor.speed**2), actor.steer)


@kernel
def give_people_room(rows: Rows, policies: Rows, is_eager: bool) -> None:
    """Lengthen each moving walker and cyclist. If eager, a slow cyclist speeds up; otherwise nobody does."""
    policy = policies[0]
    for index in range(len(rows)):
        actor = rows[index]
        if not (is_person(actor) and abs(actor.speed) > STIRRING):
            continue
        if not (is_eager and actor.kind == CYCLIST):
            actor.accel = min(actor.accel, 0.0)
        elif 0 < actor.speed < BALANCING:
            actor.accel = max(actor.accel, SETTING_OFF)
        if actor.circles != 1:
            actor.length += 2 * (policy.cyclist_margin if actor.kind == CYCLIST else policy.walker_margin)


@kernel
def steer_along(rows: Rows, forecast: Forecast) -> None:
    """Give each actor the steering that takes it to where its track is a little later."""
    for index in range(len(rows)):
        actor = rows[index]
        time = min(AIM_TIME, horizon_of(forecast, index))
        if time == 0:
            continue
        aim = motion_at(segment_at(forecast, index, time), time)
        course = actor.heading + actor.slip
        ahead, left = rotate(aim.x - actor.x, aim.y - actor.y, math.cos(course), -math.sin(course))
        if abs(ahead) > 1:
            actor.steer = math.atan(2 * left / (ahead**2 + left**2) * actor.wheelbase)


class InputLag:
    """A policy's `smoothing`: a lag on acceleration and steering, for scenes that no estimator has filtered."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing = smoothing
        self._last = Scene(time=math.nan)

    def __call__(self, scene: Scene) -> NDArray[np.void]:
        if not self._smoothing:
            return scene.rows
        rows = copy_rows(scene.rows)
        step = scene.time - self._last.time
        is_repeat = step == 0 and scene.time != 0  # The same scene, for another ego.
        if is_repeat or 0 < step <= FORGET_AFTER:
            _, now, before = np.intersect1d(rows["id"], self._last.rows["id"], return_indices=True)
            for name in ("accel", "steer"):
                lag = self._last.rows[name][before] - rows[name][now]
                rows[name][now] += np.where(np.isfinite(lag), lag, 0.0) * self._smoothing / (step + self._smoothing)
        self._last = Scene.from_rows(rows, scene.time)
        return rows
