"""Skipping the actors that cannot reach the ego changes no answer."""

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.motion.forecaster import Forecaster

SETTINGS = [
    {},
    {"model": "lane"},
    {"solver": "linear"},
    {"solver": "rk4"},
    {"solver": "rk4", "step": 1.0},
    {"solver": ssm.Tableau([[]], [1])},
    {"model": "single-track"},
    {"model": "single-track", "solver": "linear"},
]


def crowd(road, seed, count=40):
    rng = np.random.default_rng(seed)
    waypoints = road.tables.network.waypoints
    centre = waypoints[np.argmax(abs(waypoints["grade"]))]
    at = rng.choice(waypoints[np.hypot(waypoints["x"] - centre["x"], waypoints["y"] - centre["y"]) < 150], count)
    drive = {"torque": rng.uniform(-1500, 1200, count)} if seed % 2 else {"accel": rng.uniform(-3, 2, count)}
    steer = rng.normal(0, 1, count) * rng.choice([0.003, 0.05, 0.3], count)
    pose = {name: at[name] for name in ("x", "y", "z", "heading")}
    return ssm.Scene.from_arrays(**pose, **drive, speed=rng.uniform(-3, 20, count), steer=steer.clip(-1, 1))


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_one_ego_gets_what_it_gets_among_all(settings):
    road = ssm.Road.from_opendrive("mountain")
    monitor = ssm.Monitor(road=road, **settings)
    contacts = 0
    for seed in range(4):
        scene = crowd(road, seed)
        for among_all in monitor.assess_all(scene):
            alone = monitor.assess(scene, among_all.ego)
            expected = {(each.kind, each.other): each.t_c for each in among_all.threats}
            assert {(each.kind, each.other): each.t_c for each in alone.threats} == pytest.approx(expected, abs=1e-5)
            assert alone.ttc == pytest.approx(among_all.ttc, nan_ok=True)
            contacts += sum(each.other is not None for each in alone.threats)
    assert contacts > 100


@pytest.mark.parametrize(("model", "solver"), [("held", "linear"), ("held", "rk4"), ("single-track", "exact")])
def test_an_actor_out_of_reach_keeps_only_its_present_state(model, solver):
    scene = ssm.Scene([ssm.Actor(1, 0, 0, speed=10), ssm.Actor(2, 0, 900, speed=10), ssm.Actor(3, 30, 0, speed=5)])
    forecast = Forecaster(model, solver, 10.0).forecast(scene, None, focus=0)
    assert [forecast.states(row, 10)["x"][0] for row in range(3)] == pytest.approx([100, 0, 80])
