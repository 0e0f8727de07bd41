"""Every view shows what the light ahead shows."""

import numpy as np
import pygame
import pytest

from carla_ssm import Actor, Monitor, Road, Scene
from carla_ssm.hud import Painter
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
