"""The outline of the paved surface, level by level.

The map is cut into tiles too small for a ramp to climb over itself. Within a tile, patches that touch at the same
height form one surface, so a bridge and the road below it keep their own edges.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from carla_ssm.road.build.lines import border, lane_waypoints, to_pieces
from carla_ssm.road.tables import Network

TILE = 48.0  # m
PATCH = 16  # waypoints
SEAM = 0.06  # m. Cracks up to twice this wide are closed
STEP = 1.0  # m of height between patches of one surface
LARGEST_GAP = 400.0  # m². A larger hole in a junction is an island


class Patch(NamedTuple):
    polygon: Any
    waypoints: NDArray[np.void]  # give its height
    is_opening: bool = False  # not pavement, but a strip across which the road has no edge


def outline(network: Network) -> NDArray[np.void]:
    paved = {index: list(_lane_patches(network, index)) for index in np.flatnonzero(network.lanes["is_paved"]).tolist()}
    patches = [patch for lane in paved.values() for patch in lane]
    patches += [*_junction_gaps(network, paved), *_openings(network)]
    patches = [patch for patch in patches if not patch.polygon.is_empty]
    tree = shapely.STRtree([patch.polygon for patch in patches])
    joined = _same_level_pairs(patches, tree)
    pieces = []
    for tile in _tiles(tree):
        members = tree.query(tile.buffer(1.0, join_style="mitre"))
        count, surface = connected_components(joined[members][:, members], directed=False)
        pieces += [_trace([patches[each] for each in members[surface == label]], tile) for label in range(count)]
    return np.concatenate(pieces)


def _lane_patches(network: Network, lane: int) -> Iterator[Patch]:
    waypoints = lane_waypoints(network, lane)
    for start in range(0, len(waypoints) - 1, PATCH):
        part = waypoints[start : start + PATCH + 1]
        if part["width"].max() > 0.01:
            polygon = shapely.make_valid(shapely.Polygon([*border(part, "right"), *border(part, "left")[::-1]]))
            yield Patch(polygon.buffer(SEAM, join_style="mitre"), part)


def _links(network: Network, lane: int, end: str) -> NDArray[np.int64]:
    """The lanes that join this one at its "first" or "last" waypoint."""
    row = network.lanes[lane]
    bounds = ("first_successor", "first_predecessor") if end == "last" else ("first_predecessor", "links_end")
    return network.links[row[bounds[0]] : row[bounds[1]]]


def _section(network: Network, lane: int) -> list[int]:
    lanes = network.lanes
    same = (lanes["road_id"] == lanes["road_id"][lane]) & (lanes["section"] == lanes["section"][lane])
    return list(np.flatnonzero(same & lanes["is_paved"]).tolist())


def _cross_section(network: Network, lanes: list[int], s: float) -> Any:
    """A strip across these lanes of one section, and whatever lies between them, at its end nearest `s`."""
    ends = np.concatenate([lane_waypoints(network, lane)[[0, -1]] for lane in lanes])
    ends = ends[abs(ends["s"] - s) <= abs(ends["s"] - s).min() + 1e-4]
    points = shapely.multipoints([*border(ends, "left"), *border(ends, "right")])
    return points.convex_hull.buffer(SEAM, join_style="mitre", cap_style="square")


def _junction_gaps(network: Network, paved: dict[int, list[Patch]]) -> Iterator[Patch]:
    """The holes that a junction's lanes leave between them and the roads that it joins."""
    lanes = network.lanes
    for junction in np.unique(lanes["junction"][lanes["is_paved"] & (lanes["junction"] >= 0)]):
        members = np.flatnonzero(lanes["is_paved"] & (lanes["junction"] == junction)).tolist()
        patches = [patch for lane in members for patch in paved[lane]]
        area = shapely.union_all([*(patch.polygon for patch in patches), *_mouths(network, members)])
        for ring in (ring for part in shapely.get_parts(area) for ring in part.interiors):
            hole = shapely.Polygon(ring)
            beside = [patch.waypoints for patch in patches if patch.polygon.dwithin(hole, SEAM)]
            if hole.area < LARGEST_GAP and beside:
                yield Patch(hole.buffer(2 * SEAM), np.concatenate(beside))


def _mouths(network: Network, members: list[int]) -> Iterator[Any]:
    for end, other_end in (("first", "last"), ("last", "first")):
        for road_lane in {int(each) for lane in members for each in _links(network, lane, end)} - set(members):
            s = network.waypoints["s"][network.lanes[other_end][road_lane]]
            yield _cross_section(network, _section(network, road_lane), s)


def _openings(network: Network) -> Iterator[Patch]:
    """Where a driving lane stops without meeting another, the map ends and the road does not."""
    lanes = network.lanes
    waypoints = network.waypoints
    for lane in np.flatnonzero(lanes["is_driving"]).tolist():
        for end, other_end in (("first", "last"), ("last", "first")):
            at = waypoints[lanes[end][lane] : lanes[end][lane] + 1]
            others = waypoints[lanes[other_end][_links(network, lane, end)]]
            gap = np.hypot(others["x"] - at["x"], others["y"] - at["y"])
            meets = (gap < SEAM) & (others["width"] > at["width"] - SEAM)
            if at["width"][0] > 1 and not meets.any():
                across = _section(network, lane) if _is_dead_end(network, lane, at["s"][0]) else [lane]
                yield Patch(_cross_section(network, across, at["s"][0]), at, is_opening=True)


def _is_dead_end(network: Network, lane: int, s: float) -> bool:
    """Whether no driving lane of this lane's section goes on at `s`."""
    lanes = network.lanes
    ends = [(each, end) for each in _section(network, lane) if lanes["is_driving"][each] for end in ("first", "last")]
    here = [(each, end) for each, end in ends if abs(network.waypoints["s"][lanes[end][each]] - s) < 1e-4]
    return not any(len(_links(network, each, end)) for each, end in here)


def _same_level_pairs(patches: list[Patch], tree: Any) -> Any:
    low, high = np.array([(patch.waypoints["z"].min(), patch.waypoints["z"].max()) for patch in patches]).T
    one, other = tree.query(tree.geometries, predicate="intersects")
    level = (low[one] < high[other] + STEP) & (low[other] < high[one] + STEP)
    return coo_matrix((np.ones(level.sum()), (one[level], other[level])), shape=(len(patches),) * 2).tocsr()


def _tiles(tree: Any) -> Iterator[Any]:
    offset = 0.123  # m; keeps the tiles' sides off the round numbers where drawn edges lie
    spans = np.unique(np.floor((shapely.bounds(tree.geometries) - offset) / TILE).astype(int), axis=0).tolist()
    cells = {
        (x, y) for west, south, east, north in spans for x in range(west, east + 1) for y in range(south, north + 1)
    }
    for x, y in sorted(cells):
        yield shapely.box(x * TILE + offset, y * TILE + offset, (x + 1) * TILE + offset, (y + 1) * TILE + offset)


def _trace(patches: list[Patch], tile: Any) -> NDArray[np.void]:
    """The edge of one surface within one tile."""
    paved = shapely.union_all([patch.polygon for patch in patches if not patch.is_opening])
    paved = paved.buffer(-SEAM, join_style="mitre")
    if paved.is_empty:
        return to_pieces(shapely.LineString())
    openings = shapely.union_all([patch.polygon for patch in patches if patch.is_opening])
    pieces = to_pieces(shapely.line_merge(paved.boundary.intersection(tile).difference(openings)))
    start = pieces["x0"] + 1j * pieces["y0"]
    end = pieces["x1"] + 1j * pieces["y1"]
    probe = (start + end) / 2 + 0.003j * (end - start) / abs(end - start)
    backwards = ~shapely.contains_xy(paved, probe.real, probe.imag)
    start[backwards], end[backwards] = end[backwards], start[backwards]
    pieces["x0"] = start.real
    pieces["y0"] = start.imag
    pieces["x1"] = end.real
    pieces["y1"] = end.imag
    waypoints = np.concatenate([patch.waypoints for patch in patches])
    tree = KDTree(np.column_stack([waypoints["x"], waypoints["y"]]))
    _, nearest = tree.query(np.column_stack([probe.real, probe.imag]))
    pieces["z"] = waypoints["z"][nearest]
    return pieces
