"""The ground beside the road. A map has none, so it is made up: level with the road near it, and hilly further off."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.hud.draw.geometry import Points, count_up, positions
from carla_ssm.hud.draw.world.mesh import GROUND, Mesh, faces
from carla_ssm.road.paging import gather
from carla_ssm.road.tables import Network

TILE = 64.0  # m, the side of a square that is built at once
CELLS = 8  # along it
DISTRICT = 8 * TILE  # m, the side of a square whose lanes are looked up at once
REGION = 6 * TILE  # m
STRETCH = 16  # waypoints of a lane that go into one tile together
SUNK = 0.14  # m that the ground lies below the road
LEVEL_WITHIN = 14.0  # m of a lane. A cell's diagonal fits in it, so that no ground shows through the road
BANK_WITHIN = 36.0  # m of a lane, in which the ground rises no faster than BANK_SLOPE
BANK_SLOPE = 0.55
HILLS_FROM = 110.0  # m from the road, where the hills have their full height
HILL_HEIGHT = 11.0  # m
GRASS = np.array([(104, 146, 84), (142, 166, 96)])


class Terrain:
    """Of one district, from the lanes about it alone, so that a large map costs no more than a small one.

    The height at a point depends only on the lanes within REGION of it, so tiles and districts meet.
    """

    def __init__(self, network: Network, column: int, row: int) -> None:
        lanes = _lanes_about(network, DISTRICT * (column + 0.5), DISTRICT * (row + 0.5))
        counts = -((lanes["first"] - lanes["last"]) // STRETCH)
        self.firsts = np.repeat(lanes["first"], counts) + STRETCH * count_up(counts)  # each stretch's waypoints
        self.lasts = np.minimum(self.firsts + STRETCH, np.repeat(lanes["last"], counts))  # inclusive
        self.middles = gather(network.waypoints, (self.firsts + self.lasts) // 2)
        points = positions(self.middles)
        self._index = KDTree(points[:, :2], balanced_tree=False)
        self._landmarks = points[np.unique((points[:, :2] // TILE) @ (1, 1j), return_index=True)[1]]
        self._landmark_index = KDTree(self._landmarks[:, :2])

    def stretches_near(self, centre: Points, reach: float) -> NDArray[np.intp]:
        return np.array(self._index.query_ball_point(centre, reach, return_sorted=True), np.intp)

    def nearest(self, points: Points) -> tuple[Points, NDArray[np.void]]:
        """For points (n, 2), the distance [m] to the middle of the nearest stretch, and its waypoint."""
        distance, index = self._index.query(points)
        return distance, self.middles[index]

    def heights(self, corner: Points) -> Points:
        """(CELLS + 1, CELLS + 1), by x and then y, for the tile with this south-west corner."""
        nodes = tile_nodes(corner).reshape(-1, 2)
        distance, nearest = self.nearest(nodes)
        share = np.clip((distance - LEVEL_WITHIN) / (HILLS_FROM - LEVEL_WITHIN), 0, 1)
        share = share**2 * (3 - 2 * share)
        beside = _road_plane(nearest, nodes[:, 0], nodes[:, 1])
        height = beside + share * (self._region(nodes, beside) + HILL_HEIGHT * (0.3 + waves(nodes / 70)) - beside)
        return np.asarray(np.minimum(height, self._ceiling(corner, nodes)) - SUNK).reshape(CELLS + 1, CELLS + 1)

    def _region(self, nodes: Points, otherwise: Points) -> Points:
        """The height of the roads round about, where there are any."""
        distance, index = self._landmark_index.query(nodes, 10, distance_upper_bound=REGION)
        heights = np.column_stack([self._landmarks[:, 2].take(index, mode="clip"), otherwise])
        weights = np.column_stack([(distance + 10) ** -3.0, np.full(len(nodes), 1e-20)])
        return np.asarray(np.average(heights, axis=1, weights=weights))

    def _ceiling(self, corner: Points, nodes: Points) -> Points:
        """The most that leaves every lane clear. Where roads cross on two levels, the lower one has a cutting."""
        middles = self.middles[self.stretches_near(corner + TILE / 2, 0.71 * TILE + BANK_WITHIN)]
        x = nodes[:, :1]
        y = nodes[:, 1:]
        distance = np.sqrt((x - middles["x"]) ** 2 + (y - middles["y"]) ** 2)
        limits = _road_plane(middles, x, y) + BANK_SLOPE * np.maximum(distance - LEVEL_WITHIN, 0)
        return np.asarray(limits.min(axis=1, where=distance < BANK_WITHIN, initial=np.inf))


def _lanes_about(network: Network, x: float, y: float) -> NDArray[np.void]:
    """Those within REGION of the district that has this centre, or else the nearest."""
    lanes = network.lanes
    gaps = np.max([lanes["west"] - x, x - lanes["east"], lanes["south"] - y, y - lanes["north"]], axis=0)
    return lanes.compress(gaps <= max(DISTRICT / 2 + REGION, gaps.min()))


def _road_plane(waypoints: NDArray[np.void], x: Points, y: Points) -> Points:
    ahead = (x - waypoints["x"]) * waypoints["cos"] + (y - waypoints["y"]) * waypoints["sin"]
    return np.asarray(waypoints["z"] + waypoints["grade"] * ahead.clip(-LEVEL_WITHIN, LEVEL_WITHIN))


def waves(points: Points) -> Points:
    """Smooth noise from about −1 to 1, with a wavelength of a few units."""
    x = points[..., 0]
    y = points[..., 1]
    return np.asarray(0.6 * np.sin(x + 1.7 * np.sin(0.6 * y)) * np.cos(0.8 * y + 1) + 0.4 * np.sin(1.9 * x - 1.3 * y))


def tile_nodes(corner: Points) -> Points:
    steps = np.linspace(0, TILE, CELLS + 1)
    return np.asarray(corner + np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1))


def height_at(heights: Points, offsets: Points) -> Points:
    """The ground's height at offsets (n, 2) from its tile's corner."""
    cells, shares = np.divmod(np.clip(offsets * CELLS / TILE, 0, CELLS - 1e-9), 1)
    i, j = cells.astype(int).T
    u, v = shares.T
    south = heights[i, j] * (1 - u) + heights[i + 1, j] * u
    north = heights[i, j + 1] * (1 - u) + heights[i + 1, j + 1] * u
    return np.asarray(south * (1 - v) + north * v)


def ground_mesh(corner: Points, heights: Points, rng: np.random.Generator) -> Mesh:
    """Triangles whose colours differ a little, so that the ground is seen to pass."""
    nodes = np.dstack([tile_nodes(corner), heights])
    south_west = nodes[:-1, :-1]
    north_east = nodes[1:, 1:]
    lower = np.stack([south_west, nodes[1:, :-1], north_east, north_east], axis=2)
    upper = np.stack([south_west, north_east, nodes[:-1, 1:], nodes[:-1, 1:]], axis=2)
    corners = np.concatenate([lower, upper]).reshape(-1, 4, 3)
    share = 0.5 + 0.35 * waves(corners.mean(axis=1) / 23) + rng.uniform(-0.09, 0.09, len(corners))
    return faces(corners, GRASS[0] + share[:, None] * (GRASS[1] - GRASS[0]), GROUND)
