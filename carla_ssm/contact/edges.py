"""The first contact of an ego with the road's left and right edges.

The forecast is followed along the lane graph, a few metres at a time. The lane that it has reached says which way is
left, and whose lines count; the edge pieces near that stretch then meet the same contact test as any other shape.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import TOUCHING, Body, body_at, clearance, settle, touch_point
from carla_ssm.contact.found import CONTACT, ROAD_LEFT, bearing
from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast import Motion, motion_at, swept
from carla_ssm.road.follow import MOST_HOPS, entry, next_by_fit, pose_at
from carla_ssm.road.lookup import bucket, cell, edge_distance, locate, project, ray_exit, surface
from carla_ssm.road.tables import LEVEL_GAP, Edges, Network

STRETCH = 6.0  # m
UNDERGROUND = 100.0  # m below the road, where scenario_runner parks actors and fallen ones go
Whole = NDArray[np.int64]


class Cursor(NamedTuple):
    waypoint: int
    facing: int  # 1 if the ego faces the lane's driving direction, else −1


@allocating_kernel
def edge_contacts(
    segments: Rows, tracks: Rows, actors: Rows, egos: Whole, network: Network, edges: Edges, by_lane: bool
) -> Rows:
    """Rows of CONTACT, up to two an ego. Lines are owned by lanes if `by_lane`, else by carriageways."""
    contacts, used = np.empty(2 * len(egos) + 2, CONTACT), 0
    followed_by = np.empty(len(network.lanes) + 1, np.int64)  # By owner. The last entry is the outline's, owner −1.
    for owner in range(len(followed_by)):
        followed_by[owner] = -1
    for ego in egos:
        if tracks[ego].first < tracks[ego].end:
            sides = contacts[used : used + 2]
            for side in range(2):
                sides[side].ego, sides[side].other, sides[side].kind, sides[side].t_c = (
                    ego,
                    -1,
                    ROAD_LEFT + side,
                    math.inf,
                )
            followed_by[-1] = ego
            _sweep(segments, tracks[ego], actors[ego], network, edges, by_lane, followed_by, sides)
            for side in range(2):
                if sides[side].t_c < math.inf:
                    sides[side].bearing = bearing(actors[ego], sides[side].x, sides[side].y)
                    contacts[used] = sides[side]
                    used += 1
    return contacts[:used]


@subroutine
def _sweep(
    segments: Rows,
    track: Record,
    actor: Record,
    network: Network,
    edges: Edges,
    by_lane: bool,
    followed_by: Whole,
    sides: Rows,
) -> None:
    z = math.nan if actor.z_omitted and actor.z == 0 else actor.z
    index, share, e, overshoot = locate(network, actor.x, actor.y, z, actor.heading, -1)
    x, y, level, _ = pose_at(network, index, share, 0.0)
    now = motion_at(segments[track.first], 0.0)
    cursor = _cursor(network, index, now)
    if level - z > UNDERGROUND:
        return
    if abs(e) > network.waypoints[index].width / 2 and _is_beyond_edge(
        edges, now, x, y, level, overshoot, e * cursor.facing, sides
    ):
        return
    _follow(network, cursor, now, -track.reach, level, by_lane, followed_by)
    _follow(network, cursor, now, track.reach, level, by_lane, followed_by)
    grade, departure = network.waypoints[index].grade * cursor.facing, math.inf
    for segment in segments[track.first : track.end]:
        time = segment.start
        while time < min(segment.end, departure, max(sides[0].t_c, sides[1].t_c)):
            end = min(time + STRETCH / segment.most_speed, segment.end)
            later = motion_at(segment, end)
            ahead = (later.x - now.x) * now.cos + (later.y - now.y) * now.sin
            cursor = _follow(network, cursor, later, math.copysign(track.reach, ahead), level, by_lane, followed_by)
            slack = LEVEL_GAP + abs(grade) * (STRETCH + track.reach + 2)
            departure = min(
                departure,
                _meet_pieces(
                    segment,
                    track,
                    time,
                    end,
                    edges,
                    level,
                    slack,
                    network.waypoints[cursor.waypoint],
                    cursor.facing,
                    followed_by,
                    sides,
                ),
            )
            level += grade * ahead
            found, found_grade, _ = surface(network, later.x, later.y, level, later.cos, later.sin)
            if abs(found - level) < LEVEL_GAP:
                level, grade = found, found_grade
            time, now = end, later
    for side in sides:  # Once its centre has left the road, what it meets next is no longer the road's other edge.
        if side.t_c > max(departure, min(sides[0].t_c, sides[1].t_c)):
            side.t_c = math.inf


@subroutine
def _is_beyond_edge(
    edges: Edges, now: Motion, x: float, y: float, level: float, overshoot: float, left: float, sides: Rows
) -> bool:
    """Whether an edge lies between the nearest lane's centre (x, y) and the ego's. If so, that is a contact now."""
    distance = math.hypot(now.x - x, now.y - y)
    dx, dy = (now.x - x) / distance, (now.y - y) / distance
    to_edge = edge_distance(edges, x, y, level, dx, dy)
    if to_edge >= distance or abs(overshoot) > STRETCH:
        return False
    side = sides[0 if left > 0 else 1]
    side.t_c, side.x, side.y = 0.0, x + to_edge * dx, y + to_edge * dy
    side.delta_v = side.closing_speed = max(now.vx * dx + now.vy * dy, 0.0)
    return True


@inlined
def _cursor(network: Network, waypoint: int, now: Motion) -> Cursor:
    return Cursor(
        waypoint,
        1 if network.waypoints[waypoint].cos * now.cos + network.waypoints[waypoint].sin * now.sin >= 0 else -1,
    )


@subroutine
def _follow(
    network: Network, cursor: Cursor, now: Motion, lead: float, level: float, by_lane: bool, followed_by: Whole
) -> Cursor:
    """Move to the point `lead` ahead of the ego, marking the lanes on the way as followed."""
    x, y, index, overshoot = now.x + lead * now.cos, now.y + lead * now.sin, cursor.waypoint, 0.0
    direction = 0
    for _ in range(MOST_HOPS):
        index, _, _, overshoot = project(network, index, x, y)
        lane = network.waypoints[index].lane
        followed_by[lane if by_lane else network.lanes[lane].carriageway] = followed_by[-1]
        if overshoot == 0 or overshoot * direction < 0:
            break
        direction = 1 if overshoot > 0 else -1
        following = next_by_fit(network, lane, direction, x, y)
        if following < 0:
            break
        index = entry(network.lanes[following], direction)
    if network.lanes[network.waypoints[index].lane].junction < 0 and abs(overshoot) < 1:
        return Cursor(index, cursor.facing)
    # In a junction the forecast may take any lane, and past a dead end there may be a road that is not linked.
    index = locate(network, x, y, level, math.atan2(now.sin, now.cos), network.waypoints[index].lane)[0]
    lane = network.waypoints[index].lane
    followed_by[lane if by_lane else network.lanes[lane].carriageway] = followed_by[-1]
    return _cursor(network, index, now)


@inlined
def _piece_body(piece: Record) -> Body:
    half = math.sqrt((piece.x1 - piece.x0) ** 2 + (piece.y1 - piece.y0) ** 2) / 2
    cos, sin = (piece.x1 - piece.x0) / (2 * half), (piece.y1 - piece.y0) / (2 * half)
    still = Motion((piece.x0 + piece.x1) / 2, (piece.y0 + piece.y1) / 2, 0.0, 0.0, cos, sin, 0.0)
    return Body(still, half, 0.0, 0.0, 1, 0.0, half, 0.0, 0.0, 0.0)


@subroutine
def _meet_pieces(
    segment: Record,
    track: Record,
    start: float,
    end: float,
    edges: Edges,
    level: float,
    slack: float,
    waypoint: Record,
    facing: int,
    followed_by: Whole,
    sides: Rows,
) -> float:
    """Note earlier contacts in `sides`. Returns when the ego's centre leaves the road in this stretch, or inf."""
    west, south, east, north = swept(segment, track.reach, start, end)
    body, later, departure = body_at(segment, track, start), motion_at(segment, end), math.inf
    for row in range(cell(south), cell(north) + 1):
        for column in range(cell(west), cell(east) + 1):
            first, last = bucket(edges.grid, column, row)
            for place in range(first, last):
                piece = edges.pieces[edges.grid.items[place]]
                is_near = min(piece.x0, piece.x1) <= east and max(piece.x0, piece.x1) >= west
                is_near = is_near and min(piece.y0, piece.y1) <= north and max(piece.y0, piece.y1) >= south
                if is_near and abs(piece.z - level) < slack and followed_by[piece.owner] == followed_by[-1]:
                    runs_along = facing * ((piece.x1 - piece.x0) * waypoint.cos + (piece.y1 - piece.y0) * waypoint.sin)
                    if abs(runs_along) < 0.5 * math.hypot(
                        piece.x1 - piece.x0, piece.y1 - piece.y0
                    ):  # It lies across the lane.
                        runs_along = facing * (
                            (piece.x0 - waypoint.x) * waypoint.sin - (piece.y0 - waypoint.y) * waypoint.cos
                        )
                    _meet_piece(segment, track, body, start, end, _piece_body(piece), sides[1 if runs_along > 0 else 0])
                    share = ray_exit(
                        piece, body.motion.x, body.motion.y, later.x - body.motion.x, later.y - body.motion.y
                    )
                    if share <= 1:
                        departure = min(departure, start + share * (end - start))
    return departure


@inlined
def _meet_piece(segment: Record, track: Record, body: Body, time: float, end: float, edge: Body, side: Record) -> None:
    while time < side.t_c:
        gap, step = clearance(edge, body)
        if gap <= TOUCHING:
            side.t_c = settle(time, step)
            side.x, side.y = touch_point(body, edge)
            side.delta_v = side.closing_speed = abs(body.motion.vx * edge.motion.sin - body.motion.vy * edge.motion.cos)
            return
        time += step
        if time > end:
            return
        body = body_at(segment, track, time)
