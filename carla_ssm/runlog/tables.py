"""The rows of ticks.csv and threats.csv. Ticks are gathered cheaply and worked out in batches."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk import measures
from carla_ssm.risk.measures import Column
from carla_ssm.risk.result import THREAT_KINDS, Leader, Level, Risk
from carla_ssm.risk.tick import Tick
from carla_ssm.road import Frenet
from carla_ssm.runlog.layout import NOBODY, CsvLayout
from carla_ssm.scene import ACTOR, REST_SPEED

LEVELS: tuple[Level, ...] = get_args(Level)
_KINDS = (*THREAT_KINDS, "")

# A number is a count of decimals.
TICKS = CsvLayout(
    time=6, frame=int, ego=int, x=4, y=4, z=4, heading=6, speed=4, accel=4, steer=6, torque=2, grade=6,
    s=4, e=4, heading_error=6, t_c=6, threat_kind=_KINDS, threat_id=int, ttc=6, alert=LEVELS, delta_v=4,
    leader=int, gap=4, headway=4, mttc=4, drac=4, rcri=0, tlc=4, road_id=int, lane_id=int, distance=3,
    throttle=3, brake=3, torque_source=("", "measured", "estimated"), unknown=int,
)  # fmt: skip
THREATS = CsvLayout(time=6, ego=int, kind=_KINDS, other=int, t_c=6, delta_v=4, x=3, y=3, bearing=4, closing_speed=4)

_FROM_ACTOR = ("x", "y", "z", "heading", "speed", "accel", "steer", "torque", "grade", "throttle", "brake")
_KIND_CODE = {kind: code for code, kind in enumerate(_KINDS)}
_LEVEL_CODE = {level: code for code, level in enumerate(LEVELS)}
_NO_LEADER = Leader(NOBODY, math.inf, 0.0, 0.0)
_NOWHERE = Frenet._make([math.nan] * len(Frenet._fields))._replace(road_id=NOBODY, lane_id=NOBODY)
_ABSENT = np.zeros(1, ACTOR)
for _name in (*_FROM_ACTOR, "wheelbase"):
    _ABSENT[_name] = math.nan

Rows = NDArray[np.void]


class Batch:
    def __init__(self) -> None:
        self._ticks: list[Tick] = []
        self._odometers = _Odometers()
        self.waiting = 0  # rows of TICKS

    def add(self, tick: Tick) -> None:
        self._ticks.append(tick)
        self.waiting += len(tick.risks)

    def take(self) -> tuple[Rows, Rows]:
        """The rows of TICKS and THREATS since the last call."""
        ticks = self._ticks
        self._ticks = []
        self.waiting = 0
        risks = [risk for tick in ticks for risk in tick.risks]
        counts = [len(tick.risks) for tick in ticks]
        actors = np.frombuffer(b"".join(map(_ego_rows, ticks)), ACTOR)
        rows = np.empty(len(risks), TICKS.dtype)
        rows["time"] = np.repeat([tick.scene.time for tick in ticks], counts)
        rows["frame"] = np.repeat([tick.scene.frame for tick in ticks], counts)
        _set_actors(rows, actors)
        _set_risks(rows, risks)
        rows["distance"] = self._odometers.advance(ticks, rows["speed"])
        with np.errstate(all="ignore"):
            _set_leaders(rows, [risk.leader or _NO_LEADER for risk in risks], actors)
            _set_places(rows, [risk.frenet or _NOWHERE for risk in risks], actors)
        return rows, _threats(rows, risks)


class _Odometers:
    """Distance is speed summed over time, so that a teleport adds none."""

    def __init__(self) -> None:
        self._readings: dict[int, tuple[float, float]] = {}  # distance [m] and latest speed, by ego
        self._time = math.nan

    def advance(self, ticks: list[Tick], speeds: Column) -> list[float]:
        distances = []
        remaining = iter(np.abs(speeds).tolist())
        for tick in ticks:
            half_step = (tick.scene.time - self._time) / 2 if tick.scene.time > self._time else 0.0
            before = self._readings
            self._readings = {}
            self._time = tick.scene.time
            for risk, speed in zip(tick.risks, remaining, strict=False):
                distance, last_speed = before.get(risk.ego) or (0.0, math.nan)
                distance += (speed + last_speed) * half_step if speed + last_speed < math.inf else 0.0
                self._readings[risk.ego] = distance, speed
                distances.append(distance)
        return distances


def _ego_rows(tick: Tick) -> bytes:
    scene = tick.scene
    egos = [risk.ego for risk in tick.risks]
    if egos == scene.ids:
        return scene.rows.tobytes()
    places = [scene.index(ego) if ego in scene else -1 for ego in egos]
    rows = np.frombuffer(scene.rows.tobytes() + _ABSENT.tobytes(), ACTOR) if -1 in places else scene.rows
    return rows.take(places).tobytes()


def _column(records: Sequence[object], name: str, kind: type = float) -> NDArray[Any]:
    return np.fromiter(map(attrgetter(name), records), np.int64 if kind is int else float, len(records))


def _set_actors(rows: Rows, actors: Rows) -> None:
    for name in _FROM_ACTOR:
        rows[name] = actors[name]
    rows["torque_source"] = np.isfinite(actors["torque"]) * (1 + actors["torque_estimated"])


def _set_risks(rows: Rows, risks: list[Risk]) -> None:
    rows["ego"] = _column(risks, "ego", int)
    rows["t_c"] = _column(risks, "t_c")
    rows["ttc"] = _column(risks, "ttc")
    rows["alert"] = [_LEVEL_CODE[risk.alert] for risk in risks]
    rows["unknown"] = [len(risk.unknown) for risk in risks]


def _threats(rows: Rows, risks: list[Risk]) -> Rows:
    """It also names each ego's first threat in `rows`."""
    threats = [each for risk in risks for each in risk.threats]
    counts = np.array([len(risk.threats) for risk in risks], int)
    table = np.empty(len(threats), THREATS.dtype)
    table["time"] = rows["time"].repeat(counts)
    table["ego"] = rows["ego"].repeat(counts)
    table["kind"] = [_KIND_CODE[threat.kind] for threat in threats]
    table["other"] = [NOBODY if threat.other is None else threat.other for threat in threats]
    table["x"] = [threat.point[0] for threat in threats]
    table["y"] = [threat.point[1] for threat in threats]
    for name in ("t_c", "delta_v", "bearing", "closing_speed"):
        table[name] = _column(threats, name)
    threatened = counts > 0
    firsts = table.take((counts.cumsum() - counts)[counts > 0])
    for name, theirs, none in (
        ("threat_kind", "kind", _KIND_CODE[""]),
        ("threat_id", "other", NOBODY),
        ("delta_v", "delta_v", math.nan),
    ):
        rows[name] = none
        rows[name][threatened] = firsts[theirs]
    return table


def _set_leaders(rows: Rows, leaders: list[Leader], actors: Rows) -> None:
    rows["leader"] = _column(leaders, "other", int)
    leader_speed = _column(leaders, "speed")
    gap = rows["gap"] = np.where(np.isnan(rows["ttc"]) & (rows["leader"] == NOBODY), np.nan, _column(leaders, "gap"))
    ahead = np.where(actors["speed"] < -REST_SPEED, -1.0, 1.0)  # In reverse, the leader is behind.
    speed = ahead * actors["speed"] * np.cos(actors["slip"])
    accel = ahead * actors["accel"]
    rows["headway"] = measures.headway(gap, speed)
    rows["mttc"] = measures.time_to_cover(gap, speed - leader_speed, accel - _column(leaders, "accel"))
    rows["drac"] = measures.drac(gap, speed - leader_speed)
    rows["rcri"] = measures.rcri(gap, speed, leader_speed)


def _set_places(rows: Rows, places: list[Frenet], actors: Rows) -> None:
    for name, kind in (("s", float), ("e", float), ("heading_error", float), ("road_id", int), ("lane_id", int)):
        rows[name] = _column(places, name, kind)
    speed = actors["speed"]
    error = rows["heading_error"]
    cos = np.cos(error + actors["slip"])
    sin = np.sin(error + actors["slip"])
    turn = np.tan(actors["steer"]) / actors["wheelbase"] - _column(places, "curvature") * cos
    across = actors["width"] * np.abs(np.cos(error)) + actors["length"] * np.abs(np.sin(error))
    slack = (_column(places, "width") - across) / 2
    rows["tlc"] = measures.time_to_line_crossing(slack, rows["e"], speed * sin, speed**2 * turn * cos)
