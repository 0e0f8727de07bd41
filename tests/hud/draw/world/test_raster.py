"""The rasteriser, against rays cast one by one."""

import math

import numpy as np
import pytest

from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.world import renderer as renderer_module
from carla_ssm.hud.draw.world.mesh import BACKDROP, Instances, faces, poses
from carla_ssm.hud.draw.world.raster import NEARNESS_UNIT
from carla_ssm.hud.draw.world.renderer import Renderer

WIDTH, HEIGHT = 83, 47


def cast(origin, rays, triangles):
    """For each ray, the nearest triangle that faces it, or −1, and how many times the ray that is."""
    a, b, c = (triangles[:, corner] for corner in range(3))
    systems = np.stack(np.broadcast_arrays(-rays[:, None], b - a, c - a), axis=-1)
    reach, u, v = np.moveaxis(np.linalg.solve(systems, (origin - a)[None, ..., None])[..., 0], -1, 0)
    is_hit = (reach > 0) & (u >= 0) & (v >= 0) & (u + v <= 1) & (rays @ np.cross(b - a, c - a).T < 0)
    reach = np.where(is_hit, reach, math.inf)
    return np.where(is_hit.any(axis=1), reach.argmin(axis=1), -1), reach.min(axis=1)


def draw(renderer, picture, triangles, colours):
    mesh = faces(triangles[:, [0, 1, 2, 2]], colours, BACKDROP)
    renderer.render(picture, [Instances(mesh, poses(np.zeros((1, 3))))], 1e9)


@pytest.mark.parametrize("seed", range(6))
def test_each_pixel_shows_the_nearest_face_even_of_those_that_cross_or_reach_behind_the_eye(seed, monkeypatch):
    monkeypatch.setattr(renderer_module, "MOST_SMOOTHED", 0)
    rng = np.random.default_rng(seed)
    origin = rng.uniform(-1, 1, 3) * 10**seed
    triangles = origin + rng.uniform(-20, 20, (120, 1, 3)) + rng.uniform(-12, 12, (120, 3, 3))
    renderer = Renderer((WIDTH, HEIGHT))
    picture = renderer.aim(origin, *rng.uniform((-3, -0.6, 0.8), (3, 0.6, 2.0)))
    draw(renderer, picture, triangles, [(0, 0, number) for number in range(1, 121)])

    eye = Perspective(Area(0, 0, WIDTH, HEIGHT), picture)
    down, across = np.indices((HEIGHT, WIDTH)).reshape(2, -1) + 0.5
    rays = np.column_stack([across - WIDTH / 2, down - HEIGHT / 2, np.full(len(down), eye.focal)]) @ eye.axes.T
    nearest, depth = cast(origin, rays / eye.focal, triangles)
    pixels = renderer.image.ravel().astype(int)
    assert (nearest >= 0).mean() > 0.2
    assert np.mean(np.where(pixels >> 24, pixels & 255, 0) - 1 == nearest) > 0.998
    assert np.median(abs(renderer.nearness.ravel() / NEARNESS_UNIT - 1 / depth)) < 1e-6


def test_an_edge_is_smoothed_and_faces_that_share_one_leave_no_gap():
    renderer = Renderer((WIDTH, HEIGHT))
    picture = renderer.aim(np.zeros(3), 0.0, 0.0, math.pi / 2)
    corners = np.array([(10, 30, -30), (10, 0, -30), (10, 0, 30), (10, 30, 30)], float)  # the left half of the view
    draw(renderer, picture, corners[[(0, 1, 2), (0, 2, 3)],], (0, 0, 0))
    coverage = renderer.image >> 24
    assert (coverage[:, :41] == 255).all() and (coverage[:, 41] == 127).all() and (coverage[:, 42:] == 0).all()
