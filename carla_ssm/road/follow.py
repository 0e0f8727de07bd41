"""Kernels that move along the lane graph. `direction` is 1 with the lanes' driving direction and −1 against it."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, inlined, kernel, subroutine
from carla_ssm.road.lookup import match_cost, mix
from carla_ssm.road.tables import SPACING, Network

BRANCH_LOOKAHEAD = 12.0  # m over which the branches of a junction are told apart
MOST_HOPS = 200  # lanes passed in one move; a bound for maps whose links go round in no distance


@inlined
def onward(lane: Record, direction: int) -> tuple[int, int]:
    """The range of `Network.links` that holds the next lanes."""
    return (lane.first_successor, lane.first_predecessor) if direction > 0 else (lane.first_predecessor, lane.links_end)


@inlined
def entry(lane: Record, direction: int) -> int:
    """The waypoint at which the lane is entered."""
    waypoint: int = lane.first if direction > 0 else lane.last
    return waypoint


@subroutine
def next_by_fit(network: Network, lane: int, direction: int, x: float, y: float) -> int:
    """The next lane that passes nearest a point; −1 at a dead end."""
    best = -1
    least = math.inf
    first, end = onward(network.lanes[lane], direction)
    for link in range(first, end):
        seed = entry(network.lanes[network.links[link]], direction)
        cost = match_cost(network, seed, x, y, math.nan, math.nan, lane) if end - first > 1 else 0.0
        if cost < least:
            best = network.links[link]
            least = cost
    return best


@subroutine
def _next_by_curvature(network: Network, lane: int, direction: int, curvature: float) -> int:
    best = -1
    least = math.inf
    first, end = onward(network.lanes[lane], direction)
    for link in range(first, end):
        miss = abs(_curvature_ahead(network, network.links[link], direction) - curvature) if end - first > 1 else 0.0
        if miss < least:
            best = network.links[link]
            least = miss
    return best


@subroutine
def _curvature_ahead(network: Network, lane: int, direction: int) -> float:
    """The mean over a branch's first metres, which may span many short lane sections."""
    turned = 0.0
    travelled = 1e-6
    for _ in range(MOST_HOPS):
        row = network.lanes[lane]
        start = network.waypoints[entry(row, direction)]
        index = entry(row, direction)
        while (
            index != entry(row, -direction)
            and travelled + abs(network.waypoints[index].along - start.along) < BRANCH_LOOKAHEAD
        ):
            index += direction
        turned += network.waypoints[index].heading - start.heading
        travelled += abs(network.waypoints[index].along - start.along)
        first, end = onward(row, direction)
        if travelled >= BRANCH_LOOKAHEAD or first == end:
            break
        lane = network.links[first]
    return turned / travelled


@subroutine
def drive(
    network: Network, index: int, share: float, e: float, direction: int, distance: float, curvature: float
) -> tuple[int, float, float]:
    """Go `distance` at offset `e` from a position, taking the branch nearest `curvature`.

    Returns the new position, and what is left of the distance at a dead end.
    """
    hops = 0
    while hops < MOST_HOPS:
        start = network.waypoints[index]
        end = network.waypoints[index + 1]
        length = max(end.along - start.along - e * (end.heading - start.heading), 1e-9)
        room = length * (1 - share if direction > 0 else share)
        if distance <= room:
            return index, share + direction * distance / length, 0.0
        distance -= room
        lane = network.lanes[start.lane]
        if lane.first <= index + direction < lane.last:
            index += direction
        else:
            following = _next_by_curvature(network, start.lane, direction, curvature)
            if following < 0:
                return index, 1.0 if direction > 0 else 0.0, distance
            index = entry(network.lanes[following], direction)
            if direction < 0:
                index -= 1
            hops += 1
        share = 0.0 if direction > 0 else 1.0
    return index, share, distance


@inlined
def pose_at(network: Network, index: int, share: float, e: float) -> tuple[float, float, float, float]:
    """x, y, z and the lane's heading at an offset from a position."""
    start = network.waypoints[index]
    end = network.waypoints[index + 1]
    x = mix(start.x, end.x, share) - e * mix(start.sin, end.sin, share)
    y = mix(start.y, end.y, share) + e * mix(start.cos, end.cos, share)
    return x, y, mix(start.z, end.z, share), mix(start.heading, end.heading, share)


@kernel
def centre_line(
    network: Network, lane: int, along: float, direction: int, curvature: float, path: NDArray[np.float64]
) -> None:
    """Fill path (n, 5) with x, y, heading, grade and curvature, every SPACING from a lane's `along` onwards."""
    length = network.waypoints[network.lanes[lane].last].along
    within_lane = min(max(along, 0.0), length - 1e-6)
    index, share, _ = drive(network, network.lanes[lane].first, 0.0, 0.0, 1, within_lane, 0.0)
    past_end = 0.0
    for point in path:
        x, y, _, heading = pose_at(network, index, share, 0.0)
        if direction < 0:
            heading += math.pi
        point[0] = x + past_end * math.cos(heading)
        point[1] = y + past_end * math.sin(heading)
        point[2] = heading
        start = network.waypoints[index]
        end = network.waypoints[index + 1]
        point[3] = direction * mix(start.grade, end.grade, share)
        point[4] = 0.0 if past_end else direction * mix(start.curvature, end.curvature, share)
        index, share, left_over = drive(network, index, share, 0.0, direction, SPACING, curvature)
        past_end += left_over
