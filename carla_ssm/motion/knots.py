"""Turning sampled motion, from an integrator or a planner, into a Forecast's segments."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.motion.exact import network_of
from carla_ssm.motion.forecast import SEGMENT, Forecast
from carla_ssm.motion.ground import ground_after, ground_under, heights
from carla_ssm.motion.segments import FASTEST, FURTHEST, Knot, set_heights, set_hermite
from carla_ssm.road import Road
from carla_ssm.road.tables import Network

Knots = NDArray[np.float64]  # (n, 7), the fields of Knot. A time may repeat, where the rates jump


def with_knots(
    forecast: Forecast, actors: NDArray[np.void], road: Road | None, by_row: Mapping[int, Knots]
) -> Forecast:
    """A copy in which these rows move through their knots. Knots that make no sense leave the actor unreadable."""
    tracks = forecast.tracks.copy()
    parts = [forecast.segments]
    used = len(forecast.segments)
    for row, knots in by_row.items():
        segments = np.empty(len(knots), SEGMENT)
        count = 0
        if (abs(knots[:, :4]) < FURTHEST).all() and (abs(knots[:, 4:]) < FASTEST).all():
            count = _lay(actors[row : row + 1], network_of(road), np.ascontiguousarray(knots), segments)
        tracks["first"][row] = used
        tracks["end"][row] = used + count
        parts.append(segments[:count])
        used += count
    return Forecast(np.concatenate(parts), tracks)


def standing_until(knots: Knots, horizon: float) -> Knots:
    """These knots, and then rest at the last of them."""
    rest = np.array([[time, *knots[-1, 1:4], 0.0, 0.0, 0.0] for time in (knots[-1, 0], horizon)])
    return np.concatenate([knots, rest])


@kernel
def _lay(actors: Rows, network: Network, knots: Knots, segments: Rows) -> int:
    ground = ground_under(actors[0], network, math.cos(knots[0, 3]), math.sin(knots[0, 3]))
    used = 0
    for index in range(len(knots) - 1):
        one = knots[index]
        two = knots[index + 1]
        start = Knot(one[0], one[1], one[2], one[3], one[4], one[5], one[6])
        end = Knot(two[0], two[1], two[2], two[3], two[4], two[5], two[6])
        if end.time > start.time:
            set_hermite(segments[used], start, end)
            cos = math.cos(end.heading)
            sin = math.sin(end.heading)
            ahead = (end.x - start.x) * cos + (end.y - start.y) * sin
            following = ground_after(ground, network, ahead, end.x, end.y, cos, sin)
            z, z_end, also = heights(actors[0], ground, following)
            set_heights(segments[used], z, z_end, also)
            ground = following
            used += 1
    return used
