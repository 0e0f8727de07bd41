"""The made-up surroundings never get in the way of the map's road."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import carla_ssm as ssm
from carla_ssm.hud.draw.geometry import Area, positions
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.world.mesh import GROUND
from carla_ssm.hud.draw.world.raster import NEARNESS_UNIT
from carla_ssm.hud.draw.world.renderer import Renderer
from carla_ssm.hud.draw.world.scenery import Landscape, surroundings
from carla_ssm.hud.draw.world.terrain import TILE, height_at

SHIPPED = ["mountain", "overpass", "junction", "paper-slope"]
REAL = ["Town03", "Town04", "curves_elevation"]


@pytest.fixture(params=SHIPPED + REAL, scope="module")
def road(request):
    if request.param in SHIPPED:
        return ssm.Road.from_opendrive(request.param)
    return ssm.Road.from_opendrive(request.getfixturevalue("data") / "maps" / f"{request.param}.xodr")


def driving_waypoints(road):
    waypoints = np.concatenate([lane.waypoints for lane in road.lanes if lane.is_driving])
    return waypoints[waypoints["width"] > 2.5]


def by_tile(points):
    tiles = (points[:, :2] // TILE).astype(int)
    for tile in np.unique(tiles, axis=0):
        yield tile, points[(tiles == tile).all(axis=1)]


def test_the_ground_is_below_every_lane_and_tiles_meet(road):
    def heights_of(tile):
        return scenery.terrain(tile * TILE).heights(tile * TILE)

    scenery = Landscape(road)
    for tile, points in by_tile(positions(road.tables.network.waypoints)):
        heights = heights_of(tile)
        assert (height_at(heights, points[:, :2] - tile * TILE) < points[:, 2] - 0.04).all()
        assert heights_of(tile + np.array([1, 0]))[0] == pytest.approx(heights[-1])
        assert heights_of(tile - np.array([0, 1]))[:, -1] == pytest.approx(heights[:, 0])


def test_nothing_stands_in_a_driving_lane(road):
    scenery = Landscape(road)
    centres = positions(driving_waypoints(road))
    traffic = KDTree(centres + np.array([0, 0, 1.2]))
    for tile, _ in by_tile(centres):
        mesh = scenery.tile(*tile.tolist())
        standing = mesh.corners[mesh.colours[:, 3] != GROUND]
        along_sides = np.linspace(standing[:, 0], standing[:, 2], 8).reshape(-1, 3)
        assert (traffic.query(along_sides, distance_upper_bound=0.9)[0] == np.inf).all()


def test_the_lane_ahead_is_drawn_where_the_map_has_it(road):
    renderer = Renderer((480, 270))
    lanes = [lane.waypoints for lane in road.lanes if lane.is_driving and lane.length > 12]
    for waypoints in lanes[:: len(lanes) // 6 + 1]:
        start = int(0.4 * (len(waypoints) - 22))
        eye, ahead = waypoints[start], positions(waypoints[start + 10 : start + 20])
        picture = renderer.aim(np.array([eye["x"], eye["y"], eye["z"] + 2]), eye["heading"], eye["grade"], 2.0)
        renderer.render(picture, surroundings(road, picture, 30.0, 0.0), 1e9)
        projection = Perspective(Area(0, 0, 480, 270), picture)
        across, down = projection.project(ahead).astype(int).T
        depths = (ahead - projection.origin) @ projection.axes[:, 2]
        assert NEARNESS_UNIT / renderer.nearness[down, across] == pytest.approx(depths, rel=0.05)
        assert (np.ptp(picture.bgra[down, across, :3], axis=1) < 20).all()  # grey, and not grass
