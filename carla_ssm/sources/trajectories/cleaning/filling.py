"""Filling short gaps in a track from the samples on both sides."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.tracks import by_track, chord_velocities, excerpts, positions
from carla_ssm.sources.trajectories.samples import Samples

FILLED = 0  # the line of a sample that is not in the file
_INTERPOLATED = ("z", "speed", "vx", "vy", "accel", "yaw_rate")

Indices = NDArray[np.intp]


def filled(chunks: Iterable[Samples], longest: float, jitter: float, over_blanks: bool) -> Iterator[Samples]:
    """Give an actor a sample at each of the others' instants between two of its own, at most `longest` [s] apart.

    Times within `jitter` [s] are one instant. With `over_blanks`, a row with no position counts as a gap too.
    """
    for excerpt in excerpts(chunks, 2 * longest):
        samples = excerpt.samples
        starts = np.flatnonzero(np.diff(samples["time"], prepend=-math.inf) > jitter)
        tracks = by_track(samples[np.isfinite(positions(samples))] if over_blanks else samples)
        velocities = chord_velocities(tracks)
        instants = np.searchsorted(samples["time"][starts], tracks["time"], "right") - 1
        is_short = np.isfinite(velocities) & (np.diff(tracks["time"]) <= longest + 1e-6)
        missing = np.where(is_short, np.maximum(np.diff(instants) - 1, 0), 0)
        before = np.repeat(np.arange(len(missing)), missing)
        nth = np.arange(len(before)) - np.repeat(np.cumsum(missing) - missing, missing)
        others = samples[starts[instants[before] + 1 + nth]]
        added = _between(tracks, _slopes(tracks, velocities), before, others["time"])
        added["frame"] = others["frame"]
        yield excerpt.core(np.concatenate([added, samples]))  # Of two rows at one instant, the first is used.


def _slopes(tracks: Samples, velocities: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The velocity at each sample: as stated, else that of the parabola through it and its neighbours."""
    chords = np.pad(velocities, 1, constant_values=math.nan)
    steps = np.pad(np.abs(np.diff(tracks["time"])) + 1e-9, 1, constant_values=1.0)
    incoming = np.where(np.isnan(chords[:-1]), chords[1:], chords[:-1])
    outgoing = np.where(np.isnan(chords[1:]), incoming, chords[1:])
    share = steps[:-1] / (steps[:-1] + steps[1:])
    derived = incoming + (outgoing - incoming) * share
    stated = tracks["vx"] + 1j * tracks["vy"]
    slopes: NDArray[np.complex128] = np.where(np.isfinite(stated), stated, derived[: len(tracks)])
    return slopes


def _between(tracks: Samples, slopes: NDArray[np.complex128], before: Indices, times: NDArray[np.float64]) -> Samples:
    """Positions lie on a cubic Hermite curve, which follows a bend or a stop. The rest changes evenly."""
    first = tracks[before]
    last = tracks[before + 1]
    span = last["time"] - first["time"]
    share = (times - first["time"]) / span
    move = positions(last) - positions(first)
    bulge = (1 - share) * (slopes[before] * span - move) - share * (slopes[before + 1] * span - move)
    position = positions(first) + share * move + share * (1 - share) * bulge
    turn = (last["heading"] - first["heading"] + math.pi) % math.tau - math.pi
    added = first.copy()
    added["time"] = times
    added["line"] = FILLED
    added["x"] = position.real
    added["y"] = position.imag
    added["heading"] += share * turn
    for name in _INTERPOLATED:
        added[name] += share * (last[name] - first[name])
    return added
