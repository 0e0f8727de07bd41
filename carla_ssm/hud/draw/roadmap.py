"""A road reduced once to the polygons and lines that draw it, on two levels: the ground, and bridge decks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.hud.draw.geometry import Points, positions
from carla_ssm.road import Lane, Road
from carla_ssm.road.tables import LEVEL_GAP

PATCH = 64  # waypoints in one polygon of a lane
DECK_REACH = 40.0  # m beyond a crossing that still count as its bridge
DASH = 3.0  # m
DASH_PERIOD = 9.0  # m
SMOOTH = 0.02  # m that a drawn line may stray
LARGEST_GAP = 400.0  # m². A larger hole in a junction is an island
SLACK = 20.0  # m that the view may move before its lines are picked again


class Layer:
    """Lines or rings, of which those near the view are drawn as one path."""

    def __init__(self, lines: Sequence[Points]) -> None:
        self._counts = np.array([len(line) for line in lines], int)
        self._points = np.concatenate([*lines, np.zeros((0, 2))])
        starts = np.cumsum(self._counts) - self._counts
        self._codes = np.full(len(self._points), Path.LINETO, np.uint8)
        self._codes[starts] = Path.MOVETO
        self._low = np.minimum.reduceat(self._points, starts)
        self._high = np.maximum.reduceat(self._points, starts)
        self._within = lru_cache(maxsize=4)(self._pick)

    def near(self, middle: Points, reach: float) -> Path:
        return self._within(*np.round(middle / SLACK) * SLACK, (reach // SLACK + 2) * SLACK)

    def _pick(self, x: float, y: float, reach: float) -> Path:
        outside = np.maximum(np.maximum(self._low - (x, y), (x, y) - self._high), 0)
        wanted = np.repeat(np.hypot(*outside.T) < reach, self._counts)
        return Path(self._points[wanted], self._codes[wanted])


class RoadLevel(NamedTuple):
    verges: Layer
    asphalt: Layer
    markings: Layer
    kerbs: Layer


class RoadMap:
    def __init__(self, road: Road) -> None:
        self.road = road
        self._upper = _over_other_road(positions(road.tables.network.waypoints)[::4])
        self._plan = KDTree(self._upper[:, :2])
        self._raised = _raised(road, self._upper)
        self.ground = self._level(raised=False)
        self.decks = self._level(raised=True)

    def deck_near(self, points: Points, reach: float) -> Points:
        """For each point, the nearest point of a bridge deck within reach [m] as seen from above, or nan."""
        nearest = self._plan.query(points[..., :2], distance_upper_bound=reach)[1]
        return np.asarray(np.concatenate([self._upper, np.full((1, 3), np.nan)])[nearest])

    def _level(self, raised: bool) -> RoadLevel:
        here = self._raised == raised
        surfaces: dict[tuple[bool, int, int], list[Any]] = defaultdict(list)
        markings: list[Points] = []
        for lane, row in zip(self.road.lanes, self.road.tables.network.lanes, strict=True):
            group = (lane.is_paved, int(row["junction"]), -1 if lane.junction else lane.road_id)
            for part in _stretches(lane.waypoints, here[row["first"] : row["last"] + 1]):
                ring = np.concatenate([_side(part, "right"), _side(part, "left")[::-1]])
                surfaces[group].append(shapely.polygons(ring))
                markings += _markings(self.road, lane, part)
        for junction, mouth in _mouths(self.road, here):
            surfaces[True, junction, -1].append(mouth)
        rings: dict[bool, list[Points]] = {False: [], True: []}
        for (is_paved, junction, _), polygons in surfaces.items():
            rings[is_paved] += _merged(polygons, fill_gaps=is_paved and junction >= 0)
        return RoadLevel(Layer(rings[False]), Layer(rings[True]), Layer(markings), Layer(self._kerbs(raised)))

    def _kerbs(self, raised: bool) -> list[Points]:
        pieces = self.road.outline
        ends = np.column_stack([pieces[name] for name in ("x0", "y0", "x1", "y1")]).reshape(-1, 2, 2)
        nearest = KDTree(positions(self.road.tables.network.waypoints[::4]))
        ends = ends[self._raised[::4][nearest.query(np.column_stack([ends.mean(axis=1), pieces["z"]]))[1]] == raised]
        joined = shapely.line_merge(shapely.multilinestrings(ends)) if len(ends) else None
        return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.simplify(joined, SMOOTH))]


@lru_cache(maxsize=1)
def map_of(road: Road) -> RoadMap:
    """A town takes about a second, so a window and a video share it."""
    return RoadMap(road)


def _over_other_road(points: Points) -> Points:
    """Those of the points that have road well below them."""
    one, other = KDTree(points[:, :2]).query_pairs(2.5, output_type="ndarray").T
    rise = points[one, 2] - points[other, 2]
    return points.take(np.unique(np.where(rise > 0, one, other)[abs(rise) > LEVEL_GAP]), axis=0)


def _raised(road: Road, upper: Points) -> NDArray[np.bool_]:
    """Which waypoints are on a deck. A deck begins and ends square to its road, for all of the lanes at once."""
    network = road.tables.network
    points = positions(network.waypoints)
    distance, nearest = KDTree(upper).query(points, distance_upper_bound=DECK_REACH)
    is_near = abs(points[:, 2] - np.append(upper[:, 2], np.inf)[nearest]) < LEVEL_GAP / 2 + 0.04 * distance
    station = network.lanes["road_id"][network.waypoints["lane"]] + 1j * np.floor(network.waypoints["s"] / 2)
    return np.isin(station, station[is_near & np.isfinite(distance)])


def _stretches(waypoints: NDArray[np.void], wanted: NDArray[np.bool_]) -> Iterator[NDArray[np.void]]:
    """The wanted runs of a lane, in short parts that share their ends."""
    if not wanted.any():
        return
    for start, end in np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2).tolist():
        for first in range(max(start - 1, 0), end, PATCH):
            part = waypoints[first : min(first + PATCH, end) + 1]
            if len(part) > 1 and part["width"].max() > 0.05:
                yield part


def _mouths(road: Road, wanted: NDArray[np.bool_]) -> Iterator[tuple[int, Any]]:
    """For each junction, a strip across each road that it joins. They close the gaps between its lanes."""
    network = road.tables.network
    ends: dict[tuple[int, int, int], list[Points]] = defaultdict(list)
    for lane in (lane for lane in road.lanes if lane.is_driving and not lane.junction):
        for end, others in (("first", lane.predecessors), ("last", lane.successors)):
            at = network.lanes[end][lane.index]
            if not wanted[at]:
                continue
            for junction in set(network.lanes["junction"][list(others)].tolist()) - {-1}:
                part = network.waypoints[at : at + 1]
                ends[junction, lane.road_id, round(part["s"][0])] += [*_side(part, "left"), *_side(part, "right")]
    for (junction, _, _), points in ends.items():
        yield junction, shapely.multipoints(points).convex_hull.buffer(0.1, cap_style="flat")


def _side(part: NDArray[np.void], side: str) -> Points:
    return np.column_stack([part[f"{side}_x"], part[f"{side}_y"]])


def _merged(polygons: list[Any], fill_gaps: bool) -> Iterator[Points]:
    """The rings of the union, wound so that holes stay empty. They overlap a little, so that no seam shows."""
    grown = shapely.buffer(shapely.make_valid(shapely.simplify(polygons, SMOOTH / 2)), 0.05, join_style="bevel")
    whole = shapely.union_all(grown)
    if fill_gaps:
        whole = whole.buffer(1.0, quad_segs=2).buffer(-1.0, quad_segs=2).union(whole)
    for polygon in shapely.get_parts(shapely.normalize(shapely.simplify(whole, SMOOTH))):
        holes = [ring for ring in polygon.interiors if not fill_gaps or shapely.Polygon(ring).area > LARGEST_GAP]
        yield from (shapely.get_coordinates(ring) for ring in (polygon.exterior, *holes) if not ring.is_empty)


def _markings(road: Road, lane: Lane, part: NDArray[np.void]) -> Iterator[Points]:
    if lane.junction or not lane.is_driving:
        return
    for side, marking, neighbour in (("left", lane.left_marking, lane.left), ("right", lane.right_marking, lane.right)):
        if neighbour is not None and neighbour < lane.index and road.lanes[neighbour].is_driving:
            continue  # The neighbour draws the line that they share.
        line = _side(part, side)
        across = np.column_stack([-part["sin"], part["cos"]])
        if "Solid" in marking:
            for offset in (0.0,) if marking == "Solid" else (-0.14, 0.14):
                yield shapely.get_coordinates(shapely.simplify(shapely.linestrings(line + offset * across), SMOOTH))
        elif "Broken" in marking or marking == "BottsDots":
            yield from _dashes(line, part["along"])


def _dashes(line: Points, along: Points) -> Iterator[Points]:
    for start in np.arange(along[0] // DASH_PERIOD * DASH_PERIOD, along[-1], DASH_PERIOD):
        stations = np.clip(start + np.array([0, DASH / 2, DASH]), along[0], along[-1])
        if stations[-1] > stations[0]:
            yield np.column_stack([np.interp(stations, along, line[:, 0]), np.interp(stations, along, line[:, 1])])
