"""Rectangles around where a forecast takes an actor, for telling cheaply that two cannot meet."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast, SegmentRow, horizon_of, motion_at, segments_of

SLICES = 6  # of the horizon, each with its own rectangle

Rectangle = tuple[float, float, float, float]  # m: west, south, east, north
NOWHERE: Rectangle = (math.inf, math.inf, -math.inf, -math.inf)


@inlined
def stray(segment: SegmentRow, duration: float) -> float:
    """The most [m] that the path can be from its chord."""
    return float(1e-5 + duration * min(segment.most_accel * duration / 8, segment.most_speed / 2))


@inlined
def swept(segment: SegmentRow, reach: float, start: float, end: float) -> Rectangle:
    """Around all that is within `reach` of the path."""
    first, last = motion_at(segment, start), motion_at(segment, end)
    margin = reach + stray(segment, end - start)
    west, east = min(first.x, last.x) - margin, max(first.x, last.x) + margin
    return west, min(first.y, last.y) - margin, east, max(first.y, last.y) + margin


@inlined
def union(one: Rectangle, two: Rectangle) -> Rectangle:
    return min(one[0], two[0]), min(one[1], two[1]), max(one[2], two[2]), max(one[3], two[3])


@inlined
def overlap(one: Rectangle, two: Rectangle) -> bool:
    return (one[0] <= two[2]) & (two[0] <= one[2]) & (one[1] <= two[3]) & (two[1] <= one[3])


@inlined
def rectangle(bounds: NDArray[np.float64]) -> Rectangle:
    return bounds[0], bounds[1], bounds[2], bounds[3]


@inlined
def store(bounds: NDArray[np.float64], value: Rectangle) -> None:
    bounds[0], bounds[1], bounds[2], bounds[3] = value


@subroutine
def sweep_slices(forecast: Forecast, row: int, slices: NDArray[np.float64]) -> Rectangle:
    """Fill slices (n, 4) with where an actor is, and return their union. One with no future is nowhere."""
    segments = segments_of(forecast, row)
    reach = forecast.tracks[row].reach
    length = horizon_of(forecast, row) / len(slices)
    index = 0
    whole = NOWHERE
    for part in range(len(slices)):
        start = part * length
        end = (part + 1) * length
        bounds = NOWHERE
        while length > 0:
            segment = segments[index]
            bounds = union(bounds, swept(segment, reach, max(segment.start, start), min(segment.end, end)))
            if segment.end >= end or index == len(segments) - 1:
                break
            index += 1
        store(slices[part], bounds)
        whole = union(whole, bounds)
    return whole
