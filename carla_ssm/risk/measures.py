"""Surrogate safety measures beside t_c*, over whole columns. `inf` is never; `nan` is that it could not be told."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import REST_SPEED

Column = NDArray[np.float64]

CRITICAL_TIME = 3.0  # s. At or under it, a time to contact counts towards conflicts, TET and TIT
DELAY = 1.0  # s, the follower's reaction in the RCRI
BRAKING = 3.4  # m/s², of both vehicles in it


def headway(gap: Column, speed: Column) -> Column:
    """Time [s] until the follower's front reaches where the leader's rear is now."""
    return _unless_unknown(np.where(speed > REST_SPEED, gap / np.maximum(speed, REST_SPEED), np.inf), gap, speed)


def drac(gap: Column, closing: Column) -> Column:
    """Deceleration [m/s²] that matches the leader's speed just as the gap is used up."""
    with np.errstate(all="ignore"):
        return _unless_unknown(np.where(closing > 0, closing**2 / (2 * gap), 0.0), gap, closing)


def time_to_cover(gap: Column, closing: Column, closing_accel: Column) -> Column:
    """The first root [s] of closing·t + closing_accel·t²/2 = gap. Between two vehicles it is the modified TTC."""
    with np.errstate(all="ignore"):
        # This form of the root stays exact as the acceleration vanishes.
        divisor = closing + np.sqrt(closing**2 + 2 * closing_accel * gap)
        time = np.where(gap <= 0, 0.0, np.where((divisor > 0) & (gap < np.inf), 2 * gap / divisor, np.inf))
    return _unless_unknown(time, gap, closing, closing_accel)


def rcri(gap: Column, speed: Column, leader_speed: Column) -> Column:
    """1 where the follower could not stop behind a leader who brakes to rest, else 0."""
    needed = speed * DELAY + speed**2 / (2 * BRAKING)
    available = gap + np.maximum(leader_speed, 0.0) ** 2 / (2 * BRAKING)
    return _unless_unknown(((speed > 0) & (available <= needed)).astype(float), gap, speed, leader_speed)


def time_to_line_crossing(slack: Column, offset: Column, drift: Column, drift_accel: Column) -> Column:
    """Time [s] until a side meets a lane line. `slack` is the room on each side when centred; the rest point left."""
    to_left = time_to_cover(slack - offset, drift, drift_accel)
    return np.minimum(to_left, time_to_cover(slack + offset, -drift, -drift_accel))


class Exposure(NamedTuple):
    tet: float  # s spent at or under the critical time
    tit: float  # s², the depth under the critical time, integrated


def exposure(times_to_contact: Column, steps: Column) -> Exposure:
    """Time exposed and time integrated, where each value stands for a step [s]."""
    under = times_to_contact <= CRITICAL_TIME
    return Exposure(float(steps[under].sum()), float(steps[under] @ (CRITICAL_TIME - times_to_contact[under])))


def _unless_unknown(result: Column, *inputs: Column) -> Column:
    for values in inputs:
        result = np.where(np.isnan(values), np.nan, result)
    return result
