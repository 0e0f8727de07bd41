"""Each ego's conventional measures, from its Risk and its state. The egos may be those of many ticks at once."""

import math
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.motion.forecast import LONGEST_HORIZON
from carla_ssm.risk import measures
from carla_ssm.risk.result import Leader, Risk
from carla_ssm.road import Frenet
from carla_ssm.scene import ACTOR, REST_SPEED, Scene

MEASURE_NAMES = ("gap", "headway", "mttc", "drac", "rcri", "tlc")
EGO_MEASURES = np.dtype([(name, "f8") for name in MEASURE_NAMES])

_NO_LEADER = Leader(0, math.inf, 0.0, 0.0)
_OFF_THE_MAP = Frenet._make([math.nan] * len(Frenet._fields))
_ABSENT = np.zeros(1, ACTOR)
for _name in ACTOR.names or ():
    if ACTOR[_name].kind == "f":
        _ABSENT[_name] = math.nan

Rows = NDArray[np.void]


def measure_egos(risks: Sequence[Risk], actors: Rows) -> Rows:
    """(egos,) of EGO_MEASURES. `actors` has a row for each risk."""
    rows = np.empty(len(risks), EGO_MEASURES)
    with np.errstate(all="ignore"):
        _set_following(rows, risks, actors)
        rows["tlc"] = _time_to_line_crossing([risk.frenet or _OFF_THE_MAP for risk in risks], actors)
    return rows


def ego_rows(ticks: Iterable[tuple[Scene, Sequence[Risk]]]) -> Rows:
    """(egos,) of ACTOR: each risk's ego in its scene, or nan where it is absent."""
    return np.frombuffer(b"".join(_ego_bytes(scene, risks) for scene, risks in ticks), ACTOR)


def column(records: Sequence[object], name: str, kind: type = float) -> NDArray[Any]:
    """One attribute of each record."""
    return np.fromiter(map(attrgetter(name), records), np.int64 if kind is int else float, len(records))


def _ego_bytes(scene: Scene, risks: Sequence[Risk]) -> bytes:
    egos = [risk.ego for risk in risks]
    if egos == scene.ids:
        return scene.rows.tobytes()
    indices = [scene.index(ego) if ego in scene else -1 for ego in egos]
    rows = scene.rows
    if -1 in indices:
        rows = np.frombuffer(rows.tobytes() + _ABSENT.tobytes(), ACTOR)
    return rows.take(indices).tobytes()


def _set_following(rows: Rows, risks: Sequence[Risk], actors: Rows) -> None:
    leaders = [risk.leader or _NO_LEADER for risk in risks]
    leader_speed = column(leaders, "speed")
    gap = column(leaders, "gap")
    gap[np.isnan(column(risks, "ttc")) & np.isinf(gap)] = np.nan  # An unreadable actor may be the leader.
    direction = np.where(actors["speed"] < -REST_SPEED, -1.0, 1.0)  # In reverse, the leader is behind.
    speed = direction * actors["speed"] * np.cos(actors["slip"])
    accel = direction * actors["accel"]
    rows["gap"] = gap
    rows["headway"] = measures.headway(gap, speed)
    rows["mttc"] = measures.time_to_cover(gap, speed - leader_speed, accel - column(leaders, "accel"))
    rows["drac"] = measures.drac(gap, speed - leader_speed)
    rows["rcri"] = measures.rcri(gap, speed, leader_speed)


def _time_to_line_crossing(frenets: Sequence[Frenet], actors: Rows) -> measures.Column:
    speed = actors["speed"]
    heading_error = column(frenets, "heading_error")
    cos = np.cos(heading_error + actors["slip"])
    sin = np.sin(heading_error + actors["slip"])
    relative_curvature = np.tan(actors["steer"]) / actors["wheelbase"] - column(frenets, "curvature") * cos
    across = actors["width"] * np.abs(np.cos(heading_error)) + actors["length"] * np.abs(np.sin(heading_error))
    slack = (column(frenets, "width") - across) / 2
    drift_accel = speed**2 * relative_curvature * cos
    time = measures.time_to_line_crossing(slack, column(frenets, "e"), speed * sin, drift_accel)
    is_never = (np.abs(speed) <= REST_SPEED) | (time > LONGEST_HORIZON)  # What is left of such a drift is rounding.
    return np.where(is_never & ~np.isnan(time), math.inf, time)
