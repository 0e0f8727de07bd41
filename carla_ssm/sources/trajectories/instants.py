"""Samples grouped into the instants that become scenes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.cleaner import jitter
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples


class Instant(NamedTuple):
    time: float
    frame: int | None  # if the file numbers them
    samples: Samples  # one for each actor, by id


def instants(contents: Contents, ids: NDArray[np.int64], solid: NDArray[np.bool_]) -> Iterator[Instant]:
    """`ids` and `solid` are by index in the registry. What is not solid, such as a sensor, is left out."""
    for samples in _simultaneous(contents.chunks(), solid, jitter(contents.prescan.step)):
        time = float(samples["time"][0])
        frame = float(samples["frame"][0])
        samples = samples.take(np.argsort(ids[samples["actor"]], kind="stable"))
        repeated = np.flatnonzero(samples["actor"][1:] == samples["actor"][:-1]) + 1
        if len(repeated):
            samples = np.delete(samples, repeated)
        yield Instant(time, int(frame) if abs(frame) < 2**53 else None, samples)


def _simultaneous(chunks: Iterator[Samples], solid: NDArray[np.bool_], tolerance: float) -> Iterator[Samples]:
    rest = np.empty(0, SAMPLE)
    for chunk in chunks:
        rest = np.concatenate([rest, chunk[solid[chunk["actor"]]]])
        times = rest["time"].copy()
        start = 0
        while start < len(times) and (end := times.searchsorted(times[start] + tolerance, "right")) < len(times):
            yield rest[start:end]
            start = int(end)
        rest = rest[start:]
    if len(rest):
        yield rest
