"""A first look through the samples, which settles what a file leaves unsaid by how its actors move."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.sources.estimation.tracking import TOP_SPEED
from carla_ssm.sources.trajectories.columns import FIELDS, Column
from carla_ssm.sources.trajectories.registry import ActorRegistry
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples

_PAIRS_PER_CHUNK = 500  # pairs from each chunk
_MAX_PAIRS = 20_000
_CLEAR_MOVE = 0.02  # m
_MAX_WIDTH = 4.5  # m, of a usual road user
_BASELINE_PER_NOISE = 15.0  # s per m
_UNITS = {
    "ms": "m/s", "mps": "m/s", "kmh": "km/h", "kph": "km/h", "kmph": "km/h", "fts": "ft/s", "cms": "cm/s", "mph": "mph",
    "rad": "radians", "deg": "degrees", "compass": "compass degrees",
}  # fmt: skip


class Spans:
    """When each actor comes and goes, and where and how fast it starts. By index in the registry."""

    def __init__(self, actors: int) -> None:
        self.first = np.full(actors, math.nan)  # s
        self.last = np.full(actors, math.nan)  # s
        self.first_velocity = np.full(actors, complex(math.nan))  # m/s as x + iy, between its first two samples
        self.start = self.first_velocity.copy()  # m

    def add(self, chunk: Samples) -> None:
        actors = chunk["actor"]
        times = chunk["time"]
        positions = chunk["x"] + 1j * chunk["y"]
        self.last[actors] = times
        rows = _each_actors_first(actors, np.isnan(self.first[actors]))
        self.first[actors[rows]] = times[rows]
        self.start[actors[rows]] = positions[rows]
        rows = _each_actors_first(actors, np.isnan(self.first_velocity[actors]) & (times > self.first[actors]))
        self.first_velocity[actors[rows]] = (positions[rows] - self.start[actors[rows]]) / (
            times[rows] - self.first[actors[rows]]
        )


def _each_actors_first(actors: NDArray[np.int32], wanted: NDArray[np.bool_]) -> NDArray[np.intp]:
    rows = np.flatnonzero(wanted)
    return rows[np.unique(actors[rows], return_index=True)[1]]


@dataclass
class UnitEvidence:
    before: Samples  # a selection of samples
    after: Samples  # and of each, the same actor's next, or one a little later
    spans: Spans
    largest_heading: float
    step: float  # s, the usual time between an actor's samples; 0 if none has two
    clear_move: float = _CLEAR_MOVE  # m
    notes: list[str] = field(default_factory=list)

    def moves(self) -> tuple[Samples, NDArray[np.complex128]]:
        """The samples that end a clear move, and the velocity of that move as x + iy."""
        move = self.after["x"] - self.before["x"] + 1j * (self.after["y"] - self.before["y"])
        moved = np.abs(move) > self.clear_move
        return self.after[moved], (move / (self.after["time"] - self.before["time"]))[moved]


def prescan(chunks: Iterable[Samples], registry: ActorRegistry, noise: float = 0.0) -> UnitEvidence:
    """With `noise` [m] in the positions, moves are taken over a longer time, and must be longer to count."""
    baseline = min(_BASELINE_PER_NOISE * noise, 1.0)
    before = [np.empty(0, SAMPLE)]
    after = [np.empty(0, SAMPLE)]
    steps: list[float] = []
    largest = 0.0
    spans = Spans(len(registry.entries))
    for chunk in chunks:
        spans.add(chunk)
        largest = float(np.fmax.reduce(np.abs(chunk["heading"]), initial=largest))
        order = np.argsort(chunk["actor"], kind="stable")
        actors = chunk["actor"][order]
        intervals = np.diff(chunk["time"][order])
        twice = np.flatnonzero((np.diff(actors) == 0) & (intervals == 0))
        pairs = np.flatnonzero((np.diff(actors) == 0) & (intervals > 0))
        _refuse_two_positions(chunk.take(order[twice]), chunk.take(order[twice + 1]), registry)
        if len(pairs) and len(before) * _PAIRS_PER_CHUNK < _MAX_PAIRS:
            pairs = pairs[:: 1 + len(pairs) // _PAIRS_PER_CHUNK]
            steps += intervals[pairs].tolist()
            stride = max(1, round(baseline / np.median(intervals[pairs])))
            lasts = np.searchsorted(actors, actors[pairs], "right") - 1
            before.append(chunk.take(order[pairs]))
            after.append(chunk.take(order[np.minimum(pairs + stride, lasts)]))
    step = float(np.median(steps)) if steps else 0.0
    return UnitEvidence(
        np.concatenate(before), np.concatenate(after), spans, largest, step, max(_CLEAR_MOVE, 8 * noise)
    )


def _refuse_two_positions(firsts: Samples, seconds: Samples, registry: ActorRegistry) -> None:
    """A row that is merely repeated is harmless."""
    for index in np.flatnonzero(np.hypot(firsts["x"] - seconds["x"], firsts["y"] - seconds["y"]) > 1e-3)[:1]:
        first = firsts[index]
        lines = sorted((firsts["line"][index], seconds["line"][index]))
        raise InputError(
            f"lines {lines[0]} and {lines[1]}: actor {registry.entries[first['actor']].name} is in two places at time "
            f"{first['time']:g}. Name the column that tells actors apart with --column id=NAME, or recordings with "
            "--column case=NAME"
        )


def check_time(evidence: UnitEvidence, columns: Mapping[str, Column]) -> None:
    if "time" in columns and not columns["time"].unit and evidence.step >= 10:
        raise InputError(f"its samples are {evidence.step:g} apart in time: give the unit, as in --column time=NAME:ms")


def check_positions(evidence: UnitEvidence) -> None:
    starts = evidence.spans.start[np.isfinite(evidence.spans.start)]
    velocities = evidence.moves()[1]
    if len(velocities) > 2 and (usual := float(np.median(np.abs(velocities)))) > TOP_SPEED:
        raise InputError(f"its actors move at {usual:.0f} m/s: give the units, as in --column x=NAME:cm")
    if not len(velocities) and len(starts) and 0 < np.abs(starts - starts[0]).max() < 0.1:
        raise InputError("its actors stay within 0.1 m of each other: project longitude and latitude to metres")


def check_sizes(evidence: UnitEvidence) -> None:
    """Sizes in feet or centimetres, beside positions in metres, would make everyone collide."""
    widths = evidence.after["width"][evidence.after["width"] > 0]
    if len(widths) and (usual := float(np.median(widths))) > _MAX_WIDTH:
        evidence.notes.append(
            f"its actors are {usual:.3g} m wide; if that is not metres, give the units, as in --column width=NAME:ft"
        )


def units_used(columns: Mapping[str, Column], inferred: Mapping[str, str]) -> dict[str, str]:
    """In words, by field, of those that the file has."""
    used = {}
    for name, si_unit in (
        ("time", "s"),
        ("x", "m"),
        ("heading", "rad"),
        ("speed", "ms"),
        ("vx", "ms"),
        ("length", "m"),
    ):
        if name in columns:
            unit = columns[name].unit or inferred.get(name, si_unit)
            used[name] = unit if name == "time" else _UNITS.get(unit, unit)
    return used | ({"heading": "quaternions"} if "qw" in columns else {})


def speed_unit(evidence: UnitEvidence, name: str) -> str:
    """The unit in which the speeds, or velocities, agree with the positions."""
    samples, velocities = evidence.moves()
    stated = np.abs(samples["speed"]) if name == "speed" else np.hypot(samples["vx"], samples["vy"])
    usable = stated > 0
    if not usable.any():
        return "ms"
    ratio = float(np.median(np.abs(velocities[usable]) / stated[usable]))
    scales = FIELDS["speed"].units
    if not 1 / 8 < ratio < 8:
        raise InputError(
            f"its positions change {ratio:.3g} times as fast as its speeds say: "
            "give the units, as in --column time=NAME:ms or --column x=NAME:cm"
        )
    unit = next((unit for unit in ("ms", "kmh", "mph") if abs(ratio / scales[unit] - 1) < 0.06), None)
    if unit is None and not 0.8 < ratio < 1.25:
        evidence.notes.append(f"positions change {ratio:.2f} times as fast as the speeds say; both are read as metric")
    elif unit and unit != "ms":
        evidence.notes.append(f"speeds are read as {_UNITS[unit]}, which agrees with the positions")
    return unit or "ms"


def is_accel_unsigned(evidence: UnitEvidence) -> bool:
    """Many scripts log the length of the acceleration vector, which would read braking as speeding up."""
    before = _stated_speeds(evidence.before)
    after = _stated_speeds(evidence.after)
    accels = evidence.after["accel"]
    return bool(((after < before) & (accels > 0.5)).sum() > 2 and not (accels < 0).any())


def _stated_speeds(samples: Samples) -> NDArray[np.float64]:
    return np.fmax(np.abs(samples["speed"]), np.hypot(samples["vx"], samples["vy"]))  # type: ignore[no-any-return]


def heading_unit(evidence: UnitEvidence) -> str:
    """The unit in which the headings point along the way travelled, forwards or in reverse."""
    samples, velocities = evidence.moves()
    known = np.isfinite(samples["heading"])
    units = ("rad", "deg", "compass") if evidence.largest_heading < 2 * math.tau else ("deg", "compass", "rad")
    if not known.any():
        return _noted(evidence, units[0])
    errors = {unit: to_radians(samples["heading"][known], unit) - np.angle(velocities[known]) for unit in units}
    mismatch = {unit: float(np.mean(np.abs(np.sin(error)))) for unit, error in errors.items()}
    best = next(unit for unit in units if mismatch[unit] < min(mismatch.values()) + 0.01)
    if mismatch[best] > 0.4:
        raise InputError(
            "its headings do not point where its actors go, in radians, degrees or compass degrees: give the unit, "
            "as in --column heading=NAME:deg, or have them derived from the positions with --column heading="
        )
    return _noted(evidence, best)


def _noted(evidence: UnitEvidence, unit: str) -> str:
    if unit != "rad":
        evidence.notes.append(f"headings are read as {_UNITS[unit]}")
    return unit


def to_radians(headings: NDArray[np.float64], unit: str) -> NDArray[np.float64]:
    return headings * FIELDS["heading"].units[unit] + (math.pi / 2 if unit == "compass" else 0.0)


def fits_mirrored(evidence: UnitEvidence, road: Road) -> bool | None:
    """Whether the positions lie on the map with y negated, as CARLA's do, or as they are. None if it is not clear."""
    samples = evidence.after[:: 1 + len(evidence.after) // 100]
    shares = []
    for sign in (1, -1):
        poses = np.full((len(samples), 4), math.nan)
        poses[:, 0] = samples["x"]
        poses[:, 1] = sign * samples["y"]
        frenets = road.to_frenets(poses, [None] * len(poses))
        on_road = sum(frenet is not None and abs(frenet.e) < frenet.width for frenet in frenets)
        shares.append(on_road / max(len(frenets), 1))
    return shares[1] > shares[0] if abs(shares[1] - shares[0]) > 0.5 else None
