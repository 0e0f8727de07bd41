import math

import carla
import numpy as np
import pytest

from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.projection import Overhead, Perspective
from carla_ssm.sources.carla.conversion import from_carla
from carla_ssm.sources.picture import Picture

SCREEN = Area(0, 0, 800, 600)


def camera(x=0.0, y=0.0, z=0.0, heading=0.0, pitch=0.0, roll=0.0, fov=math.pi / 2):
    return Picture(np.zeros((600, 800, 4), np.uint8), 0, x, y, z, heading, pitch, roll, fov)


@pytest.mark.parametrize(
    ("pose", "point", "pixel"),
    [
        ({}, (10, 0, 0), (400, 300)),
        ({}, (10, 10, 0), (0, 300)),  # 45° to the left is the border of a 90° lens
        ({}, (10, -5, 2.5), (600, 200)),
        ({"z": 2}, (8, 0, 0), (400, 400)),
        ({"x": 3, "y": 4, "heading": math.pi / 2}, (8, 14, 0), (600, 300)),
        ({"z": 5, "pitch": -math.pi / 4}, (5, 0, 0), (400, 300)),
        ({"pitch": math.atan(0.5)}, (10, 0, 0), (400, 500)),
        ({"roll": math.pi / 2}, (10, 0, -5), (600, 300)),  # with its right side down, what is below is to its right
        ({"fov": 2 * math.atan(0.5)}, (10, -2.5, 0), (600, 300)),
    ],
)
def test_known_points(pose, point, pixel):
    assert Perspective(SCREEN, camera(**pose)).project(np.array(point, float)) == pytest.approx(pixel)


def test_projection_agrees_with_carlas_own_matrix():
    rng = np.random.default_rng(1)
    for _ in range(50):
        pitch, yaw, roll, fov = rng.uniform((-60, -180, -40, 40), (60, 180, 40, 120)).tolist()
        pose = carla.Transform(carla.Location(*rng.uniform(-50, 50, 3).tolist()), carla.Rotation(pitch, yaw, roll))
        ahead, right, up = rng.uniform((5, -5, -5), (50, 5, 5))
        x, y, z, _ = np.array(pose.get_matrix()) @ (ahead, right, up, 1)
        focal = 400 / math.tan(math.radians(fov) / 2)
        picture = camera(*from_carla(pose), math.radians(pitch), math.radians(roll), math.radians(fov))
        found = Perspective(SCREEN, picture).project(np.array([x, -y, z]))
        assert found == pytest.approx((400 + focal * right / ahead, 300 - focal * up / ahead), abs=0.01)


def test_what_is_behind_the_camera_is_not_projected():
    assert np.isnan(Perspective(SCREEN, camera()).project(np.array([(-10.0, 1, 1), (0, 1, 1)]))).all()


def test_a_window_of_another_shape_crops_the_picture():
    projection = Perspective(Area(0, 0, 1600, 600), camera())
    assert projection.project(np.array([10.0, -5, 2.5])) == pytest.approx((1200, 100))


def test_from_above_the_heading_is_up_and_left_is_left():
    projection = Overhead(SCREEN, (400, 500), (100, 50, math.pi), zoom=10)
    assert projection.project(np.array([(100.0, 50), (80, 50), (100, 47)])) == pytest.approx(
        np.array([(400, 500), (400, 300), (370, 500)])
    )
    assert projection.middle == pytest.approx((80, 50))
