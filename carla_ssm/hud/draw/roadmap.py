"""A road as the view from above draws it. It is made a tile at a time, so a large map costs only what is seen."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from scipy.spatial import KDTree

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.road_tiles import OVERHANG, TILE, Lines, Tile
from carla_ssm.road import Road

MOST_TILES = 1000  # that are kept
MOST_READY_TILES = 150  # A map of no more than these is made whole at once, so that the view never waits for one.
SLACK = 20.0  # m that the view may move before its lines are picked again


class Layer:
    """One kind of line or ring on one level, of which those near the view are drawn as one path."""

    def __init__(self, tiles_near: Callable[[float, float, float], list[Tile]], key: tuple[bool, str]) -> None:
        self._tiles_near = tiles_near
        self._key = key
        self._within = lru_cache(maxsize=4)(self._pick)

    def near(self, middle: Points, reach: float) -> Path:
        return self._within(*np.round(middle / SLACK) * SLACK, (reach // SLACK + 2) * SLACK)

    def _pick(self, x: float, y: float, reach: float) -> Path:
        picked = [tile.layers[self._key].pick(x, y, reach) for tile in self._tiles_near(x, y, reach + OVERHANG)]
        vertices, codes = zip(Lines([]).pick(x, y, reach), *picked, strict=True)
        return Path(np.concatenate(vertices), np.concatenate(codes))


class RoadLevel(NamedTuple):
    verges: Layer
    asphalt: Layer
    markings: Layer
    kerbs: Layer


class RoadMap:
    def __init__(self, road: Road) -> None:
        self.road = road
        lanes = road.tables.network.lanes
        self._columns = range(math.floor(lanes["west"].min() / TILE), math.floor(lanes["east"].max() / TILE) + 1)
        self._rows = range(math.floor(lanes["south"].min() / TILE), math.floor(lanes["north"].max() / TILE) + 1)
        self._tile = lru_cache(maxsize=MOST_TILES)(lambda column, row: Tile(road, column, row))
        self._decks_of = lru_cache(maxsize=8)(_deck_index)
        self.ground = RoadLevel(*(Layer(self._tiles_near, (False, name)) for name in RoadLevel._fields))
        self.decks = RoadLevel(*(Layer(self._tiles_near, (True, name)) for name in RoadLevel._fields))
        if len(self._columns) * len(self._rows) <= MOST_READY_TILES:
            for column, row in product(self._columns, self._rows):
                _ = self._tile(column, row).layers

    def deck_near(self, points: Points, reach: float) -> Points:
        """For each point (n, 3), the nearest point of a bridge deck within reach [m] as seen from above, or nan."""
        if not len(points):
            return np.zeros((0, 3))
        x, y = points[:, :2].mean(axis=0)
        spread = abs(points[:, :2] - (x, y)).max()
        tree, upper = self._decks_of(tuple(self._tiles_near(x, y, spread + reach)))
        return np.asarray(upper[tree.query(points[:, :2], distance_upper_bound=reach)[1]])

    def _tiles_near(self, x: float, y: float, reach: float) -> list[Tile]:
        columns = [each for each in self._columns if abs((each + 0.5) * TILE - x) < reach + TILE / 2]
        rows = [each for each in self._rows if abs((each + 0.5) * TILE - y) < reach + TILE / 2]
        return [self._tile(column, row) for column, row in product(columns, rows)]


@lru_cache(maxsize=1)
def map_of(road: Road) -> RoadMap:
    """A town takes about a second, so a window and a video share it."""
    return RoadMap(road)


def _deck_index(tiles: tuple[Tile, ...]) -> tuple[KDTree, Points]:
    """A tree of the decks as seen from above, and their points. The last is nan, for when the tree finds none."""
    upper = np.concatenate([*(tile.deck_points for tile in tiles), np.full((1, 3), np.nan)])
    return KDTree(upper[:-1, :2]), upper
