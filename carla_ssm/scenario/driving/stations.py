"""OpenDRIVE's coordinates: places on a lane, their poses, and moves along and across the road."""

import cmath
import math
from collections import deque
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Lane, Road
from carla_ssm.road.tables import LEVEL_GAP

MAX_LANES = 10_000  # that one move along the road may pass through


class Station(NamedTuple):
    lane: Lane
    s: float  # m
    offset: float = 0.0  # m from the lane's centre, to the left when looking along s


class LanePose(NamedTuple):
    position: complex  # x + iy
    z: float
    heading: float  # rad, of the lane when looking along s


class Itinerary(NamedTuple):
    """Which way to go at the coming junctions. With none, that is straight on."""

    roads: tuple[int, ...] = ()  # in order
    lanes: frozenset[Lane] = frozenset()  # to prefer, where several lead to the next road
    behind: tuple[int, ...] = ()  # the roads that it has come by, the latest first


STRAIGHT_ON = Itinerary()


def direction(lane: Lane) -> int:
    """1 if its traffic runs with s, else −1."""
    return 1 if lane.runs_with_s else -1


def s_range(lane: Lane) -> tuple[float, float]:
    s = _profile(lane).s
    return float(s[0]), float(s[-1])


def pose_of(station: Station) -> LanePose:
    """Beyond the lane's ends it goes straight on."""
    profile = _profile(station.lane)
    index = min(max(int(profile.s.searchsorted(station.s)), 1), len(profile.s) - 1)
    start, end = profile.s[index - 1 : index + 1].tolist()
    inside = min(max(station.s, start), end)
    share = (inside - start) / (end - start)
    x, y, z, heading = (profile.poses[index - 1] * (1 - share) + profile.poses[index] * share).tolist()
    return LanePose(complex(x, y) + cmath.rect(1, heading) * complex(station.s - inside, station.offset), z, heading)


def facing(station: Station, heading: float) -> int:
    """1 for a heading that looks along s, else −1."""
    return 1 if math.cos(heading - pose_of(station).heading) >= 0 else -1


def nearest_station(road: Road, position: complex, z: float, heading: float) -> Station:
    """On the nearest driving lane."""
    frenet = road.to_frenet(position.real, position.imag, z, heading)
    lane = road.lanes[frenet.lane]
    return Station(lane, frenet.s, frenet.e * direction(lane))


def stations_at(road: Road, position: complex, z: float, heading: float) -> list[Station]:
    """On the nearest driving lane. Within a junction, where lanes overlap, also on each other one that holds it."""
    nearest = nearest_station(road, position, z, heading)
    stations = [nearest]
    around = (position.real - 2, position.imag - 2, position.real + 2, position.imag + 2)
    for lane in road.lanes_within(*around) if nearest.lane.junction else ():
        profile = _profile(lane)
        index = int(np.argmin(np.hypot(profile.poses[:, 0] - position.real, profile.poses[:, 1] - position.imag)))
        pose = pose_of(Station(lane, float(profile.s[index])))
        local = (position - pose.position) * cmath.rect(1, -pose.heading)
        is_on_it = abs(local) <= profile.width[index] / 2 and abs(pose.z - pose_of(nearest).z) < LEVEL_GAP
        if is_on_it and lane.is_driving and lane.junction and lane is not nearest.lane:
            stations.append(Station(lane, float(np.clip(profile.s[index] + local.real, *s_range(lane))), local.imag))
    return stations


@lru_cache(maxsize=8192)
def lanes_of_road(road: Road, road_id: int | str) -> list[Lane]:
    """Its id may be given as text, and need not be a number then."""
    number = road.tables.road_numbers.get(str(road_id).strip(), road_id)
    if isinstance(number, str) and number.strip().isdecimal():
        number = int(number[:20])
    indices = [] if isinstance(number, str) else np.flatnonzero(road.tables.network.lanes["road_id"] == number).tolist()
    if not indices:
        raise InputError(f"the map {road.name} has no road {road_id}")
    return [road.lanes[index] for index in indices]


def is_junction(road: Road, road_id: int) -> bool:
    return lanes_of_road(road, road_id)[0].junction


def lane_length(lane: Lane, start: float, end: float) -> float:
    """Of its centre line between two values of s [m]; negative if they fall."""
    profile = _profile(lane)
    inside = np.clip([start, end], profile.s[0], profile.s[-1])
    along = np.interp(inside, profile.s, profile.along) + ([start, end] - inside)
    return float(along[1] - along[0])


def lane_width(lane: Lane, s: float) -> float:
    profile = _profile(lane)
    return float(np.interp(s, profile.s, profile.width))


def lane_beside(road: Road, lane: Lane, lane_id: int) -> Lane:
    lanes = lanes_abreast(road, lane)
    if lane_id not in lanes:
        raise InputError(f"road {lane.road_id} has no lane {lane_id} there, only {sorted(lanes)}")
    return lanes[lane_id]


def counted_lane(lane_id: int, count: int) -> int:
    """The id so many lanes to the left when looking along s. The centre lane, 0, does not count."""
    counted = lane_id + count
    if counted * lane_id > 0:
        return counted
    return counted + (1 if count > 0 else -1)


def road_t(road: Road, station: Station) -> float:
    """How far left of the road's reference line it is [m]."""
    lane = station.lane
    inner = (other for other in lanes_abreast(road, lane).values() if 0 < other.lane_id / lane.lane_id < 1)
    width = sum(lane_width(other, station.s) for other in inner) + lane_width(lane, station.s) / 2
    return _lane_offset(road, lane.road_id, station.s) + math.copysign(width, lane.lane_id) + station.offset


def on_lane(road: Road, station: Station, lane: Lane) -> Station:
    """The same place, measured from another lane of its section."""
    return Station(lane, station.s, road_t(road, station) - road_t(road, Station(lane, station.s)))


def road_station(road: Road, road_id: int | str, s: float, t: float) -> Station:
    """On the lane that holds t, or else the one nearest to it."""
    lanes = lanes_of_road(road, road_id)
    nearest = min(lanes, key=lambda lane: max(s_range(lane)[0] - s, s - s_range(lane)[1]))
    section = lanes_abreast(road, road.lane_at(road_id, nearest.lane_id, s))
    stations = [Station(lane, s, t - road_t(road, Station(lane, s))) for lane in section.values()]
    return min(stations, key=lambda station: abs(station.offset) - lane_width(station.lane, s) / 2)


def moved(
    road: Road, station: Station, distance: float, *, by_lane: bool = False, way: Itinerary = STRAIGHT_ON
) -> tuple[Station, int]:
    """So far along s, and on through the following roads.

    The distance is measured on the reference line, or `by_lane` on the lane's centre. The second result is −1 if s
    runs the other way on the road that is reached, else 1.
    """
    lane = station.lane
    s = station.s
    first_sense = 1 if distance >= 0 else -1
    against = first_sense != direction(lane)
    left = abs(distance)
    roads = deque(way.roads)
    for _ in range(MAX_LANES):
        sense = -direction(lane) if against else direction(lane)
        end = s_range(lane)[sense > 0]
        room = sense * (lane_length(lane, s, end) if by_lane else end - s)
        if left <= room + 1e-2:
            s = _s_after(lane, s, sense * left) if by_lane else s + sense * left
            return Station(lane, s, station.offset * sense * first_sense), sense * first_sense
        if roads and roads[0] == lane.road_id:
            roads.popleft()
        following = next_lane(road, lane, against, roads[0] if roads else None, way.lanes)
        if following is None:
            break
        left -= room
        lane = following
        s = s_range(lane)[(direction(lane) > 0) == against]
    raise InputError(f"lane {lane.lane_id} of road {lane.road_id} ends {left - room:.1f} m short of that place")


def next_lane(
    road: Road, lane: Lane, against: bool = False, wanted: int | None = None, preferred: Collection[Lane] = ()
) -> Lane | None:
    """The one that leads to the `wanted` road, or else the straightest. With `against`, the traffic comes from it.

    Where the lane itself does not lead there or ends, the way on from a neighbour is taken. Of several that would
    do, a `preferred` one is.
    """
    neighbours = [other for other in lanes_abreast(road, lane).values() if other.lane_id * lane.lane_id > 0]
    neighbours.sort(key=lambda other: abs(other.lane_id - lane.lane_id))
    options = [_links(road, other, against) for other in neighbours if other is lane or other.is_driving]
    if not lane.is_driving and not options[0]:
        return _next_section(road, lane, against)
    exits = [[(option, *junction_exit(road, option, against)) for option in own] for own in options]
    exits = [sorted(own, key=lambda way: way[0] not in preferred) for own in exits]
    if wanted is not None and not any(option.road_id == lane.road_id for option in options[0]):
        leading = (option for own in exits for option, _, exit_road in own if wanted in (exit_road, option.road_id))
        if found := next(leading, None):
            return found
    nearest = next((own for own in exits if own), None)
    return min(nearest, key=lambda way: (way[0] not in preferred, abs(way[1])))[0] if nearest else None


def junction_exit(road: Road, lane: Lane, against: bool = False) -> tuple[float, int]:
    """How far the way through a junction turns [rad], and the road that it comes out on."""
    angle = 0.0
    for _ in range(100):
        angle += float(lane.waypoints["heading"][-1] - lane.waypoints["heading"][0])
        links = lane.predecessors if against else lane.successors
        if not lane.junction or not links:
            break
        lane = road.lanes[links[0]]
        if not lane.junction:
            break
    return angle, lane.road_id


class _LaneProfile(NamedTuple):
    """A lane's waypoints by rising s, in arrays that are quick to search."""

    s: NDArray[np.float64]
    along: NDArray[np.float64]
    width: NDArray[np.float64]
    poses: NDArray[np.float64]  # (n, 4): x, y, z and the heading along s


@lru_cache(maxsize=8192)
def _profile(lane: Lane) -> _LaneProfile:
    sense = direction(lane)
    points = lane.waypoints[::sense]
    heading = points["heading"] if sense > 0 else points["heading"] + math.pi
    poses = np.column_stack([points["x"], points["y"], points["z"], heading])
    return _LaneProfile(points["s"].copy(), sense * points["along"], points["width"].copy(), poses)


def _s_after(lane: Lane, s: float, length: float) -> float:
    profile = _profile(lane)
    return float(np.interp(np.interp(s, profile.s, profile.along) + length, profile.along, profile.s))


@lru_cache(maxsize=8192)
def lanes_abreast(road: Road, lane: Lane) -> dict[int, Lane]:
    """The lanes side by side with this one, and itself, by id."""
    return {other.lane_id: other for other in lanes_of_road(road, lane.road_id) if other.section == lane.section}


def _links(road: Road, lane: Lane, against: bool) -> Sequence[Lane]:
    return [road.lanes[index] for index in (lane.predecessors if against else lane.successors)]


def _next_section(road: Road, lane: Lane, against: bool) -> Lane | None:
    """Pavements and verges have no links, so they go on by their id."""
    section = lane.section + (-direction(lane) if against else direction(lane))
    return next((each for each in lanes_of_road(road, lane.road_id) if each.key[1:] == (section, lane.lane_id)), None)


def _lane_offset(road: Road, road_id: int, s: float) -> float:
    """How far left of the reference line the centre lane lies [m]."""
    records = road.tables.lane_offsets
    records = records[(records["road_id"] == road_id) & (records["s"] <= max(s, 0.0))]
    return float(polyval(s - records["s"][-1], records["coefficients"][-1])) if len(records) else 0.0
