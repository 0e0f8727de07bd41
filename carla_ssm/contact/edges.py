"""The first contact of an ego with the road's left and right edges: the least roots of the paper's g_r = 0 (eq. 3).

The forecast is followed along the lane graph, a few metres at a time. The lane that it has reached says whose lines
count, and on which level. An edge is the left one if it is on the ego's left when they touch.

Following the lanes is the costly part, so it goes only as far as the forecast still comes near an edge.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.corridor import STRETCH, next_approach, stretch_end
from carla_ssm.contact.found import CONTACT, ROAD_LEFT, ContactRow, bearing
from carla_ssm.contact.pieces import Plane, Stretch, Touch, first_touch, no_touch
from carla_ssm.jit import Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast.ground import known_z
from carla_ssm.motion.forecast.segments import Forecast, Motion, has_forecast, motion_at, segments_of
from carla_ssm.road.follow import MOST_HOPS, entry, next_by_fit, pose_at
from carla_ssm.road.lookup import best_nearby, edge_distance, left_of, locate, project, surface
from carla_ssm.road.tables import LEVEL_GAP, Edges, Network
from carla_ssm.scene.actor import ActorRow

UNDERGROUND = 100.0  # m below the road, where scenario_runner parks actors and fallen ones go
PIROUETTE = 1.0  # 1/m. A tighter circle is on no spiral ramp, so a third lap of it can meet nothing new
Indices = NDArray[np.int64]


class Cursor(NamedTuple):
    waypoint: int
    facing: int  # 1 if the ego faces the lane's driving direction, else −1


class Trail(NamedTuple):
    """The owners of the lines that count: the lanes, or else the carriageways, which the present ego has followed."""

    by_lane: bool
    followed_by: (
        Indices  # the last ego on each owner. The final entry is the outline's, owner −1, and so the present ego
    )


@allocating_kernel
def edge_contacts(
    forecast: Forecast, actors: Rows, egos: Indices, network: Network, edges: Edges, by_lane: bool
) -> Rows:
    """Rows of CONTACT, up to two an ego."""
    contacts = np.empty(2 * len(egos) + 2, CONTACT)
    used = 0
    trail = Trail(by_lane, np.empty(len(network.lanes) + 1, np.int64))
    for owner in range(len(trail.followed_by)):
        trail.followed_by[owner] = -1
    for ego in egos:
        if not has_forecast(forecast, ego):
            continue
        trail.followed_by[-1] = ego
        for touch in _search(forecast, ego, actors[ego], network, edges, trail):
            if touch.time < math.inf:
                _fill(contacts[used], touch, ego, actors[ego])
                used += 1
    return contacts[:used]


@inlined
def _fill(contact: ContactRow, touch: Touch, ego: int, actor: ActorRow) -> None:
    contact.ego = ego
    contact.other = -1
    contact.kind = ROAD_LEFT + touch.side
    contact.t_c = touch.time
    contact.x = touch.x
    contact.y = touch.y
    contact.bearing = bearing(actor, touch.x, touch.y)
    contact.delta_v = touch.speed
    contact.closing_speed = touch.speed


@subroutine
def _search(
    forecast: Forecast, ego: int, actor: ActorRow, network: Network, edges: Edges, trail: Trail
) -> tuple[Touch, Touch]:
    """The first touch of an edge, and the first touch of the opposite edge after it."""
    track = forecast.tracks[ego]
    z = known_z(actor)
    index, share, e, overshoot = locate(network, actor.x, actor.y, z, actor.heading, -1)
    x, y, level, _ = pose_at(network, index, share, 0.0)
    if level - z > UNDERGROUND:
        return no_touch(), no_touch()
    now = motion_at(forecast.segments[track.first], 0.0)
    if abs(e) > network.waypoints[index].width / 2 and abs(overshoot) <= STRETCH:
        crossed = _crossed_edge(edges, now, x, y, level)
        if crossed.time == 0:
            return crossed, no_touch()
    approach = next_approach(forecast, ego, edges, 0.0)
    if approach == math.inf:
        return no_touch(), no_touch()
    cursor = _cursor(network, index, now)
    _follow(network, cursor, now, -track.reach, level, trail)
    _follow(network, cursor, now, track.reach, level, trail)
    return _sweep(forecast, ego, (cursor, level, approach), network, edges, trail)


@inlined
def _sweep(
    forecast: Forecast, ego: int, start: tuple[Cursor, float, float], network: Network, edges: Edges, trail: Trail
) -> tuple[Touch, Touch]:
    """Go stretch by stretch until both edges are met, the ego's centre has left the road, or no edge is near again."""
    cursor, level, approach = start
    track = forecast.tracks[ego]
    now = motion_at(forecast.segments[track.first], 0.0)
    grade = network.waypoints[cursor.waypoint].grade * cursor.facing
    plane = _plane(network, cursor, now, level)
    flat_for = 0.0
    first = no_touch()
    turned = 0.0  # rad
    for segment in segments_of(forecast, ego):
        time = segment.start
        while time < segment.end and approach < math.inf:
            end = stretch_end(segment, time)
            later = motion_at(segment, end)
            ahead = (later.x - now.x) * now.cos + (later.y - now.y) * now.sin
            forwards = _forwards(network, cursor, now)
            cursor = _follow(network, cursor, later, math.copysign(track.reach, ahead), level, trail)
            level += grade * ahead
            flat_for -= STRETCH
            if flat_for <= 0:
                level, grade, flat_for = _surface_near(network, later, level, grade)
            stretch = Stretch(time, end, plane, _plane(network, cursor, later, level), forwards)
            if approach <= end:
                touch, departure = first_touch(segment, track, stretch, edges, trail.followed_by, first)
                if touch.piece >= 0 and first.piece < 0:
                    first = touch
                    touch, _ = first_touch(segment, track, stretch, edges, trail.followed_by, first)
                if touch.time < departure and touch.side != first.side:
                    return first, touch
                if departure < math.inf:
                    return first, no_touch()
                approach = next_approach(forecast, ego, edges, end)
            turned += (end - time) * min(abs(now.spin), abs(later.spin))
            if turned > 2 * math.tau and abs(segment.curvature) > PIROUETTE:
                return first, no_touch()
            time = end
            now = later
            plane = stretch.end_plane
    return first, no_touch()


@inlined
def _surface_near(network: Network, now: Motion, level: float, grade: float) -> tuple[float, float, float]:
    """As `surface`, but where there is no road near this level, the level and the grade are kept."""
    found = surface(network, now.x, now.y, level, now.cos, now.sin)
    return found if abs(found[0] - level) < LEVEL_GAP else (level, grade, 0.0)


@inlined
def _plane(network: Network, cursor: Cursor, now: Motion, level: float) -> Plane:
    waypoint = network.waypoints[cursor.waypoint]
    return Plane(now.x, now.y, level, waypoint.grade * waypoint.cos, waypoint.grade * waypoint.sin)


@inlined
def _forwards(network: Network, cursor: Cursor, now: Motion) -> int:
    """−1 once the ego has turned round within its road. A junction has no direction to turn against."""
    if network.lanes[network.waypoints[cursor.waypoint].lane].junction >= 0:
        return 1
    return cursor.facing * _cursor(network, cursor.waypoint, now).facing


@subroutine
def _crossed_edge(edges: Edges, now: Motion, x: float, y: float, level: float) -> Touch:
    """An edge between the nearest lane's centre (x, y) and the ego's centre, which is a touch now."""
    distance = math.hypot(now.x - x, now.y - y)
    dx = (now.x - x) / distance
    dy = (now.y - y) / distance
    to_edge = edge_distance(edges, x, y, level, dx, dy)
    if to_edge >= distance:
        return no_touch()
    side = 1 if left_of(now, x, y) > 0 else 0
    speed = max(now.vx * dx + now.vy * dy, 0.0)
    return Touch(0.0, -1, side, x + to_edge * dx, y + to_edge * dy, speed, distance - to_edge)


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
    x = now.x + lead * now.cos
    y = now.y + lead * now.sin
    index = cursor.waypoint
    lane = -1
    direction = 0
    overshoot = 0.0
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
