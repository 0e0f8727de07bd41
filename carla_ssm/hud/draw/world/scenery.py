"""All that stands still, in square tiles that are built when they first come into sight."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points, positions
from carla_ssm.hud.draw.world.mesh import GROUND, Instances, Mesh, faces, join, loft, poses
from carla_ssm.hud.draw.world.roadside import posts, trees_and_houses
from carla_ssm.hud.draw.world.roadway import cut_segments, road_mesh
from carla_ssm.hud.draw.world.sky import backdrop
from carla_ssm.hud.draw.world.terrain import CELLS, DISTRICT, TILE, Terrain, ground_mesh, height_at, tile_nodes
from carla_ssm.road import Road
from carla_ssm.sources.picture import Picture

TILES_KEPT = 400
DISTRICTS_KEPT = 9
TILE_REACH = 0.71 * TILE + 8  # m from a tile's centre, within which all of it lies
BRIDGE_FROM = 1.6  # m above the ground
UNMAPPED = np.array([(104, 109, 118), (116, 121, 129)])  # the shades of the ground where there is no map
UNMOVED = poses(np.zeros((1, 3)))


class Landscape:
    def __init__(self, road: Road) -> None:
        self._road = road
        self._network = road.tables.network
        self._district = lru_cache(maxsize=DISTRICTS_KEPT)(partial(Terrain, self._network))
        self.tile = lru_cache(maxsize=TILES_KEPT)(self._build_tile)

    def terrain(self, corner: Points) -> Terrain:
        """For the tile that has this south-west corner."""
        return self._district(*(corner // DISTRICT).tolist())

    def _build_tile(self, column: int, row: int) -> Mesh:
        corner = TILE * np.array([column, row])
        rng = np.random.default_rng([column % 2**32, row % 2**32])
        terrain = self.terrain(corner)
        heights = terrain.heights(corner)
        ground = ground_mesh(corner, heights, rng)
        countryside = trees_and_houses(self._network, terrain, corner, heights, rng)
        return join([*self._roads(terrain, corner, heights), ground, *countryside])

    def _roads(self, terrain: Terrain, corner: Points, heights: Points) -> Iterator[Mesh]:
        stretches = terrain.stretches_near(corner + TILE / 2, TILE_REACH)
        stretches = stretches[(positions(terrain.middles[stretches])[:, :2] // TILE * TILE == corner).all(axis=1)]
        if not len(stretches):
            return
        segments = cut_segments(self._network, terrain.firsts[stretches], terrain.lasts[stretches])
        starts = positions(segments.starts)
        is_bridge = starts[:, 2] - height_at(heights, starts[:, :2] - corner) > BRIDGE_FROM
        yield road_mesh(self._road, segments, is_bridge)
        yield from posts(self._road, terrain, stretches)


@lru_cache(maxsize=1)
def scenery_of(road: Road) -> Landscape:
    """A window and a video share it."""
    return Landscape(road)


def surroundings(road: Road | None, picture: Picture, visibility: float, level: float) -> Iterator[Instances]:
    """What a camera may see. With no map, that is a bare plain at this level [m]."""
    centres = _tiles_about(picture, visibility)
    tiles = (centres[in_sight(picture, centres, TILE_REACH, visibility)] // TILE).astype(int)
    if road is None:
        yield Instances(_bare_tile(), poses(np.column_stack([tiles * TILE, np.full(len(tiles), level)])))
    else:
        scenery = scenery_of(road)
        for column, row in tiles.tolist():
            yield Instances(scenery.tile(column, row), UNMOVED)
    yield Instances(backdrop(), poses(np.array([[picture.x, picture.y, picture.z]])))


def in_sight(picture: Picture, centres: Points, radii: Points | float, visibility: float) -> NDArray[np.bool_]:
    """Which circles on the ground may show in the picture."""
    offsets = ((centres[:, 0] - picture.x) + 1j * (centres[:, 1] - picture.y)) * np.exp(-1j * picture.heading)
    half_angle = min(picture.fov / 2 + abs(picture.pitch) / 2, math.pi / 2)  # A tilted camera sees wider on the ground.
    outside = abs(offsets.imag) * math.cos(half_angle) - offsets.real * math.sin(half_angle)
    return np.asarray((outside < radii) & (abs(offsets) < visibility + radii))


def _tiles_about(picture: Picture, visibility: float) -> Points:
    """Their centres."""
    count = math.ceil((visibility + TILE_REACH) / TILE)
    steps = np.indices((2 * count + 1, 2 * count + 1)).reshape(2, -1).T - count
    return np.asarray(TILE * (np.array([picture.x, picture.y]) // TILE + steps + 0.5))


@cache
def _bare_tile() -> Mesh:
    """Chequered, so that it is seen to pass."""
    nodes = np.dstack([tile_nodes(np.zeros(2)), np.zeros((CELLS + 1, CELLS + 1))])
    squares = loft(nodes)[:, :-1, ::-1]
    return faces(squares, UNMAPPED[np.indices((CELLS, CELLS)).sum(axis=0).ravel() % 2], GROUND)
