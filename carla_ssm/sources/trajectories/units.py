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

_KEPT = 500  # pairs from each chunk
_MOST_KEPT = 20_000
_CLEAR_MOVE = 0.02  # m
_UNITS = {"ms": "m/s", "kmh": "km/h", "mph": "mph", "rad": "radians", "deg": "degrees", "compass": "compass degrees"}


class Spans:
    """When each actor comes and goes, and how it sets out. By place in the roster."""

    def __init__(self, actors: int) -> None:
        self.first, self.last = np.full(actors, math.nan), np.full(actors, math.nan)  # s
        self.outset = np.full(actors, complex(math.nan))  # m/s as x + iy, between its first two samples
        self.start = self.outset.copy()  # m

    def add(self, chunk: Samples) -> None:
        actors = chunk["actor"]
        times = chunk["time"]
        places = chunk["x"] + 1j * chunk["y"]
        self.last[actors] = times
        rows = _each_actors_first(actors, np.isnan(self.first[actors]))
        self.first[actors[rows]] = times[rows]
        self.start[actors[rows]] = places[rows]
        rows = _each_actors_first(actors, np.isnan(self.outset[actors]) & (times > self.first[actors]))
        self.outset[actors[rows]] = (places[rows] - self.start[actors[rows]]) / (times[rows] - self.first[actors[rows]])


def _each_actors_first(actors: NDArray[np.int32], wanted: NDArray[np.bool_]) -> NDArray[np.intp]:
    rows = np.flatnonzero(wanted)
    return rows[np.unique(actors[rows], return_index=True)[1]]


@dataclass
class UnitEvidence:
    before: Samples  # a selection of samples
    after: Samples  # and of each, the same actor's next
    spans: Spans
    largest_heading: float
    notes: list[str] = field(default_factory=list)

    @property
    def step(self) -> float:
        """The usual time [s] between an actor's samples; 0 if none has two."""
        return float(np.median(self.after["time"] - self.before["time"])) if len(self.after) else 0.0

    def moves(self) -> tuple[Samples, NDArray[np.complex128]]:
        """The samples that end a clear move, and the velocity of that move as x + iy."""
        way = self.after["x"] - self.before["x"] + 1j * (self.after["y"] - self.before["y"])
        moved = np.abs(way) > _CLEAR_MOVE
        return self.after[moved], (way / (self.after["time"] - self.before["time"]))[moved]


def infer_units(chunks: Iterable[Samples], roster: ActorRegistry) -> UnitEvidence:
    before = [np.empty(0, SAMPLE)]
    after = [np.empty(0, SAMPLE)]
    largest = 0.0
    spans = Spans(len(roster.entries))
    for chunk in chunks:
        spans.add(chunk)
        largest = float(np.fmax.reduce(np.abs(chunk["heading"]), initial=largest))
        order = np.argsort(chunk["actor"], kind="stable")
        same = np.diff(chunk["actor"][order]) == 0
        later = np.diff(chunk["time"][order]) > 0
        twice = np.flatnonzero(same & ~later)
        pairs = np.flatnonzero(same & later)
        _refuse_two_places(chunk.take(order[twice]), chunk.take(order[twice + 1]), roster)
        if len(before) * _KEPT < _MOST_KEPT:
            pairs = pairs[:: 1 + len(pairs) // _KEPT]
            before.append(chunk.take(order[pairs]))
            after.append(chunk.take(order[pairs + 1]))
    return UnitEvidence(np.concatenate(before), np.concatenate(after), spans, largest)


def _refuse_two_places(firsts: Samples, seconds: Samples, roster: ActorRegistry) -> None:
    """A row that is merely repeated is harmless."""
    for place in np.flatnonzero(np.hypot(firsts["x"] - seconds["x"], firsts["y"] - seconds["y"]) > 1e-3)[:1]:
        first = firsts[place]
        lines = sorted((firsts["line"][place], seconds["line"][place]))
        raise InputError(
            f"lines {lines[0]} and {lines[1]}: actor {roster.entries[first['actor']].name} is in two places at time "
            f"{first['time']:g}. Name the column that tells actors apart with --column id=NAME, or recordings with "
            "--column case=NAME"
        )


def check_time(found: UnitEvidence, columns: Mapping[str, Column]) -> None:
    if "time" in columns and not columns["time"].unit and found.step >= 10:
        raise InputError(f"its samples are {found.step:g} apart in time: give the unit, as in --column time=NAME:ms")


def check_positions(found: UnitEvidence) -> None:
    starts = found.spans.start[np.isfinite(found.spans.start)]
    velocities = found.moves()[1]
    if len(velocities) > 2 and (usual := float(np.median(np.abs(velocities)))) > TOP_SPEED:
        raise InputError(f"its actors move at {usual:.0f} m/s: give the units, as in --column x=NAME:cm")
    if not len(velocities) and len(starts) and 0 < np.abs(starts - starts[0]).max() < 0.1:
        raise InputError("its actors stay within 0.1 m of each other: project longitude and latitude to metres")


def speed_unit(found: UnitEvidence, name: str) -> str:
    """The unit in which the speeds, or velocities, agree with the positions."""
    samples, velocities = found.moves()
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
        found.notes.append(f"positions change {ratio:.2f} times as fast as the speeds say; both are read as metric")
    elif unit and unit != "ms":
        found.notes.append(f"speeds are read as {_UNITS[unit]}, which agrees with the positions")
    return unit or "ms"


def is_accel_unsigned(found: UnitEvidence) -> bool:
    """Many scripts log the length of the acceleration vector, which would read braking as speeding up."""
    before, after = (
        np.fmax(np.abs(each["speed"]), np.hypot(each["vx"], each["vy"])) for each in (found.before, found.after)
    )
    accels = found.after["accel"]
    return bool(((after < before) & (accels > 0.5)).sum() > 2 and not (accels < 0).any())


def heading_unit(found: UnitEvidence) -> str:
    """The unit in which the headings point along the way travelled, forwards or in reverse."""
    samples, velocities = found.moves()
    known = np.isfinite(samples["heading"])
    units = ("rad", "deg", "compass") if found.largest_heading < 2 * math.tau else ("deg", "compass", "rad")
    if not known.any():
        return _noted(found, units[0])
    errors = {unit: to_radians(samples["heading"][known], unit) - np.angle(velocities[known]) for unit in units}
    misfit = {unit: float(np.mean(np.abs(np.sin(error)))) for unit, error in errors.items()}
    best = next(unit for unit in units if misfit[unit] < min(misfit.values()) + 0.01)
    if misfit[best] > 0.4:
        raise InputError(
            "its headings do not point where its actors go, in radians, degrees or compass degrees: give the unit, "
            "as in --column heading=NAME:deg, or have them derived from the positions with --column heading="
        )
    return _noted(found, best)


def _noted(found: UnitEvidence, unit: str) -> str:
    if unit != "rad":
        found.notes.append(f"headings are read as {_UNITS[unit]}")
    return unit


def to_radians(headings: NDArray[np.float64], unit: str) -> NDArray[np.float64]:
    return headings * FIELDS["heading"].units[unit] + (math.pi / 2 if unit == "compass" else 0.0)


def fits_mirrored(found: UnitEvidence, road: Road) -> bool | None:
    """Whether the positions lie on the map with y negated, as CARLA's do, or as they are. None if it is not clear."""
    samples = found.after[:: 1 + len(found.after) // 100]
    shares = []
    for sign in (1, -1):
        poses = np.full((len(samples), 4), math.nan)
        poses[:, 0] = samples["x"]
        poses[:, 1] = sign * samples["y"]
        places = road.to_frenets(poses, [None] * len(poses))
        shares.append(sum(place is not None and abs(place.e) < place.width for place in places) / max(len(places), 1))
    return shares[1] > shares[0] if abs(shares[1] - shares[0]) > 0.5 else None
