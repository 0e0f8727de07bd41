"""The rows of ticks.csv and threats.csv. Ticks are gathered cheaply and laid out in batches."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.ego_measures import MEASURE_NAMES, column, ego_rows, measure_egos
from carla_ssm.risk.measures import Column
from carla_ssm.risk.result import LEVELS, RANK, THREAT_KINDS, Risk
from carla_ssm.risk.tick import Tick
from carla_ssm.road import Frenet
from carla_ssm.runlog.layout import NOBODY, CsvLayout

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
_NOWHERE = Frenet._make([math.nan] * len(Frenet._fields))._replace(road_id=NOBODY, lane_id=NOBODY)

Rows = NDArray[np.void]


class Batch:
    def __init__(self) -> None:
        self._ticks: list[Tick] = []
        self._odometers = _Odometers()
        self.waiting = 0  # rows of TICKS

    def add(self, tick: Tick) -> None:
        self._ticks.append(tick.without_forecasts())
        self.waiting += len(tick.risks)

    def take(self) -> tuple[Rows, Rows]:
        """The rows of TICKS and THREATS since the last call."""
        ticks = self._ticks
        self._ticks = []
        self.waiting = 0
        risks = [risk for tick in ticks for risk in tick.risks]
        counts = [len(tick.risks) for tick in ticks]
        actors = ego_rows((tick.scene, tick.risks) for tick in ticks)
        rows = np.empty(len(risks), TICKS.dtype)
        rows["time"] = np.repeat([tick.scene.time for tick in ticks], counts)
        rows["frame"] = np.repeat([tick.scene.frame for tick in ticks], counts)
        _set_actors(rows, actors)
        _set_risks(rows, risks)
        rows["distance"] = self._odometers.advance(ticks, rows["speed"])
        measures = measure_egos(risks, actors)  # as each tick's own, but for all at once, which is quicker
        for name in MEASURE_NAMES:
            rows[name] = measures[name]
        _set_frenets(rows, [risk.frenet or _NOWHERE for risk in risks])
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


def _set_actors(rows: Rows, actors: Rows) -> None:
    for name in _FROM_ACTOR:
        rows[name] = actors[name]
    rows["torque_source"] = np.isfinite(actors["torque"]) * (1 + actors["torque_estimated"])


def _set_risks(rows: Rows, risks: list[Risk]) -> None:
    rows["ego"] = column(risks, "ego", int)
    rows["t_c"] = column(risks, "t_c")
    rows["ttc"] = column(risks, "ttc")
    rows["alert"] = [RANK[risk.alert] for risk in risks]
    rows["leader"] = [risk.leader.other if risk.leader else NOBODY for risk in risks]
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
        table[name] = column(threats, name)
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


def _set_frenets(rows: Rows, frenets: list[Frenet]) -> None:
    for name, kind in (("s", float), ("e", float), ("heading_error", float), ("road_id", int), ("lane_id", int)):
        rows[name] = column(frenets, name, kind)
