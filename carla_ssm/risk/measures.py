"""Surrogate safety measures beside t_c*. `inf` is never; `nan` is that it could not be told."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, kernel
from carla_ssm.motion.forecast.segments import LONGEST_HORIZON
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import ActorRow

Column = NDArray[np.float64]

CRITICAL_TIME = 3.0  # s. At or under it, a time to contact counts towards conflicts, TET and TIT
DELAY = 1.0  # s, the follower's reaction in the RCRI
BRAKING = 3.4  # m/s², of both vehicles in it

MEASURE_NAMES = ("gap", "headway", "mttc", "drac", "rcri", "tlc")
EGO_MEASURES = np.dtype([(name, "f8") for name in MEASURE_NAMES])


@allocating_kernel
def measure_egos(risks: Rows, actors: Rows) -> Rows:
    """(egos,) of EGO_MEASURES, from as many rows of RISK and of ACTOR."""
    rows: Rows = np.empty(len(risks), EGO_MEASURES)
    for index, row in enumerate(rows):
        ego = actors[index]
        leader = risks[index].leader
        is_hidden = math.isnan(risks[index].ttc) and math.isinf(leader.gap)  # An unreadable actor may be the leader.
        direction = -1.0 if ego.speed < -REST_SPEED else 1.0  # In reverse, the leader is behind.
        speed = direction * ego.speed * math.cos(ego.slip)
        row.gap = math.nan if is_hidden else leader.gap
        row.headway = headway(row.gap, speed)
        row.mttc = time_to_cover(row.gap, speed - leader.speed, direction * ego.accel - leader.accel)
        row.drac = drac(row.gap, speed - leader.speed)
        row.rcri = rcri(row.gap, speed, leader.speed)
        row.tlc = time_to_line_crossing(ego, risks[index].frenet)
    return rows


@inlined
def headway(gap: float, speed: float) -> float:
    """Time [s] until the follower's front reaches where the leader's rear is now."""
    if math.isnan(gap) or math.isnan(speed):
        return math.nan
    return gap / speed if speed > REST_SPEED else math.inf


@inlined
def drac(gap: float, closing: float) -> float:
    """Deceleration [m/s²] that matches the leader's speed just as the gap is used up."""
    if math.isnan(gap) or math.isnan(closing):
        return math.nan
    return closing**2 / (2 * gap) if closing > 0 else 0.0


@kernel
def time_to_cover(gap: float, closing: float, closing_accel: float) -> float:
    """The first root [s] of closing·t + closing_accel·t²/2 = gap. Between two vehicles it is the modified TTC."""
    if math.isnan(gap) or math.isnan(closing) or math.isnan(closing_accel):
        return math.nan
    if gap <= 0:
        return 0.0
    divisor = closing + math.sqrt(closing**2 + 2 * closing_accel * gap)  # This form is exact with no acceleration too.
    return 2 * gap / divisor if divisor > 0 and gap < math.inf else math.inf


@kernel
def rcri(gap: float, speed: float, leader_speed: float) -> float:
    """1 where the follower could not stop behind a leader who brakes to rest, else 0 (the paper's eqs. 24 to 26)."""
    if math.isnan(gap) or math.isnan(speed) or math.isnan(leader_speed):
        return math.nan
    needed = speed * DELAY + speed**2 / (2 * BRAKING)
    available = gap + max(leader_speed, 0.0) ** 2 / (2 * BRAKING)
    return 1.0 if speed > 0 and available <= needed else 0.0


@inlined
def time_to_line_crossing(ego: ActorRow, frenet: Record) -> float:
    """Time [s] until a side of the ego meets a line of its lane."""
    cos = math.cos(frenet.heading_error + ego.slip)
    drift = ego.speed * math.sin(frenet.heading_error + ego.slip)
    drift_accel = ego.speed**2 * (math.tan(ego.steer) / ego.wheelbase - frenet.curvature * cos) * cos
    across = ego.width * abs(math.cos(frenet.heading_error)) + ego.length * abs(math.sin(frenet.heading_error))
    slack = (frenet.width - across) / 2  # on each side, when it is centred
    time = min(
        time_to_cover(slack - frenet.e, drift, drift_accel), time_to_cover(slack + frenet.e, -drift, -drift_accel)
    )
    is_never = abs(ego.speed) <= REST_SPEED or time > LONGEST_HORIZON  # What is left of such a drift is rounding.
    return math.inf if is_never and not math.isnan(time) else time


class Exposure(NamedTuple):
    tet: float  # s spent at or under the critical time
    tit: float  # s², the depth under the critical time, integrated


def exposure(times_to_contact: Column, steps: Column) -> Exposure:
    """Time exposed and time integrated, where each value stands for a step [s]."""
    under = times_to_contact <= CRITICAL_TIME
    return Exposure(float(steps[under].sum()), float(steps[under] @ (CRITICAL_TIME - times_to_contact[under])))
