"""The paved surface as small polygons, each with a height."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from carla_ssm.road.build.lines import border, lane_waypoints
from carla_ssm.road.tables import Network

PATCH = 16  # waypoints
SEAM = 0.06  # m by which every patch is grown, so that cracks up to twice this wide are closed
STEP = 1.0  # m of height between patches of one surface
ENDS = (("first", "last"), ("last", "first"))  # an end of a lane, and the end of another lane that meets it


class Patch(NamedTuple):
    polygon: Any
    waypoints: NDArray[np.void]  # give its height
    is_opening: bool = False  # not pavement, but a strip across which the road has no edge


def lane_patches(network: Network, lane: int) -> Iterator[Patch]:
    waypoints = lane_waypoints(network, lane)
    ring = np.stack([border(waypoints, "right"), border(waypoints, "left")])
    for start in range(0, len(waypoints) - 1, PATCH):
        part = slice(start, start + PATCH + 1)
        if waypoints["width"][part].max() > 0.01:
            polygon = shapely.make_valid(shapely.polygons(np.concatenate([ring[0, part], ring[1, part][::-1]])))
            yield Patch(polygon.buffer(SEAM, join_style="mitre"), waypoints[part])


def links_at(network: Network, lane: int, end: str) -> NDArray[np.int64]:
    """The lanes that join this one at its "first" or "last" waypoint."""
    row = network.lanes[lane]
    if end == "last":
        return network.links[row["first_successor"] : row["first_predecessor"]]
    return network.links[row["first_predecessor"] : row["links_end"]]


def section_lanes(network: Network, lane: int, flag: str) -> list[int]:
    """The lanes of this lane's section, from right to left, that have a flag such as "is_paved"."""
    members = [lane]
    for member in members:
        neighbours = int(network.lanes["left"][member]), int(network.lanes["right"][member])
        members += [each for each in neighbours if each >= 0 and each not in members]
    return sorted(member for member in members if network.lanes[flag][member])


def cross_section(network: Network, lanes: list[int], s: float) -> Any:
    """A line across these lanes of one section, and whatever lies between them, at the section's end nearest `s`."""
    ends = network.waypoints[np.concatenate([network.lanes["first"][lanes], network.lanes["last"][lanes]])]
    ends = ends[abs(ends["s"] - s) <= abs(ends["s"] - s).min() + 1e-4]
    points = np.concatenate([border(ends, "left"), border(ends, "right")])
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return shapely.LineString(points[list(np.unravel_index(distance.argmax(), distance.shape))])


def strip(line: Any) -> Any:
    return line.buffer(SEAM, cap_style="square")


def openings(network: Network) -> Iterator[Patch]:
    """Where a driving lane stops without meeting another, the map ends and the road does not."""
    lanes = network.lanes
    waypoints = network.waypoints
    for lane in np.flatnonzero(lanes["is_driving"]).tolist():
        for end, other_end in ENDS:
            at = waypoints[lanes[end][lane] : lanes[end][lane] + 1]
            others = waypoints[lanes[other_end][links_at(network, lane, end)]]
            gap = np.hypot(others["x"] - at["x"], others["y"] - at["y"])
            meets = (gap < SEAM) & (abs(others["z"] - at["z"]) < STEP) & (others["width"] > at["width"] - SEAM)
            if at["width"][0] > 1 and not meets.any():
                s = at["s"][0]
                across = section_lanes(network, lane, "is_paved") if _is_dead_end(network, lane, s) else [lane]
                yield Patch(strip(cross_section(network, across, s)), at, is_opening=True)


def _is_dead_end(network: Network, lane: int, s: float) -> bool:
    """Whether no driving lane of this lane's section goes on at `s`."""
    for member in section_lanes(network, lane, "is_driving"):
        for end in ("first", "last"):
            is_here = abs(network.waypoints["s"][network.lanes[end][member]] - s) < 1e-4
            if is_here and len(links_at(network, member, end)):
                return False
    return True
