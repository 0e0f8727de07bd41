"""Rows that hold no real position: a logger's zeros while an actor is not yet spawned, lost or gone."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.tracks import positions, tolerance
from carla_ssm.sources.trajectories.samples import Samples


class _Point(NamedTuple):
    time: float
    position: complex


@dataclass
class _Stay:
    """An actor's unbroken time on a suspect spot, and its two samples on each side, the nearest first."""

    spot: complex
    start: float
    end: float
    before: list[_Point]
    after: list[_Point] = field(default_factory=list)

    @property
    def is_placeholder(self) -> bool:
        """Whether the actor is elsewhere too, and neither drove here nor drove away."""
        sides = [(points, time) for points, time in ((self.before, self.start), (self.after, self.end)) if points]
        return bool(sides) and not any(self._is_reached(points, time) for points, time in sides)

    def _is_reached(self, points: list[_Point], time: float) -> bool:
        step = time - points[0].time
        if len(points) == 1:  # Its speed is not known.
            return True
        velocity = (points[1].position - points[0].position) / (points[1].time - points[0].time)
        return bool(abs(points[0].position + velocity * step - self.spot) < tolerance(step))


class Placeholders:
    """It knows of none until `find` is called."""

    def __init__(self) -> None:
        self._spots = np.zeros(1, complex)  # that are suspect: the origin, and any that actors share at the start
        self._times: dict[int, list[tuple[float, float]]] = defaultdict(list)  # by actor: from, until
        self._false_start = math.nan  # s

    def find(self, chunks: Callable[[], Iterator[Samples]]) -> None:
        first = next(chunks())
        start = first["time"][0]
        opening = first[first["time"] == start]
        opening = opening[np.unique(opening["actor"], return_index=True)[1]]
        spots, counts = np.unique(positions(opening), return_counts=True)
        self._spots = np.r_[self._spots, spots[counts > 1]]
        suspects = list({actor for chunk in chunks() for actor in chunk["actor"][self._on_spot(chunk)].tolist()})
        if not suspects:
            return
        for actor, stay in self._stays(chunk[np.isin(chunk["actor"], suspects)] for chunk in chunks()):
            if stay.is_placeholder:
                self._times[actor].append((stay.start, stay.end))
        # An actor that starts close to the spot cannot be told by its own jump, but by the others'.
        if any(times[0][0] == start for times in self._times.values()):
            self._false_start = start

    @property
    def actors(self) -> int:
        """How many have such rows."""
        return len(self._times)

    def without(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        for chunk in chunks:
            if self._times:
                rows = np.flatnonzero(self._on_spot(chunk))
                suspect = zip(rows, chunk[["actor", "time"]][rows].tolist(), strict=True)
                chunk = np.delete(chunk, [row for row, sample in suspect if self._holds(*sample)])
            yield chunk

    def _on_spot(self, samples: Samples) -> NDArray[np.bool_]:
        return np.isin(positions(samples), self._spots)

    def _holds(self, actor: int, time: float) -> bool:
        return time == self._false_start or any(start <= time <= end for start, end in self._times.get(actor, ()))

    def _stays(self, chunks: Iterable[Samples]) -> list[tuple[int, _Stay]]:
        spots = set(self._spots.tolist())
        stays = []
        latest: dict[int, _Stay] = {}
        recent: dict[int, list[_Point]] = defaultdict(list)  # each actor's last two since a stay, the latest first
        for chunk in chunks:
            for actor, time, x, y in chunk[["actor", "time", "x", "y"]][np.isfinite(positions(chunk))].tolist():
                point = _Point(time, complex(x, y))
                stay = latest.get(actor)
                if point.position not in spots:
                    _add_point(point, recent[actor], stay)
                elif stay and not stay.after:
                    stay.end = time
                else:
                    latest[actor] = _Stay(point.position, time, time, recent.pop(actor, []))
                    stays.append((actor, latest[actor]))
        return stays


def _add_point(point: _Point, recent: list[_Point], stay: _Stay | None) -> None:
    if recent and recent[0].time == point.time:
        return
    recent[:] = [point, *recent[:1]]
    if stay and len(stay.after) < 2:
        stay.after.append(point)
