"""The first contact of an ego with the road's left and right edges.

The forecast is followed along the lane graph, a few metres at a time. The lane that it has reached says which way is
left, and whose lines count.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import CONTACT, ROAD_LEFT, bearing
from carla_ssm.contact.pieces import Stretch, meet_pieces
from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast import Motion, motion_at
from carla_ssm.motion.ground import known_z
from carla_ssm.road.follow import MOST_HOPS, entry, next_by_fit, pose_at
from carla_ssm.road.lookup import best_nearby, edge_distance, locate, project, surface
from carla_ssm.road.tables import LEVEL_GAP, Edges, Network

STRETCH = 6.0  # m
UNDERGROUND = 100.0  # m below the road, where scenario_runner parks actors and fallen ones go
Whole = NDArray[np.int64]


class Cursor(NamedTuple):
    waypoint: int
    facing: int  # 1 if the ego faces the lane's driving direction, else −1


class Trail(NamedTuple):
    """The owners of the lines that count: the lanes, or else the carriageways, which the present ego has followed."""

    by_lane: bool
    followed_by: Whole  # the last ego on each owner. The final entry is the outline's, owner −1, and so the present ego


@allocating_kernel
def edge_contacts(
    segments: Rows, tracks: Rows, actors: Rows, egos: Whole, network: Network, edges: Edges, by_lane: bool
) -> Rows:
    """Rows of CONTACT, up to two an ego."""
    contacts, used = np.empty(2 * len(egos) + 2, CONTACT), 0
    trail = Trail(by_lane, np.empty(len(network.lanes) + 1, np.int64))
    for owner in range(len(trail.followed_by)):
        trail.followed_by[owner] = -1
    for ego in egos:
        sides, trail.followed_by[-1] = contacts[used : used + 2], ego
        for side in range(2):
            sides[side].ego, sides[side].other, sides[side].kind, sides[side].t_c = ego, -1, ROAD_LEFT + side, math.inf
        if tracks[ego].first < tracks[ego].end:
            _search(segments, tracks[ego], actors[ego], network, edges, trail, sides)
        for side in range(2):
            if sides[side].t_c < math.inf:
                sides[side].bearing = bearing(actors[ego], sides[side].x, sides[side].y)
                contacts[used] = sides[side]
                used += 1
    return contacts[:used]


@subroutine
def _search(
    segments: Rows, track: Record, actor: Record, network: Network, edges: Edges, trail: Trail, sides: Rows
) -> None:
    z = known_z(actor)
    index, share, e, overshoot = locate(network, actor.x, actor.y, z, actor.heading, -1)
    x, y, level, _ = pose_at(network, index, share, 0.0)
    now = motion_at(segments[track.first], 0.0)
    cursor = _cursor(network, index, now)
    is_beside_lane = abs(e) > network.waypoints[index].width / 2 and abs(overshoot) <= STRETCH
    side = sides[0 if e * cursor.facing > 0 else 1]
    if level - z > UNDERGROUND or (is_beside_lane and _is_beyond_edge(edges, now, x, y, level, side)):
        return
    _follow(network, cursor, now, -track.reach, level, trail)
    _follow(network, cursor, now, track.reach, level, trail)
    departure = _sweep(segments[track.first : track.end], track, cursor, level, network, edges, trail, sides)
    for side in sides:  # Once its centre has left the road, what it meets next is no longer the road's other edge.
        if side.t_c > max(departure, min(sides[0].t_c, sides[1].t_c)):
            side.t_c = math.inf


@inlined
def _sweep(
    segments: Rows,
    track: Record,
    cursor: Cursor,
    level: float,
    network: Network,
    edges: Edges,
    trail: Trail,
    sides: Rows,
) -> float:
    """Go stretch by stretch until both edges are met. Returns when the ego's centre leaves the road, or inf."""
    now, grade = motion_at(segments[0], 0.0), network.waypoints[cursor.waypoint].grade * cursor.facing
    departure, flat_for = math.inf, 0.0
    for segment in segments:
        time = segment.start
        while time < min(segment.end, departure, max(sides[0].t_c, sides[1].t_c)):
            end = min(time + STRETCH / segment.most_speed, segment.end)
            later = motion_at(segment, end)
            ahead = (later.x - now.x) * now.cos + (later.y - now.y) * now.sin
            cursor = _follow(network, cursor, later, math.copysign(track.reach, ahead), level, trail)
            slack = LEVEL_GAP + abs(grade) * (STRETCH + track.reach + 2)
            stretch = Stretch(
                time, end, level - slack, level + slack, network.waypoints[cursor.waypoint], cursor.facing
            )
            departure = min(departure, meet_pieces(segment, track, stretch, edges, trail.followed_by, sides))
            time, now, level, flat_for = end, later, level + grade * ahead, flat_for - STRETCH
            if flat_for <= 0:
                found = surface(network, now.x, now.y, level, now.cos, now.sin)
                level, grade, flat_for = found if abs(found[0] - level) < LEVEL_GAP else (level, grade, 0.0)
    return departure


@subroutine
def _is_beyond_edge(edges: Edges, now: Motion, x: float, y: float, level: float, side: Record) -> bool:
    """Whether an edge lies between the nearest lane's centre (x, y) and the ego's. If so, that is a contact now."""
    distance = math.hypot(now.x - x, now.y - y)
    dx, dy = (now.x - x) / distance, (now.y - y) / distance
    to_edge = edge_distance(edges, x, y, level, dx, dy)
    if to_edge >= distance:
        return False
    side.t_c, side.x, side.y = 0.0, x + to_edge * dx, y + to_edge * dy
    side.delta_v = side.closing_speed = max(now.vx * dx + now.vy * dy, 0.0)
    return True


@inlined
def _cursor(network: Network, index: int, now: Motion) -> Cursor:
    waypoint = network.waypoints[index]
    return Cursor(index, 1 if waypoint.cos * now.cos + waypoint.sin * now.sin >= 0 else -1)


@inlined
def _mark(network: Network, index: int, trail: Trail) -> int:
    """Add a waypoint's lane to the trail, and return that lane."""
    lane: int = network.waypoints[index].lane
    trail.followed_by[lane if trail.by_lane else network.lanes[lane].carriageway] = trail.followed_by[-1]
    return lane


@subroutine
def _follow(network: Network, cursor: Cursor, now: Motion, lead: float, level: float, trail: Trail) -> Cursor:
    """Move to the point `lead` ahead of the ego, adding the lanes on the way to the trail."""
    x, y, index = now.x + lead * now.cos, now.y + lead * now.sin, cursor.waypoint
    lane, direction, overshoot = -1, 0, 0.0
    for _ in range(MOST_HOPS):
        index, _, _, overshoot = project(network, index, x, y)
        lane = _mark(network, index, trail)
        if overshoot == 0 or overshoot * direction < 0:
            break
        direction = 1 if overshoot > 0 else -1
        following = next_by_fit(network, lane, direction, x, y)
        if following < 0:
            break
        index = entry(network.lanes[following], direction)
    if network.lanes[lane].junction < 0 and abs(overshoot) < 1:
        return Cursor(index, cursor.facing)
    # In a junction the forecast may take any lane, and past a dead end there may be a road that is not linked.
    seed, _ = best_nearby(network, x, y, level, math.atan2(now.sin, now.cos), lane)
    if seed < 0:
        return Cursor(index, cursor.facing)
    _mark(network, seed, trail)
    return _cursor(network, project(network, seed, x, y)[0], now)
