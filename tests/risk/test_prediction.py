"""What one ego is told does not depend on who else is assessed, and no scene takes long to answer."""

import math

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.contact import edges

CAR = ssm.Box(4, 2)


def crowd(road, seed, count=14):
    """Vehicles, cyclists and walkers near one place. Some have no height, and some hover, as at a spawn."""
    rng = np.random.default_rng(seed)
    waypoints = road.tables.network.waypoints
    centre = rng.choice(waypoints)
    at = rng.choice(waypoints[np.hypot(waypoints["x"] - centre["x"], waypoints["y"] - centre["y"]) < 45], count)
    kinds = rng.choice(["vehicle", "cyclist", "walker"], count, p=[0.8, 0.1, 0.1] if seed % 2 else [1, 0, 0])
    scene = ssm.Scene.from_arrays(
        x=at["x"] + rng.normal(0, 0.3, count),
        y=at["y"] + rng.normal(0, 0.3, count),
        z=at["z"] + 1.8 * (rng.random(count) < 0.05),
        heading=at["heading"] + rng.normal(0, 0.1, count),
        speed=rng.uniform(-2, 18, count) * np.where(kinds == "vehicle", 1, 0.2),
        accel=rng.uniform(-3, 2, count),
        steer=rng.normal(0, 1, count) * rng.choice([0.003, 0.05, 0.15], count),
        kind=kinds,
    )
    unsaid = rng.random(count) < 0.1
    scene.rows["z_omitted"][unsaid] = True
    scene.rows["z"][unsaid] = 0.0
    return scene


def told(risk):
    cause = risk.cause and (risk.cause.party, round(risk.cause.t_c, 3))
    return risk.alert, cause, risk.unknown, risk.frenet, risk.leader, [each.party for each in risk.threats]


@pytest.mark.parametrize(
    ("map", "settings"),
    [
        ("junction", {}),
        ("mountain", {"policy": "automated", "edges": "lane"}),
        ("overpass", {"model": "lane"}),
        ("junction", {"model": "single-track"}),
        ("loop", {"solver": "linear"}),
        ("junction", {"road": None}),
    ],
    ids=str,
)
def test_update_equals_update_all(map, settings):
    road = ssm.Road.from_opendrive(map)
    settings = {"road": road} | settings
    alerts = set()
    for seed in range(12):
        first = crowd(road, seed)
        together = ssm.Monitor(**settings)
        alone = {ego: ssm.Monitor(**settings) for ego in first.ids}
        for step in (1, 2):
            scene = first.replace(time=0.1 * step)
            for risk in together.update_all(scene, scene.ids):
                own = alone[risk.ego].update(scene, risk.ego)
                assert told(own) == told(risk)
                assert (own.t_c, own.ttc) == pytest.approx((risk.t_c, risk.ttc), abs=1e-5, nan_ok=True)
                alerts.add(risk.alert)
    assert alerts >= {"none", "caution", "warning"}


def test_a_follower_is_seen_whether_or_not_it_is_assessed_too():
    road = ssm.Road.from_opendrive("straight")
    cars = [ssm.Actor(1, 100, -1.75, 0, 5, CAR, steer=0.06), ssm.Actor(2, 88, -1.75, 0, 15, CAR, steer=0.06)]
    alone = ssm.Monitor(road=road).update(ssm.Scene(cars), 1)
    together = ssm.Monitor(road=road).update_all(ssm.Scene(cars), [1, 2])[0]
    assert alone.alert == together.alert == "caution"


@pytest.mark.parametrize(("steer", "speed", "accel"), [(1.5, 30, 5), (1.5, 300, 1000), (1.5, 0, 1000), (1.3, -30, -5)])
@pytest.mark.parametrize("solver", ["exact", "rk4"])
def test_a_spin_that_no_car_has_is_unknown(steer, speed, accel, solver):
    scene = ssm.Scene([ssm.Actor(1, 100, -0.5, 0, speed, steer=steer, accel=accel)])
    risk = ssm.Monitor(road=ssm.Road.from_opendrive("straight"), solver=solver).assess(scene, 1)
    assert math.isnan(risk.t_c)
    assert risk.alert == "unknown"


def test_a_pirouette_meets_an_edge_in_its_first_lap_or_never():
    monitor = ssm.Monitor(600, road=ssm.Road.from_opendrive("straight"))
    clear, near = (ssm.Actor(1, 100, y, 0, 2, steer=1.5, accel=1) for y in (-0.5, -1.6))
    assert clear.curvature > edges.PIROUETTE
    assert monitor.assess(ssm.Scene([clear]), 1).t_c == math.inf
    assert monitor.assess(ssm.Scene([near]), 1).t_c < math.tau / (2 * near.curvature)
