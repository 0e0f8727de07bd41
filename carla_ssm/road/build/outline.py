"""The outline of the paved surface, level by level.

The map is cut into tiles. Within a tile, patches that touch at the same height form one surface, so a bridge and the
road below it keep their own edges. A tile in which a surface climbs over or beside itself is cut smaller.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from carla_ssm.road.build.junctions import junction_patches
from carla_ssm.road.build.lines import to_pieces
from carla_ssm.road.build.patches import SEAM, STEP, Patch, lane_patches, openings
from carla_ssm.road.build.progress import BuildProgress
from carla_ssm.road.tables import PIECE, Network

TILE = 48.0  # m
SMALLEST_TILE = 6.0  # m


def outline(network: Network, progress: BuildProgress) -> NDArray[np.void]:
    surfaces = Surfaces([patch for patch in _patches(network, progress) if not patch.polygon.is_empty])
    tiles = progress.through(list(_tiles(surfaces.tree)), until=90)
    return np.concatenate([np.zeros(0, PIECE), *(pieces for tile in tiles for pieces in surfaces.edges(tile))])


def _patches(network: Network, progress: BuildProgress) -> Iterator[Patch]:
    paved_lanes = np.flatnonzero(network.lanes["is_paved"]).tolist()
    paved = {lane: list(lane_patches(network, lane)) for lane in progress.through(paved_lanes, until=25)}
    for patches in paved.values():
        yield from patches
    junctions = defaultdict(list)
    for lane in np.flatnonzero(network.lanes["junction"] >= 0).tolist():
        junctions[network.lanes["junction"][lane]].append(lane)
    for members in progress.through(junctions.values(), until=50):
        yield from junction_patches(network, members, paved)
    yield from openings(network)


class Surfaces:
    def __init__(self, patches: list[Patch]) -> None:
        self._patches = patches
        self.tree = shapely.STRtree([patch.polygon for patch in patches])
        self._heights = np.array([(patch.waypoints["z"].min(), patch.waypoints["z"].max()) for patch in patches])

    def edges(self, tile: Any) -> Iterator[NDArray[np.void]]:
        members = self.tree.query(tile.buffer(1.0, join_style="mitre"))
        labels, has_two_levels = self._label(members)
        if has_two_levels and tile.length / 4 > SMALLEST_TILE + 1:
            for quarter in _quarters(tile):
                yield from self.edges(quarter)
            return
        for label in np.unique(labels):
            yield _trace([self._patches[each] for each in members[labels == label]], tile)

    def _label(self, members: NDArray[np.int64]) -> tuple[NDArray[np.int64], bool]:
        """The surface of each patch, and whether any surface meets itself on another level."""
        low, high = self._heights[members].T
        if len(members) == 0 or low.max() < high.min() + STEP:
            return np.zeros(len(members), np.int64), False
        polygons = self.tree.geometries[members]
        one, other = shapely.STRtree(polygons).query(polygons, predicate="intersects")
        is_level = (low[one] < high[other] + STEP) & (low[other] < high[one] + STEP)
        joined = coo_matrix((np.ones(is_level.sum()), (one[is_level], other[is_level])), shape=(len(members),) * 2)
        _, labels = connected_components(joined, directed=False)
        return labels, bool((labels[one] == labels[other])[~is_level].any())


def _quarters(tile: Any) -> list[Any]:
    west, south, east, north = tile.bounds
    middle = tile.centroid
    return [shapely.box(x, y, middle.x, middle.y) for x in (west, east) for y in (south, north)]


def _tiles(tree: Any) -> Iterator[Any]:
    offset = 0.123  # m; keeps the tiles' sides off the round numbers where drawn edges lie
    spans = np.unique(np.floor((shapely.bounds(tree.geometries) - offset) / TILE).astype(int), axis=0).tolist()
    cells = {
        (x, y) for west, south, east, north in spans for x in range(west, east + 1) for y in range(south, north + 1)
    }
    for x, y in sorted(cells):
        yield shapely.box(x * TILE + offset, y * TILE + offset, (x + 1) * TILE + offset, (y + 1) * TILE + offset)


def _shrink(grown: Any) -> Any:
    """Take back the SEAM by which the patches were grown.

    With mitred corners GEOS now and then drops a whole branch of a polygon, and its edges with it. The area shows that.
    """
    shrunk = grown.buffer(-SEAM, join_style="mitre")
    if shrunk.area < grown.area - 1.05 * SEAM * grown.length:
        return shapely.set_precision(shapely.set_precision(grown, 1e-5), 0).buffer(-SEAM, quad_segs=2)
    return shrunk


def _trace(patches: list[Patch], tile: Any) -> NDArray[np.void]:
    """The edge of one surface within one tile."""
    paved = _shrink(shapely.union_all([patch.polygon for patch in patches if not patch.is_opening]))
    if paved.is_empty:
        return to_pieces(shapely.LineString())
    open_ends = shapely.union_all([patch.polygon for patch in patches if patch.is_opening])
    pieces = to_pieces(shapely.line_merge(paved.boundary.intersection(tile).difference(open_ends)))
    start = pieces["x0"] + 1j * pieces["y0"]
    end = pieces["x1"] + 1j * pieces["y1"]
    probe = (start + end) / 2 + 0.003j * (end - start) / abs(end - start)
    backwards = ~shapely.contains_xy(paved, probe.real, probe.imag)
    start, end = np.where(backwards, [end, start], [start, end])
    pieces["x0"] = start.real
    pieces["y0"] = start.imag
    pieces["x1"] = end.real
    pieces["y1"] = end.imag
    waypoints = np.concatenate([patch.waypoints for patch in patches])
    tree = KDTree(np.column_stack([waypoints["x"], waypoints["y"]]))
    _, nearest = tree.query(np.column_stack([probe.real, probe.imag]))
    pieces["z"] = waypoints["z"][nearest]
    return pieces
