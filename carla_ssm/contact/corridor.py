"""The broad phase for road edges: where along a forecast a piece of edge may be touched at all."""

import math
from typing import NamedTuple

from carla_ssm.jit import Record, inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast, Motion, SegmentRow, TrackRow, motion_at, segments_of
from carla_ssm.motion.forecast.sweeps import Rectangle, overlap, stray
from carla_ssm.road.lookup import buckets, cell, item_in, left_of
from carla_ssm.road.tables import Edges

STRETCH = 6.0  # m


class Corridor(NamedTuple):
    """A band around a stretch's chord, and a rectangle. The whole shape stays inside both."""

    x: float
    y: float
    cos: float
    sin: float
    half_width: float
    bounds: Rectangle


@inlined
def stretch_end(segment: SegmentRow, start: float) -> float:
    return float(min(start + STRETCH / segment.most_speed, segment.end))


@inlined
def corridor_of(segment: SegmentRow, track: TrackRow, now: Motion, later: Motion, duration: float) -> Corridor:
    length = math.sqrt((later.x - now.x) ** 2 + (later.y - now.y) ** 2)
    cos = (later.x - now.x) / length if length > 0 else now.cos
    sin = (later.y - now.y) / length if length > 0 else now.sin
    skew = abs(now.sin * cos - now.cos * sin) + abs(later.sin * cos - later.cos * sin) + segment.most_spin * duration
    extent = min(track.half_width + track.radius + track.reach * skew / 2, track.reach)
    bow = stray(segment, duration)
    margin = track.reach + bow
    west = min(now.x, later.x) - margin
    south = min(now.y, later.y) - margin
    bounds = (west, south, max(now.x, later.x) + margin, max(now.y, later.y) + margin)
    return Corridor(now.x, now.y, cos, sin, extent + bow, bounds)


@inlined
def enters(piece: Record, corridor: Corridor) -> bool:
    one = left_of(corridor, piece.x0, piece.y0)
    two = left_of(corridor, piece.x1, piece.y1)
    if min(one, two) > corridor.half_width or max(one, two) < -corridor.half_width:
        return False
    bounds = (min(piece.x0, piece.x1), min(piece.y0, piece.y1), max(piece.x0, piece.x1), max(piece.y0, piece.y1))
    return overlap(corridor.bounds, bounds)


@subroutine
def next_approach(forecast: Forecast, row: int, edges: Edges, time: float) -> float:
    """The middle [s] of the first stretch from `time` on that any piece enters, on any level; inf if there is none."""
    track = forecast.tracks[row]
    for segment in segments_of(forecast, row):
        if segment.end <= time:
            continue
        now = motion_at(segment, time)
        while time < segment.end:
            end = stretch_end(segment, time)
            later = motion_at(segment, end)
            if _is_entered(corridor_of(segment, track, now, later, end - time), edges):
                return (time + end) / 2
            time = end
            now = later
    return math.inf


@inlined
def _is_entered(corridor: Corridor, edges: Edges) -> bool:
    west, south, east, north = corridor.bounds
    for row in range(cell(south), cell(north) + 1):
        column = cell(west)
        while column <= cell(east):
            first, end, column = buckets(edges.grid, column, cell(east), row)
            for slot in range(first, end):
                if enters(edges.pieces[item_in(edges.grid, slot)], corridor):
                    return True
    return False
