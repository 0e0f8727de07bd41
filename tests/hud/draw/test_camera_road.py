"""The map's lines, over the picture of a world that has none."""

import numpy as np
import pygame
import pytest

import carla_ssm as ssm
from carla_ssm.hud import Painter
from carla_ssm.hud.draw.camera_road import EDGE, _is_beyond_crest
from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.sources.picture import Picture

SIZE = (1280, 720)


def edge_pixels(road, s, *others, is_unmarked=True):
    """(width, height) of whether an edge is drawn there, and the projection."""
    x, y, z, heading = road.from_frenet(1, -1, s)
    ego = ssm.Actor(1, x, y, heading, z=z)
    picture = Picture(np.zeros((9, 16, 4), np.uint8), 0, x, y, z + 1.2, heading, 0.0, 0.0, 1.25, is_unmarked)
    monitor = ssm.Monitor(road=road)
    surface = Painter(SIZE, view="driver").draw(monitor.tick(ssm.Scene([ego, *others]), [1]), monitor, picture)
    is_edge = (abs(pygame.surfarray.array3d(surface) - 0.9 * np.array(EDGE)) < 6).all(axis=-1)
    return is_edge, Perspective(Area(0, 0, *SIZE), picture)


@pytest.fixture(scope="module")
def straight():
    return ssm.Road.from_opendrive("straight")


def test_the_edge_is_drawn_where_the_map_has_it_and_only_on_an_unmarked_world(straight):
    is_edge, projection = edge_pixels(straight, 50)
    right = straight.to_frenet(60, -1.75, 0.0, 0.0).right
    assert is_edge[tuple(projection.project(np.array([60, -1.75 - right - 0.3, 0])).astype(int))]
    assert not edge_pixels(straight, 50, is_unmarked=False)[0].any()


def test_a_lorry_hides_what_is_behind_it(straight):
    lorry = ssm.Actor(2, 58, -4.5, shape=ssm.Box(6, 2.5), height=3)
    assert 0 < edge_pixels(straight, 50, lorry)[0].sum() < 0.8 * edge_pixels(straight, 50)[0].sum()


def test_a_crest_hides_the_road_beyond_it():
    mountain = ssm.Road.from_opendrive("mountain")
    stations = np.arange(100.0, 500.0, 5.0)
    top = stations[np.argmax([mountain.from_frenet(1, -1, s).z for s in stations])]
    eye = np.array(mountain.from_frenet(1, -1, top - 50)[:3]) + np.array([0, 0, 1.2])
    points = np.array([mountain.from_frenet(1, -1, s)[:3] for s in (top - 35, top + 60)])
    assert _is_beyond_crest(mountain, eye, points).tolist() == [False, True]
