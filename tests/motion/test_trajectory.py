import cmath
import math

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.motion.forecast.knots import with_knots

CAR = ssm.Box(4, 2)


def followed(times, points, heading, at):
    """Where a plan through these complex points is at some times."""
    scene = ssm.Scene([ssm.Actor(1, points[0].real, points[0].imag, heading, 10, CAR)])
    knots = ssm.Trajectory(times, points.real, points.imag).knots(scene.rows[0], 10.0)
    states = with_knots(ssm.Monitor().forecast(scene), scene.rows, None, {0: knots}).states(0, at)
    return states["x"] + 1j * states["y"]


@pytest.mark.parametrize("heading", [0, 0.7, -2.5])
def test_a_sparse_last_sample_does_not_swing_the_plan_wide(heading):
    turn = cmath.rect(1, heading)
    times = np.array([0, 1, 2, 3, 10])
    points = (20 * times + 1j * np.array([0, 1, 3, 3.5, 3.5])) * turn
    car = (144 + 3.5j) * turn
    scene = ssm.Scene([ssm.Actor(1, 0, 0, heading, 20, CAR), ssm.Actor(2, car.real, car.imag, heading, 0, CAR)])
    assert ssm.Monitor().assess(scene, 1, ssm.Trajectory(times, points.real, points.imag)).t_c == pytest.approx(7)


def test_a_plan_stays_between_its_samples():
    rng = np.random.default_rng(0)
    for _ in range(60):
        count = rng.integers(2, 9)
        times = np.append(0, np.sort(rng.choice(np.arange(1, 100), count - 1, replace=False))) / 10
        moves = (rng.uniform(-3, 20, count - 1) + 1j * rng.normal(0, 3, count - 1)) * rng.integers(0, 4, count - 1)
        points = np.append(0, np.cumsum(moves * np.diff(times)))
        heading = rng.uniform(-3, 3)
        turn = cmath.rect(1, heading)
        shares = np.linspace(0, 1, 21)[:, None]
        at = times[:-1] + shares * np.diff(times)
        path = followed(times, points * turn, heading, at.ravel()).reshape(at.shape) / turn
        assert path[0] == pytest.approx(points[:-1], abs=1e-6)
        for part in (np.real, np.imag):
            assert (part(path) >= np.minimum(part(points[:-1]), part(points[1:])) - 1e-6).all()
            assert (part(path) <= np.maximum(part(points[:-1]), part(points[1:])) + 1e-6).all()


def test_a_straight_after_a_turn_stays_straight():
    times = np.array([0, 1, 2, 3, 10])
    points = np.append(0, np.cumsum(10 * np.diff(times) * np.exp(1j * np.array([0.1, 0.5, 0.75, 0.8]))))
    path = followed(times, points, 0.0, np.linspace(3, 10, 30))
    assert ((path - points[3]) / cmath.rect(1, 0.8)).imag == pytest.approx(0, abs=1e-6)


def test_a_bend_is_followed_closely():
    def bend(times):
        return 40j * (1 - np.exp(0.25j * times))

    times = np.arange(0, 6.1, 0.5)
    at = np.linspace(0, 6, 100)
    assert abs(followed(times, bend(times), 0.0, at) - bend(at)).max() < 2e-3


def test_a_plan_that_stops_stays_stopped():
    plan = ssm.Trajectory([0, 1, 2, 10], [0, 15, 20, 20], [0, 0, 0, 0], [0, 0.1, 0.1, 0.1])
    scene = ssm.Scene(
        [ssm.Actor(1, 0, 0, 0, 20, CAR), ssm.Actor(2, 24.2, 0, shape=CAR), ssm.Actor(3, -6, 0, shape=CAR)]
    )
    assert ssm.Monitor().assess(scene, 1, plan).t_c == math.inf
