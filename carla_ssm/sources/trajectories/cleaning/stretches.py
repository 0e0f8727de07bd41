"""Tracks cut into seconds, over which noise and stepwise positions average out."""

import math
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.tracks import by_track, chord_velocities
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples

_STRETCH = 1.0  # s

Number = TypeVar("Number", np.float64, np.complex128)


class Stretches:
    """Its results are by stretch. One with a teleport or a blank in it is nan, and so tells nothing."""

    def __init__(self, tracks: Samples) -> None:
        self.tracks = tracks
        self.velocities = chord_velocities(tracks)  # m/s as x + iy, from each sample to the next
        self._steps = np.flatnonzero(np.diff(tracks["actor"]) == 0)
        actors = tracks["actor"][self._steps]
        seconds = tracks["time"][self._steps] // _STRETCH
        self._firsts = np.flatnonzero((np.diff(actors, prepend=-1) != 0) | (np.diff(seconds, prepend=math.nan) != 0))
        self._durations = np.diff(tracks["time"])[self._steps]
        self._durations[self._durations > 2 * _STRETCH] = math.nan  # Too much can happen between such samples.
        self.starts = tracks[self._steps[self._firsts]]
        self.travelled = self.integral(self.velocities)  # m as x + iy
        self.forward = (self.travelled * np.exp(-1j * self.starts["heading"])).real  # m along the first heading

    def integral(self, rates: NDArray[Number]) -> NDArray[Number]:
        """Over time, of what is given from each sample to the next."""
        return np.add.reduceat(rates[self._steps] * self._durations, self._firsts)

    def total(self, changes: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of what is given from each sample to the next."""
        return np.add.reduceat(changes[self._steps], self._firsts)


def midway(values: NDArray[Number]) -> NDArray[Number]:
    """Between each sample and the next."""
    return np.asarray((values[:-1] + values[1:]) / 2)


def turns(directions: NDArray[np.complex128]) -> NDArray[np.float64]:
    """From each sample to the next [rad]."""
    return np.angle(directions[1:] * directions[:-1].conj())


def in_stretches(chunks: Iterable[Samples]) -> Iterator[Stretches]:
    """Each chunk, with every actor's last sample of the chunk before."""
    last = np.empty(0, SAMPLE)
    for chunk in filter(len, chunks):
        tracks = by_track(np.concatenate([last[np.isin(last["actor"], chunk["actor"])], chunk]))
        last = tracks[np.diff(tracks["actor"], append=-1) != 0]
        yield Stretches(tracks)
