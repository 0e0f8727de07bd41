"""One stretch of a forecast against the straight pieces of edge near it, by the same test as any other shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import TOUCHING, Body, body_at, clearance, nearest_parts, settle, touch_point
from carla_ssm.contact.corridor import corridor_of, enters
from carla_ssm.jit import Record, inlined, subroutine
from carla_ssm.motion.forecast.segments import Motion, SegmentRow, TrackRow, motion_at
from carla_ssm.road.lookup import bucket, cell, item_in, left_of, ray_exit
from carla_ssm.road.tables import LEVEL_GAP, Edges


class Plane(NamedTuple):
    """The road's surface around a point."""

    x: float
    y: float
    z: float
    slope_x: float
    slope_y: float


class Stretch(NamedTuple):
    start: float  # s
    end: float
    start_plane: Plane  # A piece well above both planes, or well below both, is on another level.
    end_plane: Plane
    forwards: int  # −1 if the ego has turned round within its road, so that the road's left is now on its right


class Touch(NamedTuple):
    time: float  # s; inf if nothing is touched
    piece: int  # index into the pieces, or −1
    side: int  # 0 for the left edge, 1 for the right
    x: float
    y: float
    speed: float  # m/s, square to the edge
    distance: float  # m from the ego's centre to the piece


@inlined
def no_touch() -> Touch:
    return Touch(math.inf, -1, 0, 0.0, 0.0, 0.0, math.inf)


@subroutine
def first_touch(
    segment: SegmentRow, track: TrackRow, stretch: Stretch, edges: Edges, followed_by: NDArray[np.int64], earlier: Touch
) -> tuple[Touch, float]:
    """The first touch in this stretch, and when the ego's centre leaves the road in it, or inf.

    After an `earlier` touch, only the opposite edge counts.
    """
    duration = stretch.end - stretch.start
    body = body_at(segment, track, stretch.start)
    now = body.motion
    later = motion_at(segment, stretch.end)
    corridor = corridor_of(segment, track, now, later, duration)
    bounds = corridor.bounds
    touch = no_touch()
    departure = math.inf
    for row in range(cell(bounds[1]), cell(bounds[3]) + 1):
        for column in range(cell(bounds[0]), cell(bounds[2]) + 1):
            first, last = bucket(edges.grid, column, row)
            for slot in range(first, last):
                index = item_in(edges.grid, slot)
                piece = edges.pieces[index]
                if not enters(piece, corridor):
                    continue
                if followed_by[piece.owner] != followed_by[-1] or not _is_on_level(piece, stretch):
                    continue
                share = ray_exit(piece, now.x, now.y, later.x - now.x, later.y - now.y)
                if share <= 1:
                    departure = min(departure, stretch.start + share * duration)
                if earlier.piece < 0 or _is_opposite(piece, edges.pieces[earlier.piece], earlier, body, stretch):
                    touch = _sooner_touch(segment, track, body, stretch, piece, index, touch)
    return touch, departure


@inlined
def _height_above(plane: Plane, piece: Record) -> float:
    dx = (piece.x0 + piece.x1) / 2 - plane.x
    dy = (piece.y0 + piece.y1) / 2 - plane.y
    return float(piece.z - plane.z - plane.slope_x * dx - plane.slope_y * dy)


@inlined
def _is_on_level(piece: Record, stretch: Stretch) -> bool:
    one = _height_above(stretch.start_plane, piece)
    two = _height_above(stretch.end_plane, piece)
    return min(one, two) < LEVEL_GAP and max(one, two) > -LEVEL_GAP


@inlined
def _piece_body(piece: Record) -> Body:
    half = math.sqrt((piece.x1 - piece.x0) ** 2 + (piece.y1 - piece.y0) ** 2) / 2
    cos = (piece.x1 - piece.x0) / (2 * half)
    sin = (piece.y1 - piece.y0) / (2 * half)
    still = Motion((piece.x0 + piece.x1) / 2, (piece.y0 + piece.y1) / 2, 0.0, 0.0, cos, sin, 0.0)
    return Body(still, half, 0.0, 0.0, 1, 0.0, half, 0.0, 0.0, 0.0)


@inlined
def _nearest_point(edge: Body, x: float, y: float) -> tuple[float, float]:
    middle = edge.motion
    along = (x - middle.x) * middle.cos + (y - middle.y) * middle.sin
    along = min(max(along, -edge.half_length), edge.half_length)
    return middle.x + along * middle.cos, middle.y + along * middle.sin


@inlined
def _is_opposite(piece: Record, touched: Record, earlier: Touch, body: Body, stretch: Stretch) -> bool:
    """Whether a piece is across the road from an earlier touch, and not more of the same corner or island."""
    edge = _piece_body(piece)
    line = edge.motion
    now = body.motion
    is_right_edge = stretch.forwards * (line.cos * now.cos + line.sin * now.sin) > 0
    if is_right_edge == (earlier.side == 1) or left_of(line, now.x, now.y) <= 0:
        return False
    x, y = _nearest_point(edge, earlier.x, earlier.y)
    apart = math.hypot(x - earlier.x, y - earlier.y)
    other = _piece_body(touched).motion
    faces_it = line.cos * other.cos + line.sin * other.sin < -0.5
    return apart > 2 * body.reach or (faces_it and apart > body.half_width + body.radius)


@inlined
def _sooner_touch(
    segment: SegmentRow, track: TrackRow, body: Body, stretch: Stretch, piece: Record, index: int, best: Touch
) -> Touch:
    """The touch of this piece, if it comes before `best`. Of pieces touched at once, the nearest to the centre wins."""
    edge = _piece_body(piece)
    time = stretch.start
    gap, step = clearance(edge, body)
    while gap > TOUCHING:
        time += step
        if time > min(stretch.end, best.time):
            return best
        body = body_at(segment, track, time)
        gap, step = clearance(edge, body)
    time = settle(time, step)
    now = body.motion
    near_x, near_y = _nearest_point(edge, now.x, now.y)
    distance = math.hypot(near_x - now.x, near_y - now.y)
    if (time, distance) >= (best.time, best.distance):
        return best
    side = 0 if stretch.forwards * left_of(now, near_x, near_y) > 0 else 1
    x, y = touch_point(body, edge)
    return Touch(time, index, side, x, y, _speed_into(edge, body), distance)


@inlined
def _speed_into(edge: Body, body: Body) -> float:
    """Square to the edge. A corner of the edge has no direction, so there it is square to the face that meets it."""
    now = body.motion
    axis, _, _ = nearest_parts(body, edge)
    if axis.gap < -TOUCHING:  # They overlap already, so no face leads.
        return abs(now.vx * edge.motion.sin - now.vy * edge.motion.cos)
    return abs(now.vx * axis.x + now.vy * axis.y)
