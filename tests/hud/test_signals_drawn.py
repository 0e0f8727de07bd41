"""Every view shows what the light ahead shows."""

import numpy as np
import pygame
import pytest

from carla_ssm import Actor, Monitor, Road, Scene
from carla_ssm.hud import Painter
from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.head_up import mirror_areas, signal_area
from carla_ssm.hud.draw.signals import LAMPS


@pytest.mark.parametrize("view", ["top", "chase", "driver"])
def test_a_view_has_the_lights_colour_and_no_other(view):
    monitor = Monitor(road=Road.from_opendrive("junction-lights"))
    painter = Painter((1120, 720), view)
    counts = {}
    for time, state in enumerate(("green", "red", "unknown")):
        scene = Scene([Actor(1, -20, -1.75)], time).replace(signals=dict.fromkeys("1234", state))
        world = pygame.surfarray.array3d(painter.draw(monitor.tick(scene, [1]), monitor))[500:850].astype(int)
        counts[state] = [int((np.abs(world - LAMPS[lamp]).max(axis=2) < 30).sum()) > 10 for lamp in ("green", "red")]
    assert counts["green"][0]
    assert counts["red"] == [False, True]
    assert not counts["unknown"][0]


def test_from_above_another_roads_light_is_not_drawn_in_front_of_the_ego(data):
    road = Road.from_opendrive(data / "towns/Town10HD_Opt.xodr")
    monitor = Monitor(road=road)
    scene = Scene([Actor(1, -25, -16.5, np.pi)]).replace(signals={"952": "red", "950": "green"})
    picture = pygame.surfarray.array3d(Painter((1280, 720), "top").draw(monitor.tick(scene, [1]), monitor))
    assert not (np.abs(picture.astype(int) - LAMPS["green"]).max(axis=2) < 30)[450:850].any()


@pytest.mark.parametrize("width", [1120, 1280, 2560])
def test_the_next_signal_covers_no_mirror(width):
    stage = Area(0, 0, width, 720)
    _, middle, right = mirror_areas(stage)
    assert middle.right < signal_area(stage).left < signal_area(stage).right < right.left
