"""A stream of samples seen track by track, with enough of the past and the future around each."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.estimation.filters import GRIP
from carla_ssm.sources.estimation.tracking import TELEPORT_DISTANCE, TOP_SPEED
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples


class Excerpt(NamedTuple):
    """The samples from `start` until before `end`, with a margin of others on both sides. They are in order of time."""

    samples: Samples
    start: float  # s
    end: float

    def core(self, samples: Samples) -> Samples:
        """Those that are not in the margin, in order of time."""
        inside = samples[(samples["time"] >= self.start) & (samples["time"] < self.end)]
        return inside.take(np.argsort(inside["time"], kind="stable"))


def excerpts(chunks: Iterable[Samples], margin: float) -> Iterator[Excerpt]:
    samples = np.empty(0, SAMPLE)
    start = -math.inf
    for chunk in filter(len, chunks):
        samples = np.concatenate([samples, chunk])
        end = samples["time"][-1] - margin
        if end > max(start, samples["time"][0]) + margin:
            yield Excerpt(samples, start, end)
            samples = samples[samples["time"] >= end - margin]
            start = end
    yield Excerpt(samples, start, math.inf)


def by_track(samples: Samples) -> Samples:
    """Samples in order of time, put in order of actor and then time, without repeated rows."""
    tracks = samples.take(np.argsort(samples["actor"], kind="stable"))
    is_new = np.ones(len(tracks), bool)
    is_new[1:] = (np.diff(tracks["actor"]) != 0) | (np.diff(tracks["time"]) > 0)
    return tracks if is_new.all() else tracks[is_new]


def positions(samples: Samples) -> NDArray[np.complex128]:
    return samples["x"] + 1j * samples["y"]  # type: ignore[no-any-return]


def chord_velocities(tracks: Samples) -> NDArray[np.complex128]:
    """From each sample to the next, as x + iy. It is nan where the track ends, or the actor was teleported."""
    steps = np.where(np.diff(tracks["actor"]) == 0, np.diff(tracks["time"]), math.nan)
    with np.errstate(invalid="ignore"):
        velocities = np.diff(positions(tracks)) / steps
    around = np.pad(velocities, 1, constant_values=math.nan)
    change = np.fmin(np.abs(velocities - around[:-2]), np.abs(velocities - around[2:]))
    velocities[(change * steps > tolerance(steps)) | (np.abs(velocities) > TOP_SPEED)] = math.nan
    return velocities


def tolerance(step: NDArray[np.float64] | float) -> NDArray[np.float64] | float:
    """How far [m] driving can take an actor, in this time, from where its velocity would."""
    return TELEPORT_DISTANCE + GRIP * step**2 / 2
