"""One square of a map as the polygons and lines that draw it, on two levels: the ground, and bridge decks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.hud.draw.geometry import Points, positions
from carla_ssm.road import Lane, Road
from carla_ssm.road.geometry import (
    DASH,
    DASH_PERIOD,
    NARROWEST,
    SIDES,
    border,
    junction_paving,
    kerb_ends,
    ring,
    stripes,
)
from carla_ssm.road.tables import LEVEL_GAP

TILE = 96.0  # m
OVERHANG = 30.0  # m by which what a tile draws may reach out of it
PATCH = 64  # waypoints in one polygon of a lane
DECK_REACH = 40.0  # m beyond a crossing that still count as its bridge
SMOOTH = 0.02  # m that a drawn line may stray


class Lines:
    """Lines or rings, of which those near a point can be picked."""

    def __init__(self, lines: Sequence[Points]) -> None:
        self._counts = np.array([len(line) for line in lines], int)
        self._points = np.concatenate([*lines, np.zeros((0, 2))])
        starts = np.cumsum(self._counts) - self._counts
        self._codes = np.full(len(self._points), Path.LINETO, np.uint8)
        self._codes[starts] = Path.MOVETO
        self._low = np.minimum.reduceat(self._points, starts)
        self._high = np.maximum.reduceat(self._points, starts)

    def pick(self, x: float, y: float, reach: float) -> tuple[Points, NDArray[np.uint8]]:
        """The vertices and the codes of a path."""
        outside = np.maximum(np.maximum(self._low - (x, y), (x, y) - self._high), 0)
        wanted = np.repeat(np.hypot(*outside.T) < reach, self._counts)
        return self._points[wanted], self._codes[wanted]


class Tile:
    """What is drawn of one square of the map."""

    def __init__(self, road: Road, column: int, row: int) -> None:
        self._road = road
        self._corner = TILE * np.array([column, row])
        self._lanes = road.lanes_within(*self._bounds(DECK_REACH + OVERHANG))
        around = [positions(lane.waypoints[::4]) for lane in self._lanes]
        points = np.concatenate([*around, np.zeros((0, 3))])
        self._upper = _over_other_road(points[self._holds(points, DECK_REACH + OVERHANG)])
        self._upper_tree = KDTree(self._upper)
        self.deck_points = self._upper[self._holds(self._upper)]

    @cached_property
    def layers(self) -> dict[tuple[bool, str], Lines]:
        """By whether they are on a deck, and by their name in a RoadLevel."""
        lanes = [lane for lane in self._lanes if self._holds(positions(lane.waypoints)).any()]
        on_deck = self._on_deck(lanes)
        inside = [self._holds(positions(lane.waypoints)) for lane in lanes]
        paving = self._paving()
        kerbs, kerb_middles = self._kerbs()
        layers = {}
        for raised in (False, True):
            parts = [
                (lane, part)
                for lane, is_inside, is_raised in zip(lanes, inside, on_deck, strict=True)
                for part in _stretches(lane.waypoints, is_inside & (is_raised == raised))
            ]
            extra = [polygon for polygon, middle in paving if self._is_near_deck(middle[None])[0] == raised]
            layers[raised, "verges"] = Lines(_surface([each for each in parts if not each[0].is_paved], []))
            layers[raised, "asphalt"] = Lines(_surface([each for each in parts if each[0].is_paved], extra))
            layers[raised, "markings"] = Lines([line for each in parts for line in _markings(self._road, *each)])
            layers[raised, "kerbs"] = Lines(_joined(kerbs[self._is_near_deck(kerb_middles) == raised]))
        return layers

    def _bounds(self, margin: float) -> list[float]:
        return [*(self._corner - margin), *(self._corner + TILE + margin)]

    def _holds(self, points: Points, margin: float = 0.0) -> NDArray[np.bool_]:
        local = points[..., :2] - self._corner
        return np.asarray(((local >= -margin) & (local < TILE + margin)).all(axis=-1))

    def _is_near_deck(self, points: Points) -> NDArray[np.bool_]:
        distance, nearest = self._upper_tree.query(points, distance_upper_bound=DECK_REACH)
        rise = abs(points[:, 2] - np.append(self._upper[:, 2], np.inf)[nearest])
        return np.asarray(np.isfinite(distance) & (rise < LEVEL_GAP / 2 + 0.04 * distance))

    def _on_deck(self, lanes: list[Lane]) -> list[NDArray[np.bool_]]:
        """For each lane's waypoints. A deck begins and ends square to its road, for all of the lanes at once."""
        if not len(self._upper) or not lanes:
            return [np.zeros(len(lane.waypoints), bool) for lane in lanes]
        stations = [lane.road_id + 1j * np.floor(lane.waypoints["s"] / 2) for lane in lanes]
        station = np.concatenate(stations)
        is_near = self._is_near_deck(np.concatenate([positions(lane.waypoints) for lane in lanes]))
        return np.split(np.isin(station, station[is_near]), np.cumsum([len(each) for each in stations])[:-1])

    def _paving(self) -> list[tuple[Any, Points]]:
        """The corners and gaps of junctions, each with a point of the lanes beside it."""
        patches = junction_paving(self._road, *self._bounds(0.0))
        paving = [(patch.polygon, positions(patch.waypoints).mean(axis=0)) for patch in patches]
        return [(polygon, middle) for polygon, middle in paving if self._holds(middle)]

    def _kerbs(self) -> tuple[Points, Points]:
        """The ends (n, 2, 2) and the middles (n, 3) of the outline's pieces."""
        pieces = self._road.outline
        pieces = pieces[self._holds(np.column_stack([pieces["x0"], pieces["y0"]]))]
        ends = kerb_ends(pieces)
        return ends, np.column_stack([ends.mean(axis=1), pieces["z"]])


def _over_other_road(points: Points) -> Points:
    """Those of the points that have road well below them."""
    if not len(points) or np.ptp(points[:, 2]) < LEVEL_GAP:
        return points[:0]
    one, other = KDTree(points[:, :2]).query_pairs(2.5, output_type="ndarray").T
    rise = points[one, 2] - points[other, 2]
    return points.take(np.unique(np.where(rise > 0, one, other)[abs(rise) > LEVEL_GAP]), axis=0)


def _stretches(waypoints: NDArray[np.void], wanted: NDArray[np.bool_]) -> Iterator[NDArray[np.void]]:
    """The wanted runs of a lane, in short parts that share their ends."""
    if not wanted.any():
        return
    for start, end in np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2).tolist():
        for first in range(max(start - 1, 0), end, PATCH):
            part = waypoints[first : min(first + PATCH, end) + 1]
            if len(part) > 1 and part["width"].max() > NARROWEST:
                yield part


def _surface(parts: list[tuple[Lane, NDArray[np.void]]], extra: list[Any]) -> list[Points]:
    """The rings of parts of lanes and of further polygons, merged road by road."""
    by_road = defaultdict(list)
    for lane, part in parts:
        by_road[None if lane.junction else lane.road_id].append(shapely.polygons(ring(part)))
    by_road[None] += extra
    return [each for polygons in by_road.values() if polygons for each in _merged(polygons)]


def _merged(polygons: list[Any]) -> Iterator[Points]:
    """The rings of the union, wound so that holes stay empty. They overlap a little, so that no seam shows."""
    grown = shapely.buffer(shapely.make_valid(shapely.simplify(polygons, SMOOTH / 2)), 0.05, join_style="bevel")
    for polygon in shapely.get_parts(shapely.normalize(shapely.simplify(shapely.union_all(grown), SMOOTH))):
        yield from (
            shapely.get_coordinates(each) for each in (polygon.exterior, *polygon.interiors) if not each.is_empty
        )


def _joined(ends: Points) -> list[Points]:
    joined = shapely.line_merge(shapely.multilinestrings(ends)) if len(ends) else None
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.simplify(joined, SMOOTH))]


def _markings(road: Road, lane: Lane, part: NDArray[np.void]) -> Iterator[Points]:
    for side in SIDES:
        for stripe in stripes(road.tables.network, np.array([lane.index]), side):
            line = border(part, side, stripe.outwards)[:, :2]
            if stripe.is_dashed:
                yield from _dashes(line, part["along"])
            else:
                yield shapely.get_coordinates(shapely.simplify(shapely.linestrings(line), SMOOTH))


def _dashes(line: Points, along: Points) -> Iterator[Points]:
    for start in np.arange(along[0] // DASH_PERIOD * DASH_PERIOD, along[-1], DASH_PERIOD):
        stations = np.clip(start + np.array([0, DASH / 2, DASH]), along[0], along[-1])
        if stations[-1] > stations[0]:
            yield np.column_stack([np.interp(stations, along, line[:, 0]), np.interp(stations, along, line[:, 1])])
