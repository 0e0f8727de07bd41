"""How much noise there is in each actor's positions."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.tracks import by_track, positions
from carla_ssm.sources.trajectories.samples import Samples

NOISY = 0.005  # m. Rounding to centimetres stays below it
_POINTS = 6  # in a fifth difference, of which real motion leaves next to nothing
_MAX_SPAN = 2.6  # s over those points. With sparser samples, noise cannot be told from driving
_FLOOR = 1e-4  # m
_LOG_BIAS = (math.log(2) - np.euler_gamma) / 2  # the mean logarithm of the length of a standard normal vector


def measure_noise(chunks: Iterable[Samples], actors: int) -> NDArray[np.float64]:
    """The standard deviation [m] along each axis, by index in the registry; nan where it cannot be told.

    It comes from a geometric mean, which a crash or a teleport barely moves. Errors that drift slowly are not seen.
    """
    sums = np.zeros(actors)
    counts = np.zeros(actors)
    for tracks in map(by_track, chunks):
        if len(tracks) >= _POINTS:
            owners, sizes = _differences(tracks)
            np.add.at(sums, owners, np.log(np.maximum(sizes, _FLOOR)))
            np.add.at(counts, owners, 1)
    return np.exp(sums / np.where(counts >= 3, counts, math.nan) - _LOG_BIAS)


def _differences(tracks: Samples) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Divided differences, scaled so that noise keeps its size, and whose each is. Standing still is left out."""
    actors = sliding_window_view(tracks["actor"], _POINTS)
    times = sliding_window_view(tracks["time"], _POINTS)
    points = sliding_window_view(positions(tracks), _POINTS)
    usable = (
        (actors[:, 0] == actors[:, -1]) & (times[:, -1] - times[:, 0] < _MAX_SPAN) & (points[:, 0] != points[:, -1])
    )
    times = times[usable].T
    moves = (points[usable] - points[usable, :1]).T
    weights = np.ones(times.shape)
    for point in range(_POINTS):
        for other in range(_POINTS):
            if other != point:
                weights[point] /= times[point] - times[other]
    sizes = np.abs((weights * moves).sum(axis=0)) / np.sqrt((weights**2).sum(axis=0))
    known = np.isfinite(sizes)
    return actors[usable, 0][known], sizes[known]
