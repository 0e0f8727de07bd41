"""Turning sampled motion, from an integrator or a planner, into a Forecast's segments."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, inlined, kernel
from carla_ssm.motion.forecast.ground import Ground, ground_after, ground_under, heights, network_of
from carla_ssm.motion.forecast.segments import SEGMENT, Forecast
from carla_ssm.motion.forecast.writing import FASTEST, FURTHEST, Knot, add_segment, set_heights, set_hermite
from carla_ssm.motion.trig import cos_sin
from carla_ssm.packing import copy_rows
from carla_ssm.road import Road
from carla_ssm.road.tables import Network

LOOK_SPACING = 3.0  # m between looks at the road

Knots = NDArray[np.float64]  # (n, 7), the fields of Knot. A time may repeat, where the rates jump


def with_knots(
    forecast: Forecast, actors: NDArray[np.void], road: Road | None, by_row: Mapping[int, Knots]
) -> Forecast:
    """A copy in which these rows move through their knots. Knots that make no sense leave the actor unreadable."""
    changed = enlarged(forecast, sum(map(len, by_row.values())))
    used = len(forecast.segments)
    for row, knots in by_row.items():
        used = join_knots(actors, network_of(road), np.ascontiguousarray(knots), changed, row, used)
    return Forecast(changed.segments[:used], changed.tracks)


def enlarged(forecast: Forecast, extra: int) -> Forecast:
    """A copy with room for more segments. As bytes, it is made many times faster than field by field."""
    segments = np.empty(len(forecast.segments) + extra, SEGMENT)
    segments[: len(forecast.segments)].view(np.uint8)[:] = forecast.segments.view(np.uint8)
    return Forecast(segments, copy_rows(forecast.tracks))


@inlined
def knot_at(knots: Knots, row: int) -> Knot:
    return Knot(knots[row, 0], knots[row, 1], knots[row, 2], knots[row, 3], knots[row, 4], knots[row, 5], knots[row, 6])


@inlined
def makes_sense(knot: Knot) -> bool:
    is_placed = abs(knot.x) + abs(knot.y) + abs(knot.heading) < FURTHEST
    return is_placed & (abs(knot.vx) < FASTEST) & (abs(knot.vy) < FASTEST) & (abs(knot.spin) < FASTEST)


@kernel
def join_knots(actors: Rows, network: Network, knots: Knots, forecast: Forecast, row: int, used: int) -> int:
    """Give an actor new segments from `used` on, and return their end."""
    actor = actors[row]
    track = forecast.tracks[row]
    track.first = track.end = used
    if len(knots) == 0 or not makes_sense(knot_at(knots, 0)):
        return used
    cos, sin = cos_sin(knots[0, 3])
    seen = ground = ground_under(actor, network, cos, sin)
    since_seen = 0.0  # m, signed
    for index in range(len(knots) - 1):
        start = knot_at(knots, index)
        end = knot_at(knots, index + 1)
        if not makes_sense(end):
            track.end = used
            return used
        if end.time <= start.time:
            continue
        segment = add_segment(forecast, row)
        set_hermite(segment, start, end)
        since_seen += (end.x - start.x) * segment.cos + (end.y - start.y) * segment.sin
        following = Ground(seen.level + seen.grade * since_seen, seen.lift, seen.grade, seen.known_level, seen.stride)
        if abs(since_seen) >= LOOK_SPACING:
            cos, sin = cos_sin(end.heading)
            seen = following = ground_after(seen, network, since_seen, (end.x, end.y, cos, sin), False)
            since_seen = 0.0
        z, z_end, also = heights(actor, ground, following)
        set_heights(segment, z, z_end, also)
        ground = following
    return int(track.end)
