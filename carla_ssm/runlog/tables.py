"""The rows of ticks.csv and threats.csv. Ticks are gathered cheaply and laid out in batches."""

import math
from itertools import groupby, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.packing import struct_of
from carla_ssm.risk.measures import EGO_MEASURES, MEASURE_NAMES, Column
from carla_ssm.risk.result import LEVELS, THREAT_KINDS
from carla_ssm.risk.rows import NOBODY, RISK
from carla_ssm.risk.tick import Tick
from carla_ssm.runlog.layout import CsvLayout
from carla_ssm.scene import ACTOR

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
_FROM_RISK = ("ego", "t_c", "ttc", "alert", "unknown")
_FROM_FRENET = ("s", "e", "heading_error", "road_id", "lane_id")
_KIND_CODE = {kind: code for code, kind in enumerate(_KINDS)}
_pack_threat = struct_of(THREATS.dtype).pack

Rows = NDArray[np.void]


class _PackedTick(NamedTuple):
    time: float
    frame: int
    egos: list[int]
    actors: bytes  # rows of ACTOR
    risks: bytes  # rows of RISK
    measures: bytes  # rows of EGO_MEASURES
    threats: bytes  # rows of THREATS


class Batch:
    def __init__(self) -> None:
        self._ticks: list[_PackedTick] = []
        self._odometers = _Odometers()
        self.waiting = 0  # rows of TICKS

    def add(self, tick: Tick) -> None:
        egos = tick.egos
        rows = (tick.ego_rows.tobytes(), tick.risk_rows.tobytes(), tick.measures.tobytes(), _threat_bytes(tick))
        self._ticks.append(_PackedTick(tick.scene.time, tick.scene.frame, egos, *rows))
        self.waiting += len(egos)

    def take(self) -> tuple[Rows, Rows]:
        """The rows of TICKS and THREATS since the last call."""
        ticks = self._ticks
        self._ticks = []
        self.waiting = 0
        counts = [len(tick.egos) for tick in ticks]
        actors = np.frombuffer(b"".join(tick.actors for tick in ticks), ACTOR)
        risks = np.frombuffer(b"".join(tick.risks for tick in ticks), RISK)
        threats = np.frombuffer(bytearray().join(tick.threats for tick in ticks), THREATS.dtype)
        rows = np.empty(len(risks), TICKS.dtype)
        rows["time"] = np.repeat([tick.time for tick in ticks], counts)
        rows["frame"] = np.repeat([tick.frame for tick in ticks], counts)
        _copy(rows, actors, _FROM_ACTOR)
        _copy(rows, risks, _FROM_RISK)
        _copy(rows, risks["frenet"], _FROM_FRENET)
        _copy(rows, np.frombuffer(b"".join(tick.measures for tick in ticks), EGO_MEASURES), MEASURE_NAMES)
        rows["torque_source"] = np.isfinite(actors["torque"]) * (1 + actors["torque_estimated"])
        rows["leader"] = risks["leader"]["other"]
        rows["distance"] = self._odometers.advance(ticks, np.abs(rows["speed"]))
        _name_first_threats(rows, threats, risks["threats"])
        return rows, threats


class _Odometers:
    """Distance is speed summed over time, so that a teleport adds none."""

    def __init__(self) -> None:
        self._readings: dict[int, tuple[float, float]] = {}  # distance [m] and latest speed, by ego
        self._time = math.nan

    def advance(self, ticks: list[_PackedTick], speeds: Column) -> Column:
        distances = np.empty(len(speeds))
        start = 0
        for egos, run in groupby(ticks, lambda tick: tick.egos):
            times = [tick.time for tick in run]
            end = start + len(times) * len(egos)
            distances[start:end] = self._advance(egos, times, speeds[start:end].reshape(len(times), len(egos))).flat
            start = end
        return distances

    def _advance(self, egos: list[int], times: list[float], speeds: Column) -> Column:
        """The speeds, and the distances that it returns, are (times, egos)."""
        before = np.array([self._readings.get(ego, (0.0, math.nan)) for ego in egos]).reshape(-1, 2)
        with np.errstate(all="ignore"):
            half_steps = np.fmax(np.diff([self._time, *times]), 0.0) / 2
            sums = speeds + np.vstack([before[:, 1], speeds[:-1]])
            gains = np.where(sums < math.inf, sums * half_steps[:, None], 0.0)
            gains[0] += before[:, 0]
            distances: Column = gains.cumsum(axis=0)
        self._readings = dict(zip(egos, zip(distances[-1].tolist(), speeds[-1].tolist(), strict=True), strict=True))
        self._time = times[-1]
        return distances


def _threat_bytes(tick: Tick) -> bytes:
    time = tick.scene.time
    rows = [
        (time, risk.ego, _KIND_CODE[kind], NOBODY if other is None else other, t_c, delta_v, x, y, bearing, closing)
        for risk in tick.risks
        if risk.threats
        for kind, other, t_c, delta_v, (x, y), bearing, closing in risk.threats
    ]
    return b"".join(starmap(_pack_threat, rows))


def _copy(rows: Rows, source: Rows, names: tuple[str, ...]) -> None:
    for name in names:
        rows[name] = source[name]


def _name_first_threats(rows: Rows, threats: Rows, counts: NDArray[np.int64]) -> None:
    threatened = np.flatnonzero(counts)
    firsts = threats.take((counts.cumsum() - counts)[threatened])
    for name, theirs, none in (
        ("threat_kind", "kind", _KIND_CODE[""]),
        ("threat_id", "other", NOBODY),
        ("delta_v", "delta_v", math.nan),
    ):
        rows[name] = none
        rows[name][threatened] = firsts[theirs]
