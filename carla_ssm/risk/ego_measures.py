"""Each ego's conventional measures, from its Risk and its state. The egos may be those of many ticks at once."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.motion.forecast import LONGEST_HORIZON
from carla_ssm.risk import measures
from carla_ssm.scene import REST_SPEED

MEASURE_NAMES = ("gap", "headway", "mttc", "drac", "rcri", "tlc")
EGO_MEASURES = np.dtype([(name, "f8") for name in MEASURE_NAMES])

Rows = NDArray[np.void]


def measure_egos(risks: Rows, actors: Rows) -> Rows:
    """(egos,) of EGO_MEASURES, from as many rows of RISK and of ACTOR."""
    rows = np.empty(len(risks), EGO_MEASURES)
    with np.errstate(all="ignore"):
        _set_following(rows, risks, actors)
        rows["tlc"] = _time_to_line_crossing(risks["frenet"], actors)
    return rows


def _set_following(rows: Rows, risks: Rows, actors: Rows) -> None:
    leaders = risks["leader"]
    leader_speed = leaders["speed"].copy()
    gap = leaders["gap"].copy()
    gap[np.isnan(risks["ttc"]) & np.isinf(gap)] = np.nan  # An unreadable actor may be the leader.
    direction = np.where(actors["speed"] < -REST_SPEED, -1.0, 1.0)  # In reverse, the leader is behind.
    speed = direction * actors["speed"] * np.cos(actors["slip"])
    accel = direction * actors["accel"]
    rows["gap"] = gap
    rows["headway"] = measures.headway(gap, speed)
    rows["mttc"] = measures.time_to_cover(gap, speed - leader_speed, accel - leaders["accel"])
    rows["drac"] = measures.drac(gap, speed - leader_speed)
    rows["rcri"] = measures.rcri(gap, speed, leader_speed)


def _time_to_line_crossing(frenets: Rows, actors: Rows) -> measures.Column:
    speed = actors["speed"]
    heading_error = frenets["heading_error"]
    cos = np.cos(heading_error + actors["slip"])
    sin = np.sin(heading_error + actors["slip"])
    relative_curvature = np.tan(actors["steer"]) / actors["wheelbase"] - frenets["curvature"] * cos
    across = actors["width"] * np.abs(np.cos(heading_error)) + actors["length"] * np.abs(np.sin(heading_error))
    slack = (frenets["width"] - across) / 2
    drift_accel = speed**2 * relative_curvature * cos
    time = measures.time_to_line_crossing(slack, frenets["e"], speed * sin, drift_accel)
    is_never = (np.abs(speed) <= REST_SPEED) | (time > LONGEST_HORIZON)  # What is left of such a drift is rounding.
    return np.where(is_never & ~np.isnan(time), math.inf, time)
