"""The pavement of a junction that is not one of its lanes: its corners, and the gaps between the lanes."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from carla_ssm.road.build.patches import ENDS, SEAM, Patch, cross_section, lane_patches, links_at, section_lanes, strip
from carla_ssm.road.tables import Network

LARGEST_GAP = 400.0  # m². A larger hole in a junction is an island
LONGEST_CORNER_PATCH = 8.0  # m
RAISED_TYPES = (b"Sidewalk", b"Curb")


class Mouth(NamedTuple):
    """The end of a road at a junction."""

    driving: Any  # a strip across its driving lanes
    paved: Any  # a strip across all of its paved lanes
    corners: Any  # two points: the outer borders of the shoulders that adjoin the driving lanes


class Anchor(NamedTuple):
    """Where a shoulder ends beside a junction's outline."""

    along: float  # m along that outline
    width: float  # m
    mouth: int


def junction_patches(network: Network, members: list[int], paved: dict[int, list[Patch]]) -> Iterator[Patch]:
    """`members` are the junction's lanes, and `paved` has the patches of those that are paved."""
    patches = [patch for lane in members for patch in paved.get(lane, ())]
    if not patches:
        return
    waypoints = np.concatenate([patch.waypoints for patch in patches])
    mouths = list(_mouths(network, members))
    core = shapely.union_all([*(patch.polygon for patch in patches), *(mouth.driving for mouth in mouths)])
    raised_lanes = [lane for lane in members if network.lanes["type"][lane] in RAISED_TYPES]
    raised = shapely.union_all([patch.polygon for lane in raised_lanes for patch in lane_patches(network, lane)])
    raised = raised.buffer(-2 * SEAM, join_style="mitre")
    corners = [corner.difference(raised) for part in shapely.get_parts(core) for corner in _corners(part, mouths)]
    for corner in corners:
        yield Patch(corner, _nearest(waypoints, corner))
    area = shapely.union_all([core, *corners, *(mouth.paved for mouth in mouths)])
    for ring in (ring for part in shapely.get_parts(area) for ring in part.interiors):
        hole = shapely.Polygon(ring)
        if hole.area < LARGEST_GAP:
            yield Patch(hole.buffer(2 * SEAM), _nearest(waypoints, hole))


def _nearest(waypoints: NDArray[np.void], polygon: Any) -> NDArray[np.void]:
    """The waypoint nearest to each of the polygon's vertices."""
    x, y = shapely.get_coordinates(polygon.simplify(0.2)).T
    distance = np.hypot(waypoints["x"] - x[:, None], waypoints["y"] - y[:, None])
    return waypoints.take(np.unique(distance.argmin(axis=1)))


def _mouths(network: Network, members: list[int]) -> Iterator[Mouth]:
    road_ends = set()
    for end, other_end in ENDS:
        for lane in {int(each) for member in members for each in links_at(network, member, end)} - set(members):
            s = float(network.waypoints["s"][network.lanes[other_end][lane]])
            road_ends.add((tuple(section_lanes(network, lane, "is_driving")), s))
    for driving, s in sorted(road_ends):
        if driving:
            paved = section_lanes(network, driving[0], "is_paved")
            yield Mouth(
                strip(cross_section(network, list(driving), s)),
                strip(cross_section(network, paved, s)),
                shapely.points(cross_section(network, _with_shoulders(driving, paved), s).coords),
            )


def _with_shoulders(driving: tuple[int, ...], paved: list[int]) -> list[int]:
    """The lanes from the outermost shoulder on one side to that on the other. A section's lanes are consecutive."""
    low = driving[0]
    high = driving[-1]
    while low - 1 in paved:
        low -= 1
    while high + 1 in paved:
        high += 1
    return [low, high]


def _corners(core: Any, mouths: list[Mouth]) -> Iterator[Any]:
    """Carry each shoulder round the junction to the next road's, changing evenly from one width to the other.

    Many maps, CARLA's towns among them, leave the shoulders out of their junctions, though the corners are paved.
    """
    ring = core.exterior
    anchors = sorted(
        Anchor(ring.project(corner), core.distance(corner), index)
        for index, mouth in enumerate(mouths)
        if mouth.driving.intersects(core)
        for corner in mouth.corners
    )
    if not anchors:
        return
    anchors.append(anchors[0]._replace(along=anchors[0].along + ring.length))
    twice_round = shapely.LineString([*ring.coords, *ring.coords])
    for start, end in pairwise(anchors):
        if start.mouth != end.mouth and max(start.width, end.width) > SEAM:
            yield from _tapered_band(substring(twice_round, start.along, end.along), start.width, end.width)


def _tapered_band(line: Any, start_width: float, end_width: float) -> Iterator[Any]:
    points = shapely.get_coordinates(line.simplify(0.01).segmentize(LONGEST_CORNER_PATCH))
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    widths = np.interp(along, [0, along[-1]], [start_width, end_width])
    discs = shapely.buffer(shapely.points(points), widths + SEAM, quad_segs=12)
    for one, other in pairwise(discs):
        yield shapely.convex_hull(shapely.GeometryCollection([one, other]))
