"""The rows of ticks.csv and threats.csv. Ticks are gathered cheaply and worked out in batches."""

import math
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk import measures
from carla_ssm.risk.result import THREAT_KINDS, Level, Risk
from carla_ssm.risk.tick import Tick
from carla_ssm.runlog.layout import NOBODY, Layout
from carla_ssm.scene import ACTOR, REST_SPEED

LEVELS: tuple[Level, ...] = get_args(Level)
_KINDS = (*THREAT_KINDS, "")

TICKS = Layout(
    {"time": 6, "frame": int, "ego": int, "x": 4, "y": 4, "z": 4, "heading": 6, "speed": 4, "accel": 4, "steer": 6}
    | {"torque": 2, "grade": 6, "s": 4, "e": 4, "heading_error": 6, "t_c": 6, "threat_kind": _KINDS, "threat_id": int}
    | {"ttc": 6, "alert": LEVELS, "delta_v": 4, "leader": int, "gap": 4, "headway": 4, "mttc": 4, "drac": 4}
    | {"rcri": 0, "tlc": 4, "road_id": int, "lane_id": int, "distance": 3, "throttle": 3, "brake": 3}
    | {"torque_source": ("", "measured", "estimated"), "unknown": int}
)
THREATS = Layout(
    {"time": 6, "ego": int, "kind": _KINDS, "other": int, "t_c": 6, "delta_v": 4, "x": 3, "y": 3, "bearing": 4}
    | {"closing_speed": 4}
)

_FROM_ACTOR = ("x", "y", "z", "heading", "speed", "accel", "steer", "grade", "throttle", "brake")
_FROM_RISK = ("time", "frame", "ego", "t_c", "ttc", "alert", "unknown", "distance", "threat_kind", "threat_id")
_FROM_RISK += ("delta_v", "leader", "gap", "s", "e", "heading_error", "road_id", "lane_id")  # type: ignore[assignment]
_GATHERED = np.dtype(
    [(name, TICKS.dtype[name]) for name in _FROM_RISK]
    + [(name, "f8") for name in ("leader_speed", "leader_accel", "lane_curvature", "lane_width")]
)
_KIND_CODE = {kind: code for code, kind in enumerate(_KINDS)}
_LEVEL_CODE = {level: code for code, level in enumerate(LEVELS)}
_NO_LEADER = (NOBODY, math.inf, 0.0, 0.0)
_ABSENT = np.zeros(1, ACTOR)
for _name in (*_FROM_ACTOR, "torque", "wheelbase"):
    _ABSENT[_name] = math.nan

Rows = NDArray[np.void]


class Batch:
    def __init__(self) -> None:
        self._risks: list[tuple[Any, ...]] = []
        self._threats: list[tuple[Any, ...]] = []
        self._actors: list[bytes] = []
        self._odometers: dict[int, tuple[float, float]] = {}  # distance [m] and latest speed, by ego
        self._time = math.nan

    def __len__(self) -> int:
        return len(self._risks) + len(self._threats)

    def add(self, tick: Tick) -> None:
        scene, time = tick.scene, tick.scene.time
        actors = _ego_rows(tick)
        self._actors.append(actors.tobytes())
        half_step = (time - self._time) / 2 if time > self._time else 0.0
        before, self._odometers, self._time = self._odometers, {}, time
        for risk, speed in zip(tick.risks, np.abs(actors["speed"]).tolist(), strict=True):
            distance, last_speed = before.get(risk.ego, (0.0, math.nan))
            distance += (speed + last_speed) * half_step if speed + last_speed < math.inf else 0.0
            self._odometers[risk.ego] = distance, speed
            self._risks.append(_gather(time, scene.frame, risk, distance))
            for kind, other, t_c, delta_v, (x, y), bearing, closing in risk.threats:
                who = NOBODY if other is None else other
                self._threats.append((time, risk.ego, _KIND_CODE[kind], who, t_c, delta_v, x, y, bearing, closing))

    def take(self) -> tuple[Rows, Rows]:
        """The rows of TICKS and THREATS since the last call."""
        ticks = _tick_rows(np.array(self._risks, _GATHERED), np.frombuffer(b"".join(self._actors), ACTOR))
        threats = np.array(self._threats, THREATS.dtype)
        self._risks, self._threats, self._actors = [], [], []
        return ticks, threats


def _ego_rows(tick: Tick) -> Rows:
    scene = tick.scene
    try:
        return scene.rows.take([scene.index(risk.ego) for risk in tick.risks])
    except KeyError:
        places = [scene.index(risk.ego) if risk.ego in scene else -1 for risk in tick.risks]
        return np.frombuffer(scene.rows.tobytes() + _ABSENT.tobytes(), ACTOR).take(places)


def _gather(time: float, frame: int, risk: Risk, distance: float) -> tuple[Any, ...]:
    kind, other, delta_v = _KIND_CODE[""], None, math.nan
    if risk.threats:
        first = risk.threats[0]
        kind, other, delta_v = _KIND_CODE[first.kind], first.other, first.delta_v
    leader, gap, leader_speed, leader_accel = risk.leader or _NO_LEADER
    s = e = heading_error = curvature = width = math.nan
    road_id = lane_id = NOBODY
    if place := risk.frenet:
        s, e, heading_error, curvature, width = place.s, place.e, place.heading_error, place.curvature, place.width
        road_id, lane_id = place.road_id, place.lane_id
    return (
        time, frame, risk.ego, risk.t_c, risk.ttc, _LEVEL_CODE[risk.alert], len(risk.unknown), distance,
        kind, NOBODY if other is None else other, delta_v, leader, gap, s, e, heading_error, road_id, lane_id,
        leader_speed, leader_accel, curvature, width,
    )  # fmt: skip


def _tick_rows(gathered: Rows, actors: Rows) -> Rows:
    rows = np.empty(len(gathered), TICKS.dtype)
    for name in _FROM_RISK:
        rows[name] = gathered[name]
    for name in _FROM_ACTOR:
        rows[name] = actors[name]
    rows["torque"] = actors["torque"]
    rows["torque_source"] = np.isfinite(actors["torque"]) * (1 + actors["torque_estimated"])
    with np.errstate(all="ignore"):
        _add_following_measures(rows, gathered, actors["slip"])
        rows["tlc"] = _time_to_line_crossing(gathered, actors)
    return rows


def _add_following_measures(rows: Rows, gathered: Rows, slip: measures.Column) -> None:
    gap = rows["gap"] = np.where(np.isnan(rows["ttc"]) & (rows["leader"] == NOBODY), np.nan, rows["gap"])
    ahead = np.where(rows["speed"] < -REST_SPEED, -1.0, 1.0)  # In reverse, the leader is behind.
    speed, leader_speed = ahead * rows["speed"] * np.cos(slip), gathered["leader_speed"]
    closing = speed - leader_speed
    rows["headway"] = measures.headway(gap, speed)
    rows["mttc"] = measures.time_to_cover(gap, closing, ahead * rows["accel"] - gathered["leader_accel"])
    rows["drac"] = measures.drac(gap, closing)
    rows["rcri"] = measures.rcri(gap, speed, leader_speed)


def _time_to_line_crossing(gathered: Rows, actors: Rows) -> measures.Column:
    speed, error = actors["speed"], gathered["heading_error"]
    course = error + actors["slip"]
    turn = np.tan(actors["steer"]) / actors["wheelbase"] - gathered["lane_curvature"] * np.cos(course)
    across = actors["width"] * np.abs(np.cos(error)) + actors["length"] * np.abs(np.sin(error))
    slack = (gathered["lane_width"] - across) / 2
    return measures.time_to_line_crossing(
        slack, gathered["e"], speed * np.sin(course), speed**2 * turn * np.cos(course)
    )
