"""One stretch of a forecast against the straight pieces of edge near it, by the same test as any other shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import TOUCHING, Body, body_at, clearance, settle, touch_point
from carla_ssm.jit import Record, Rows, inlined, subroutine
from carla_ssm.motion.forecast import Motion, motion_at, overlap, stray, swept
from carla_ssm.road.lookup import bucket, cell, left_of, ray_exit
from carla_ssm.road.tables import Edges


class Stretch(NamedTuple):
    start: float  # s
    end: float
    low: float  # m. Pieces outside these heights are on another level
    high: float
    waypoint: Record  # of the lane that is reached, which says which way is left
    facing: int  # 1 if the ego faces that lane's driving direction, else −1


class Corridor(NamedTuple):
    """A band around a stretch's chord, which the whole shape stays inside."""

    x: float
    y: float
    cos: float
    sin: float
    half_width: float


@subroutine
def meet_pieces(
    segment: Record, track: Record, stretch: Stretch, edges: Edges, followed_by: NDArray[np.int64], sides: Rows
) -> float:
    """Note earlier contacts in `sides`. Returns when the ego's centre leaves the road in this stretch, or inf."""
    start, end, departure = stretch.start, stretch.end, math.inf
    bounds, body, later = (
        swept(segment, track.reach, start, end),
        body_at(segment, track, start),
        motion_at(segment, end),
    )
    now, corridor = body.motion, _corridor(segment, body, later, end - start)
    for row in range(cell(bounds[1]), cell(bounds[3]) + 1):
        for column in range(cell(bounds[0]), cell(bounds[2]) + 1):
            first, last = bucket(edges.grid, column, row)
            for place in range(first, last):
                piece = edges.pieces[edges.grid.items[place]]
                counts = stretch.low < piece.z < stretch.high and followed_by[piece.owner] == followed_by[-1]
                if counts and _enters(piece, corridor) and overlap(bounds, _bounds(piece)):
                    _meet(segment, track, body, stretch, _piece_body(piece), sides[_side(piece, stretch)])
                    share = ray_exit(piece, now.x, now.y, later.x - now.x, later.y - now.y)
                    departure = min(departure, start + share * (end - start)) if share <= 1 else departure
    return departure


@inlined
def _corridor(segment: Record, body: Body, later: Motion, duration: float) -> Corridor:
    now = body.motion
    length = math.sqrt((later.x - now.x) ** 2 + (later.y - now.y) ** 2)
    cos, sin = ((later.x - now.x) / length, (later.y - now.y) / length) if length > 0 else (now.cos, now.sin)
    skew = abs(now.sin * cos - now.cos * sin) + abs(later.sin * cos - later.cos * sin) + body.most_spin * duration
    extent = min(body.half_width + body.radius + body.reach * skew / 2, body.reach)
    return Corridor(now.x, now.y, cos, sin, extent + stray(segment, duration))


@inlined
def _enters(piece: Record, corridor: Corridor) -> bool:
    one, two = left_of(corridor, piece.x0, piece.y0), left_of(corridor, piece.x1, piece.y1)
    return (min(one, two) <= corridor.half_width) & (max(one, two) >= -corridor.half_width)


@inlined
def _bounds(piece: Record) -> tuple[float, float, float, float]:
    return min(piece.x0, piece.x1), min(piece.y0, piece.y1), max(piece.x0, piece.x1), max(piece.y0, piece.y1)


@inlined
def _side(piece: Record, stretch: Stretch) -> int:
    """0 for the left edge and 1 for the right, which runs the ego's way. One across the lane goes by where it lies."""
    run_x, run_y, waypoint = piece.x1 - piece.x0, piece.y1 - piece.y0, stretch.waypoint
    along = run_x * waypoint.cos + run_y * waypoint.sin
    rightness = along if 4 * along**2 >= run_x**2 + run_y**2 else -left_of(waypoint, piece.x0, piece.y0)
    return 1 if stretch.facing * rightness > 0 else 0


@inlined
def _piece_body(piece: Record) -> Body:
    half = math.sqrt((piece.x1 - piece.x0) ** 2 + (piece.y1 - piece.y0) ** 2) / 2
    cos, sin = (piece.x1 - piece.x0) / (2 * half), (piece.y1 - piece.y0) / (2 * half)
    still = Motion((piece.x0 + piece.x1) / 2, (piece.y0 + piece.y1) / 2, 0.0, 0.0, cos, sin, 0.0)
    return Body(still, half, 0.0, 0.0, 1, 0.0, half, 0.0, 0.0, 0.0)


@inlined
def _meet(segment: Record, track: Record, body: Body, stretch: Stretch, edge: Body, side: Record) -> None:
    time = stretch.start
    while time < side.t_c:
        gap, step = clearance(edge, body)
        if gap <= TOUCHING:
            side.t_c = settle(time, step)
            side.x, side.y = touch_point(body, edge)
            side.delta_v = side.closing_speed = abs(body.motion.vx * edge.motion.sin - body.motion.vy * edge.motion.cos)
            return
        time += step
        if time > stretch.end:
            return
        body = body_at(segment, track, time)
