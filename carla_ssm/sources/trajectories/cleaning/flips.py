"""Headings that are half a turn off, as a tracker gives when it cannot tell a box's front from its back."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.samples import Samples

_JUMP = 2.5  # rad from one sample to the next
_LONGEST_STEP = 1.0  # s. In a longer one, a vehicle can turn about
_CLEAR_MOVE = 1.0  # m
_TOP_REVERSE = 8.0  # m/s. What goes backwards faster, on the whole, faces the other way


@dataclass
class _Run:
    """A part of a track over which the heading does not jump."""

    start: float  # s
    duration: float = 0.0
    forward: float = 0.0  # m along the heading


class Flips:
    """Give it every chunk with `add`, and then `finish`."""

    def __init__(self, is_wheeled: NDArray[np.bool_]) -> None:
        self._is_wheeled = is_wheeled
        self._runs: dict[int, list[_Run]] = defaultdict(lambda: [_Run(-math.inf)])
        self._flipped: dict[int, tuple[NDArray[np.float64], NDArray[np.bool_]]] = {}  # by actor: from when, and whether

    @property
    def actors(self) -> list[int]:
        """Those that have any, by index in the registry."""
        return list(self._flipped)

    def add(self, tracks: Samples, velocities: NDArray[np.complex128]) -> None:
        """Each step counts for the run that it ends in."""
        is_known = np.isfinite(np.diff(tracks["heading"])) & self._is_wheeled[tracks["actor"][1:]]
        steps = np.flatnonzero((np.diff(tracks["actor"]) == 0) & is_known)
        if not len(steps):
            return
        actors = tracks["actor"][steps]
        durations = np.diff(tracks["time"])[steps]
        jumps = (np.cos(np.diff(tracks["heading"])[steps]) < math.cos(_JUMP)) & (durations <= _LONGEST_STEP + 1e-6)
        forward = np.nan_to_num((velocities[steps] * np.exp(-1j * tracks["heading"][steps + 1])).real) * durations
        firsts = np.flatnonzero(jumps | (np.diff(actors, prepend=-1) != 0))
        parts = zip(firsts, np.add.reduceat(durations, firsts), np.add.reduceat(forward, firsts), strict=True)
        for first, duration, distance in parts:
            runs = self._runs[int(actors[first])]
            if jumps[first]:
                runs.append(_Run(tracks["time"][steps[first] + 1]))
            runs[-1].duration += duration
            runs[-1].forward += distance

    def finish(self) -> None:
        for actor, runs in self._runs.items():
            flipped = _which_are_flipped(runs)
            if any(flipped):
                self._flipped[actor] = np.array([run.start for run in runs]), np.array(flipped)
        self._runs.clear()

    def mend(self, chunk: Samples) -> None:
        """In place. A sign that may have gone with the heading is derived again."""
        for actor in self._flipped.keys() & set(chunk["actor"].tolist()) if self._flipped else ():
            starts, flipped = self._flipped[actor]
            rows = np.flatnonzero(chunk["actor"] == actor)
            rows = rows[flipped[starts.searchsorted(chunk["time"][rows], "right") - 1]]
            chunk["heading"][rows] = chunk["heading"][rows] % math.tau - math.pi
            chunk["speed"][rows] = np.abs(chunk["speed"][rows])
            chunk["accel"][rows] = math.nan


def _which_are_flipped(runs: list[_Run]) -> list[bool]:
    """A run that moves shows it by going backwards. One that stands is the opposite of its neighbour."""
    if len(runs) == 1:
        return [runs[0].forward < -_TOP_REVERSE * runs[0].duration]
    known = {index: run.forward < 0 for index, run in enumerate(runs) if abs(run.forward) > _CLEAR_MOVE}
    if not known:
        durations = [sum(run.duration for run in runs[parity::2]) for parity in (0, 1)]
        known = {0: durations[0] < durations[1]}
    first = min(known)
    start = known[first] != bool(first % 2)
    return list(
        itertools.accumulate(range(1, len(runs)), lambda last, index: known.get(index, not last), initial=start)
    )
