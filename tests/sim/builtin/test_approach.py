import numpy as np
import pytest

from carla_ssm import Actor, Box, Circle, Scene
from carla_ssm.testing.measuring.step import SceneStep
from tests.sim.builtin.test_plant import outline


def test_the_least_gap_and_first_touch_agree_with_shapely_in_small_steps():
    rng = np.random.default_rng(3)
    shares = np.linspace(0, 1, 201)
    touched = 0
    for _ in range(40):
        shapes = [Box(*rng.uniform(0.5, 5, 2)), Box(*rng.uniform(0.5, 5, 2)) if rng.random() < 0.8 else Circle(0.4)]
        starts = rng.uniform(-7, 7, (2, 3))
        moves = rng.uniform(-1, 1, (2, 3)) * (10, 10, 0.5)

        def pair(share, shapes=shapes, starts=starts, moves=moves):
            return [Actor(index, *(starts + share * moves)[index], 20, shapes[index]) for index in range(2)]

        gaps = np.array([outline(one).distance(outline(other)) for one, other in map(pair, shares)])
        gap, impacts = SceneStep(Scene(pair(0), 0.0), Scene(pair(1), 1.0)).approach(0, np.inf)
        assert gaps.min() - 0.05 <= gap <= gaps.min() + 0.0011
        if gaps.min() == 0:
            touched += 1
            assert impacts[0].time == pytest.approx(shares[gaps.argmin()], abs=0.006)
    assert touched >= 5
