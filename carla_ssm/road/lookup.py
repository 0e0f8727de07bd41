"""Kernels that find a point on the map. A position on a lane is a waypoint and a share of the way to the next."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel, subroutine
from carla_ssm.road.tables import CELL, LEVEL_GAP, ROW_STRIDE, SPACING, Edges, Grid, Network

EDGE_RANGE = 60.0  # m searched to either side for the road's edge
OFF_GRID_COST = 40.0  # the match cost at 2 m beside a lane. Further out, the grid may not list that lane


@inlined
def cell(coordinate: float) -> int:
    return math.floor(coordinate / CELL)


@inlined
def bucket(grid: Grid, column: int, row: int) -> tuple[int, int]:
    """The range of slots that hold a cell's items."""
    starts, _ = grid
    index = (column + ROW_STRIDE * row) & (len(starts) - 2)
    return starts[index], starts[index + 1]


@inlined
def buckets(grid: Grid, column: int, last_column: int, row: int) -> tuple[int, int, int]:
    """`bucket` for a run of cells, as far as they lie together in the table; and the first column that is left."""
    starts, _ = grid
    size = len(starts) - 1
    index = (column + ROW_STRIDE * row) & (size - 1)
    count = min(last_column + 1 - column, size - index)
    return starts[index], starts[index + count], column + count


@inlined
def item_in(grid: Grid, slot: int) -> int:
    _, items = grid
    return np.int64(items[slot])  # type: ignore[return-value]


@inlined
def wrap(angle: float) -> float:
    return angle - 2 * math.pi * np.floor(angle / (2 * math.pi) + 0.5)  # type: ignore[no-any-return]


@inlined
def mix(start: float, end: float, share: float) -> float:
    return start + share * (end - start)


@inlined
def ahead_of(waypoint: Record, x: float, y: float) -> float:
    ahead: float = (x - waypoint.x) * waypoint.cos + (y - waypoint.y) * waypoint.sin
    return ahead


@inlined
def left_of(waypoint: Record, x: float, y: float) -> float:
    left: float = (y - waypoint.y) * waypoint.cos - (x - waypoint.x) * waypoint.sin
    return left


@subroutine
def project(network: Network, seed: int, x: float, y: float) -> tuple[int, float, float, float]:
    """Walk along the seed's lane to the point's foot: (waypoint, share, e, how far past the lane's end [m], signed)."""
    waypoints = network.waypoints
    lane = network.lanes[waypoints[seed].lane]
    index = min(seed, lane.last - 1)
    while index < lane.last - 1 and ahead_of(waypoints[index + 1], x, y) > 0:
        index += 1
    while index > lane.first and ahead_of(waypoints[index], x, y) < 0:
        index -= 1
    start = waypoints[index]
    end = waypoints[index + 1]
    past_start = ahead_of(start, x, y)
    past_end = ahead_of(end, x, y)
    if past_start <= 0:
        return index, 0.0, left_of(start, x, y), past_start
    if past_end >= 0:
        return index, 1.0, left_of(end, x, y), past_end
    share = past_start / (past_start - past_end)
    dx = x - mix(start.x, end.x, share)
    dy = y - mix(start.y, end.y, share)
    cos = mix(start.cos, end.cos, share)
    sin = mix(start.sin, end.sin, share)
    return index, share, (dy * cos - dx * sin) / math.sqrt(cos * cos + sin * sin), 0.0


@subroutine
def _continues(network: Network, previous: int, lane: int) -> bool:
    """Whether `lane` is `previous`, or the same lane further along its road, or joined to it."""
    if previous < 0:
        return False
    before = network.lanes[previous]
    now = network.lanes[lane]
    joined = before.road_id == now.road_id and before.lane_id == now.lane_id
    for link in range(before.first_successor, before.first_predecessor):
        joined |= network.links[link] == lane
    return bool(joined)


@inlined
def _off_level(rise: float) -> float:
    """The cost of a difference in height. It levels off, so that a wrong z does not pull a point to a distant road."""
    excess = max(abs(rise) - LEVEL_GAP / 2, 0.0)
    return min(excess, 2 * LEVEL_GAP + 0.01 * excess)


@subroutine
def match_cost(network: Network, seed: int, x: float, y: float, z: float, heading: float, previous: int) -> float:
    """How badly a pose fits the seed's lane, in rough metres. A nan z or heading is not counted."""
    index, share, e, overshoot = project(network, seed, x, y)
    start = network.waypoints[index]
    end = network.waypoints[index + 1]
    beside = max(abs(e) - mix(start.width, end.width, share) / 2, 0.0)
    cost = 20 * math.sqrt(beside**2 + overshoot**2) + abs(e)
    if _continues(network, previous, start.lane):
        cost -= 1.0
    if not math.isnan(heading):
        cost += 4 * min(abs(wrap(heading - mix(start.heading, end.heading, share))), math.pi / 2)
    if not math.isnan(z):
        cost += 20 * _off_level(z - mix(start.z, end.z, share))
    return cost


@subroutine
def locate(
    network: Network, x: float, y: float, z: float, heading: float, previous: int
) -> tuple[int, float, float, float]:
    """`project` onto the driving lane that fits best, however far away. `previous` is a lane, or −1."""
    best, least = best_nearby(network, x, y, z, heading, previous)
    if least > OFF_GRID_COST:
        far = _nearest_driving(network, x, y, z)
        if best < 0 or match_cost(network, far, x, y, z, heading, previous) < least:
            best = far
    return project(network, best, x, y)


@subroutine
def best_nearby(network: Network, x: float, y: float, z: float, heading: float, previous: int) -> tuple[int, float]:
    """A waypoint of the best driving lane that the grid knows here, and its match cost; −1 and inf if it knows none."""
    best = -1
    least = math.inf
    first, end = bucket(network.grid, cell(x), cell(y))
    for slot in range(first, end):
        seed = item_in(network.grid, slot)
        lane = network.lanes[network.waypoints[seed].lane]
        if lane.is_driving and _least_cost(lane, x, y) < least and _is_near(network.waypoints[seed], x, y):
            cost = match_cost(network, seed, x, y, z, heading, previous)
            if cost < least:
                best = seed
                least = cost
    return best, least


@inlined
def _outside(lane: Record, x: float, y: float) -> float:
    """How far [m] a point is outside a lane's bounds; negative within them."""
    return float(max(lane.west - x, x - lane.east, lane.south - y, y - lane.north))


@inlined
def _least_cost(lane: Record, x: float, y: float) -> float:
    """A bound on `match_cost` from below, which spares most of a junction's lanes the projection."""
    return 20 * _outside(lane, x, y) - 1.0


@inlined
def _is_near(waypoint: Record, x: float, y: float) -> bool:
    """False for a distant waypoint whose cell happens to share the bucket."""
    return bool(max(abs(waypoint.x - x), abs(waypoint.y - y)) < waypoint.width + 2 * CELL)


@subroutine
def _nearest_driving(network: Network, x: float, y: float, z: float) -> int:
    best = -1
    least = math.inf
    for lane in network.lanes:
        if not lane.is_driving or _outside(lane, x, y) > least:
            continue
        index = lane.first
        while index <= lane.last:
            waypoint = network.waypoints[index]
            rise = 0.0 if math.isnan(z) else waypoint.z - z
            distance = math.sqrt((waypoint.x - x) ** 2 + (waypoint.y - y) ** 2 + rise**2)
            if distance < least or best < 0:
                best = index
                least = distance
            index += 2 + int(min((distance - least) / (2 * SPACING), 1e6))  # Nothing nearer lies within this stride.
    return best


@subroutine
def surface(network: Network, x: float, y: float, z: float, cos: float, sin: float) -> tuple[float, float, float]:
    """(z, grade along the direction, flat radius) of the road at a point, on the level nearest `z`; nan off the road.

    With z = nan, the lowest lane under the point. As in the paper, a lane's grade counts in full for a vehicle within
    45° of it; from there it fades to nothing at a right angle.
    """
    best = -1
    least = math.inf
    first, end = bucket(network.grid, cell(x), cell(y))
    for slot in range(first, end):
        seed = network.waypoints[item_in(network.grid, slot)]
        if _is_near(seed, x, y):
            ahead = ahead_of(seed, x, y)
            level = seed.z + seed.grade * ahead
            if seed.flat_radius > 3 * CELL and abs(level - z) < LEVEL_GAP / 2:
                return level, 0.0, seed.flat_radius - 3 * CELL
            beside = max(abs(left_of(seed, x, y)) - seed.width / 2, 0.0)
            cost = beside + 2 * abs(seed.cos * sin - seed.sin * cos)
            level_cost = 2 * level + 20 * beside if math.isnan(z) else 4 * _off_level(level - z)
            if cost + level_cost >= least:
                continue
            length = network.waypoints[network.lanes[seed.lane].last].along
            cost += max(-ahead - seed.along, ahead + seed.along - length, 0.0)
            cost += level_cost
            if cost < least:
                best = item_in(network.grid, slot)
                least = cost
    if best < 0:
        return math.nan, math.nan, 0.0
    nearest = network.waypoints[best]
    if nearest.flat_radius > 3 * CELL:
        return nearest.z, 0.0, nearest.flat_radius - 3 * CELL
    index, share, _, overshoot = project(network, best, x, y)
    start = network.waypoints[index]
    following = network.waypoints[index + 1]
    grade = mix(start.grade, following.grade, share)
    alignment = min(max(math.sqrt(2) * (start.cos * cos + start.sin * sin), -1.0), 1.0)
    return mix(start.z, following.z, share) + grade * overshoot, grade * alignment, 0.0


@subroutine
def nearest_surface(network: Network, x: float, y: float, z: float, heading: float) -> tuple[float, float]:
    """The road's z and grade; off the road, the nearest lane's. nan for a pose that is not a number."""
    if not math.isfinite(x + y + heading) or math.isinf(z):
        return math.nan, math.nan
    cos = math.cos(heading)
    sin = math.sin(heading)
    level, grade, _ = surface(network, x, y, z, cos, sin)
    if math.isnan(level):
        nearest = network.waypoints[_nearest_driving(network, x, y, z)]
        level, grade, _ = surface(network, nearest.x, nearest.y, nearest.z, cos, sin)
    return level, grade


@kernel
def surfaces(network: Network, poses: NDArray[np.float64], found: NDArray[np.float64]) -> None:
    """For poses (n, 4) of x, y, z and heading, fill found (n, 2) with z and grade."""
    for row in range(len(poses)):
        pose = poses[row]
        found[row, 0], found[row, 1] = nearest_surface(network, pose[0], pose[1], pose[2], pose[3])


@subroutine
def edge_distance(edges: Edges, x: float, y: float, z: float, dx: float, dy: float) -> float:
    """How far a ray with unit direction (dx, dy) goes before it leaves the road; inf beyond EDGE_RANGE."""
    nearest = math.inf
    travelled = 0.0
    while travelled < min(nearest, EDGE_RANGE):
        from_x = x + travelled * dx
        from_y = y + travelled * dy
        to_x = x + (travelled + CELL) * dx
        to_y = y + (travelled + CELL) * dy
        for column in range(cell(min(from_x, to_x)), cell(max(from_x, to_x)) + 1):
            for row in range(cell(min(from_y, to_y)), cell(max(from_y, to_y)) + 1):
                first, end = bucket(edges.grid, column, row)
                for slot in range(first, end):
                    piece = edges.pieces[item_in(edges.grid, slot)]
                    if abs(piece.z - z) < LEVEL_GAP:
                        nearest = min(nearest, ray_exit(piece, x, y, dx, dy))
        travelled += CELL
    return nearest if nearest <= EDGE_RANGE else math.inf


@inlined
def ray_exit(piece: Record, x: float, y: float, dx: float, dy: float) -> float:
    """After how many times (dx, dy) a ray leaves the road through this piece; inf if it does not."""
    run_x = piece.x1 - piece.x0
    run_y = piece.y1 - piece.y0
    to_x = piece.x0 - x
    to_y = piece.y0 - y
    outward = dx * run_y - dy * run_x
    if outward <= 0:
        return math.inf
    distance = (to_x * run_y - to_y * run_x) / outward
    share = (to_x * dy - to_y * dx) / outward
    return distance if distance >= 0 and -1e-6 <= share <= 1 + 1e-6 else math.inf


@kernel
def frenets(
    network: Network, outline: Edges, poses: NDArray[np.float64], previous: NDArray[np.int64], found: Rows
) -> None:
    """For poses (n, 4) of x, y, z and heading, fill rows of FRENET. The lane is −1 where the position is no number."""
    for row in range(len(poses)):
        x = poses[row, 0]
        y = poses[row, 1]
        z = poses[row, 2]
        heading = poses[row, 3]
        result = found[row]
        result.lane = -1
        if not math.isfinite(x + y):
            continue
        index, share, e, overshoot = locate(network, x, y, z, heading, previous[row])
        start = network.waypoints[index]
        end = network.waypoints[index + 1]
        lane = network.lanes[start.lane]
        result.s = mix(start.s, end.s, share) + math.copysign(1.0, end.s - start.s) * overshoot
        result.e = e
        result.heading_error = wrap(heading - mix(start.heading, end.heading, share))
        result.curvature = mix(start.curvature, end.curvature, share)
        result.grade = mix(start.grade, end.grade, share)
        result.road_id = lane.road_id
        result.lane_id = lane.lane_id
        result.lane = start.lane
        result.junction = lane.junction >= 0
        result.along = mix(start.along, end.along, share) + overshoot
        result.width = mix(start.width, end.width, share)
        centre_x = mix(start.x, end.x, share)
        centre_y = mix(start.y, end.y, share)
        level = mix(start.z, end.z, share)
        result.left = edge_distance(outline, centre_x, centre_y, level, -start.sin, start.cos) - e
        result.right = edge_distance(outline, centre_x, centre_y, level, start.sin, -start.cos) + e
