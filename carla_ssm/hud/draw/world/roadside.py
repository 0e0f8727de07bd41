"""Posts, street lamps, trees and houses. They are there to show speed, and nothing can hit them."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points, positions
from carla_ssm.hud.draw.theme import Colour
from carla_ssm.hud.draw.world.mesh import PAINT, Mesh, block, copies, decal, faces, join, lathe, poses, rectangle
from carla_ssm.hud.draw.world.models import GLASS, METAL, TRIM, WHITE
from carla_ssm.hud.draw.world.terrain import STRETCH, TILE, Terrain, height_at, waves
from carla_ssm.road import Road
from carla_ssm.road.geometry import SIDES, border
from carla_ssm.road.tables import LEVEL_GAP, Network

BARK: Colour = (104, 82, 64)
ROOF: Colour = (112, 104, 110)
NEEDLES = np.array([(44, 98, 72), (70, 124, 78)])
LEAVES = np.array([(78, 134, 66), (132, 166, 74)])
WALLS = np.array([(236, 228, 212), (206, 214, 224)])
PLOTS = 6  # along a tile's side. Each may have a tree or a house
TREE_CLEARANCE = 7.0  # m from the middle of the nearest stretch of lane
HOUSE_CLEARANCE = (13.0, 22.0)  # m, the least and the most
SIGHT_LINES = 42.0  # m around a junction's lanes that stay open
POST_PERIOD = 2  # stretches
LAMP_PERIOD = 4


def posts(road: Road, terrain: Terrain, stretches: NDArray[np.intp]) -> Iterator[Mesh]:
    """Along the outermost lanes: street lamps beside a pavement, and marker posts elsewhere."""
    middles = terrain.middles[stretches]
    lanes = road.tables.network.lanes[middles["lane"]]
    order = (terrain.firsts[stretches] - lanes["first"]) // STRETCH
    is_pavement = lanes["type"] == b"Sidewalk"
    is_due = (order % np.where(is_pavement, LAMP_PERIOD, POST_PERIOD) == 1) & (lanes["junction"] < 0)
    is_due &= ~_is_under_bridge(terrain, middles)
    for side, sign in SIDES.items():
        spots = border(middles, side, 0.5, -0.1)
        is_free = is_due & (lanes[side] < 0) & (terrain.nearest(spots[:, :2])[1]["lane"] == middles["lane"])
        is_free[is_free] = _is_clear_of_traffic(road, spots[is_free])
        placements = poses(spots, middles["heading"] - sign * math.pi / 2)
        yield copies(_street_lamp(), placements[is_free & is_pavement])
        yield copies(_marker_post(), placements[is_free & ~is_pavement])


def trees_and_houses(
    network: Network, terrain: Terrain, corner: Points, heights: Points, rng: np.random.Generator
) -> Iterator[Mesh]:
    plots = np.indices((PLOTS, PLOTS)).reshape(2, -1).T
    offsets = (plots + rng.uniform(0.25, 0.75, plots.shape)) * TILE / PLOTS
    spots = np.column_stack([corner + offsets, height_at(heights, offsets)])
    distance, nearest = terrain.nearest(spots[:, :2])
    distance -= nearest["width"] / 2
    is_open = _is_near_junction(network, terrain, corner, spots)
    luck = rng.random(len(spots))
    is_house = ~is_open & (network.lanes["type"][nearest["lane"]] == b"Sidewalk") & (plots.sum(axis=1) % 2 == 0)
    is_house &= (distance > HOUSE_CLEARANCE[0]) & (distance < HOUSE_CLEARANCE[1]) & (luck < 0.7)
    density = np.where(distance < 30, 0.4, 0.16) + 0.3 * waves(spots / 45)
    is_tree = ~is_open & ~is_house & (distance > TREE_CLEARANCE) & (luck < density)
    is_conifer = waves(spots / 110 + 5) + rng.uniform(-0.5, 0.5, len(spots)) > 0
    trees = poses(spots, rng.uniform(0, math.tau, len(spots)), scale=rng.uniform(0.7, 1.25, (len(spots), 1)))
    shades = rng.random((len(spots), 1))
    for mesh, wanted, placements, paints in (
        (_conifer(), is_tree & is_conifer, trees, NEEDLES),
        (_broadleaf(), is_tree & ~is_conifer, trees, LEAVES),
        (_house(), is_house, poses(spots, nearest["heading"]), WALLS),
    ):
        yield copies(mesh, placements[wanted], paints[0] + shades[wanted] * (paints[1] - paints[0]))


def _is_clear_of_traffic(road: Road, spots: Points) -> list[bool]:
    frenets = road.to_frenets(np.column_stack([spots, np.full(len(spots), math.nan)]), [None] * len(spots))
    return [frenet is None or abs(frenet.e) > frenet.width / 2 for frenet in frenets]


def _is_under_bridge(terrain: Terrain, waypoints: NDArray[np.void]) -> NDArray[np.bool_]:
    around = terrain.middles[terrain.stretches_near(positions(waypoints)[0, :2], 1.5 * TILE + TREE_CLEARANCE)]
    above = around[around["z"] > waypoints["z"].min() + LEVEL_GAP]
    offsets = positions(above) - positions(waypoints)[:, None]
    is_near = np.hypot(offsets[..., 0], offsets[..., 1]) < TREE_CLEARANCE
    return np.asarray((is_near & (offsets[..., 2] > LEVEL_GAP)).any(axis=1))


def _is_near_junction(network: Network, terrain: Terrain, corner: Points, spots: Points) -> NDArray[np.bool_]:
    middles = terrain.middles[terrain.stretches_near(corner + TILE / 2, 0.71 * TILE + SIGHT_LINES)]
    middles = middles[network.lanes["junction"][middles["lane"]] >= 0]
    squares = (spots[:, :1] - middles["x"]) ** 2 + (spots[:, 1:2] - middles["y"]) ** 2
    return np.asarray((squares < SIGHT_LINES**2).any(axis=1))


@cache
def _conifer() -> Mesh:
    tiers = [lathe([(radius, base), (0, base + 3.8)], 7) for radius, base in ((2.3, 1.2), (1.8, 3.1), (1.25, 5.0))]
    return join([faces(lathe([(0.24, -1), (0.2, 2.4)], 4), BARK), faces(tiers, material=PAINT)])


@cache
def _broadleaf() -> Mesh:
    crown = lathe([(0, 1.9), (1.9, 2.6), (2.6, 4.2), (1.8, 5.9), (0, 6.7)], 7)
    return join([faces(lathe([(0.28, -1), (0.18, 2.4)], 4), BARK), faces(crown, material=PAINT)])


@cache
def _house() -> Mesh:
    walls = block(rectangle(-4.5, 4.5, 3.4, -2), rectangle(-4.5, 4.5, 3.4, 5.2))
    roof = block(rectangle(-4.9, 4.9, 3.8, 5.2), rectangle(-3.2, 3.2, 0.01, 7.6))
    windows = [
        decal(wall, (middle - 0.07, middle + 0.07), (sill, sill + 0.17), layer=3)
        for wall in walls[:4]
        for middle in (0.2, 0.5, 0.8)
        for sill in (0.41, 0.74)
    ]
    return join([faces(walls[:4], material=PAINT), faces(roof, ROOF), faces(windows, GLASS)])


@cache
def _marker_post() -> Mesh:
    rings = lathe([(0.08, 0), (0.08, 0.8), (0.08, 1.0), (0.08, 1.12), (0, 1.15)], 4).reshape(4, -1, 4, 3)
    return join([faces(rings[[0, 2, 3]], WHITE), faces(rings[1], TRIM)])


@cache
def _street_lamp() -> Mesh:
    """Its arm reaches along x."""
    arm = block(rectangle(0, 2.0, 0.04, 7.0), rectangle(0, 2.0, 0.04, 7.08))
    lantern = block(rectangle(1.5, 2.3, 0.15, 6.92), rectangle(1.55, 2.25, 0.1, 7.1))
    return faces(np.concatenate([lathe([(0.11, 0), (0.06, 7.08)], 5), arm, lantern]), METAL)
