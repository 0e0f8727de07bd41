"""The contact kernels against an independent sweep, and the properties that they must have."""

import math
import pickle
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
import shapely

import carla_ssm as ssm
from carla_ssm.motion.trig import cos_sin
from tests.contact import oracle

MONITOR = ssm.Monitor()
CAR = ssm.Box(4, 2)


def assess(*actors, monitor=MONITOR):
    return monitor.assess(ssm.Scene(actors), actors[0].id)


@pytest.mark.parametrize("seed", range(4))
def test_any_pairing_agrees_with_a_sweep(seed):
    rng, hits = np.random.default_rng(seed), 0
    for _ in range(80):
        a, b = oracle.random_actor(rng, 1, spread=9), oracle.random_actor(rng, 2, spread=9)
        risk, distance = assess(a, b), oracle.distance(a, b)
        assert assess(b, a).t_c == pytest.approx(risk.t_c, abs=1e-4)
        if risk.t_c > 0:
            assert distance(np.linspace(0, min(risk.t_c - 1e-3, 10), 400)).min() > 0
        if risk.threats:
            assert distance(np.array([risk.t_c]))[0] < 1e-3
        if 0 < risk.t_c < math.inf:
            hits += 1
            for each in (a, b):
                core, radius = oracle.cores(each.shape, oracle.integrate(each)(np.array([risk.t_c])))
                assert shapely.distance(core[0], shapely.Point(risk.threats[0].point)) < radius + 2e-3
    assert hits >= 5


@pytest.mark.parametrize("seed", range(3))
def test_no_graze_is_stepped_over(seed):
    """Put an obstacle 0.2 mm inside, and then outside, the furthest point that a turning body sweeps."""
    rng = np.random.default_rng(seed)
    for _ in range(60):
        length, width, radius = rng.uniform(2, 14), rng.uniform(1, 2.6), rng.uniform(4, 60)
        speed, angle = rng.uniform(3, 30), rng.uniform(1.2, 2.5)
        mover = ssm.Actor(
            1,
            0,
            -radius,
            0,
            speed,
            ssm.Box(length, width),
            steer=math.atan(2 / radius),
            wheelbase=2,
            accel=rng.uniform(0, 3),
        )
        outermost = math.hypot(radius + width / 2, length / 2)
        for shape, half in ((ssm.Circle(0.3), 0.3), (ssm.Box(0.6, 2.0), 0.3)):
            for depth, touches in ((2e-4, True), (-2e-4, False)):
                away = outermost + half - depth
                post = ssm.Actor(2, away * math.sin(angle), -away * math.cos(angle), angle - math.pi / 2, 0, shape)
                for pair in ((mover, post), (post, mover)):
                    assert (assess(*pair, monitor=ssm.Monitor(60)).t_c < math.inf) == touches


def test_every_ego_at_once_equals_each_pair_alone():
    rng = np.random.default_rng(7)
    actors = [oracle.random_actor(rng, number, spread=150) for number in range(90)]
    risks = MONITOR.assess_all(ssm.Scene(actors))
    assert sum(len(risk.threats) for risk in risks) > 20
    for own, risk in zip(actors, risks, strict=True):
        near = [other for other in actors if other is not own]
        pairs = {other.id: MONITOR.assess_all(ssm.Scene([own, other]))[0].t_c for other in near}
        expected = {other: t_c for other, t_c in pairs.items() if t_c < math.inf}
        alone = MONITOR.assess(ssm.Scene(actors[::-1]), own.id)
        for found in (risk, alone):
            assert {threat.other: threat.t_c for threat in found.threats} == pytest.approx(expected, abs=1e-4)
            assert [threat.t_c for threat in found.threats] == sorted(threat.t_c for threat in found.threats)
        assert alone.ttc == pytest.approx(risk.ttc)


def test_tables_of_pairs_equal_the_monitor():
    rng = np.random.default_rng(3)
    ranges = {
        "x": (0, 40),
        "y": (0, 40),
        "heading": (-9, 9),
        "speed": (-3, 20),
        "length": (1, 12),
        "width": (0.5, 2.5),
        "accel": (-6, 3),
        "curvature": (-0.1, 0.1),
    }
    tables = [pd.DataFrame({name: rng.uniform(*bounds, 1500) for name, bounds in ranges.items()}) for _ in "ab"]
    for table in tables:
        table.loc[::3, ["accel", "curvature"]] = 0.0
    expected = []
    for rows in zip(*(table.itertuples() for table in tables), strict=True):
        pair = [
            ssm.Actor(
                number,
                row.x,
                row.y,
                row.heading,
                row.speed,
                ssm.Box(row.length, row.width),
                accel=row.accel,
                steer=math.atan(row.curvature),
                wheelbase=1,
            )
            for number, row in enumerate(rows)
        ]
        expected.append(assess(*pair).t_c)
    assert ssm.time_to_collision(*tables).tolist() == pytest.approx(expected, abs=1e-4)
    assert np.isfinite(expected).sum() > 150


def test_tables_take_scalars_and_refuse_what_is_wrong():
    ego = {"x": 0, "y": 0, "heading": 0, "speed": 10, "length": 4, "width": 2}
    assert ssm.time_to_collision(ego, ego | {"x": [14, 24, 500], "speed": 0}).tolist() == pytest.approx(
        [1, 2, math.inf]
    )
    assert len(ssm.time_to_collision(ego, ego | {"x": []})) == 0
    for other, message in (
        ({"x": 1}, "no column 'y'"),
        (ego | {"x": ["near"]}, "must hold numbers"),
        (ego | {"x": [1, 2], "y": [1, 2, 3]}, "differ in length"),
    ):
        with pytest.raises(ssm.InputError, match=message):
            ssm.time_to_collision(ego, other)


def test_a_threat_describes_the_impact():
    ego, truck = ssm.Actor(1, 0, 0, 0, 20, CAR, mass=1000), ssm.Actor(2, 24, 1.5, 0, 10, CAR, mass=3000)
    walker = ssm.Actor(3, 62.25, -3, math.pi / 2, 1, ssm.Circle(0.25), kind="walker")
    risk = assess(ego, truck, walker, ssm.Actor(4, 82.5, 0, shape=ssm.Box(1, 1), kind="obstacle"))
    first, second, third = risk.threats
    assert (first.kind, first.other, first.t_c, first.delta_v) == ("vehicle", 2, 2.0, pytest.approx(7.5))
    assert first.point == pytest.approx((42, 0.75)) and first.bearing == pytest.approx(math.atan2(1.5, 24))
    assert risk.first(kinds=["walker"]) == second and second.point == pytest.approx((62, 0)) and second.bearing < 0
    assert (third.t_c, third.delta_v, risk.first(kinds=["cyclist"])) == (4.0, 20.0, None)
    assert assess(truck, ego).threats[0].delta_v == pytest.approx(2.5)
    assert pickle.loads(pickle.dumps(risk)).threats == risk.threats


@pytest.mark.parametrize(
    ("z", "expected"), [(0, 2), (0.93, 2), (-2, 2), (6, math.inf), (-6, math.inf), (-500, math.inf)]
)
def test_levels(z, expected):
    risk = assess(ssm.Actor(1, 0, 0, 0, 10, CAR, z=0.0), ssm.Actor(2, 24, 0, 0, 0, CAR, z=z))
    assert (risk.t_c, risk.ttc) == (expected, expected)


def test_a_climb_meets_what_stands_further_up():
    risk = assess(ssm.Actor(1, 0, 0, 0, 20, CAR, z=0.0, grade=0.1), ssm.Actor(2, 84, 0, 0, 0, CAR, z=8.4))
    assert (risk.t_c, risk.ttc) == (4, 4)


def test_plain_ttc_is_gap_over_closing_speed():
    ego, lead = ssm.Actor(1, 0, 0, 0, 20, CAR), ssm.Actor(2, 16, 1, 0, 19.5, CAR, accel=-6)
    risk = assess(ego, lead, ssm.Actor(3, 10, 2.1, 0, 0, CAR), ssm.Actor(4, -10, 0, 0, 30, CAR))
    assert risk.ttc == pytest.approx(24) and risk.leader == (2, 12, 19.5, -6)
    assert assess(ego, replace(lead, speed=21)).ttc == math.inf
    assert assess(replace(ego, speed=-2), replace(lead, x=-10, speed=0)).ttc == pytest.approx(3)
    assert assess(replace(ego, y=8, heading=-0.05), replace(lead, x=0, y=0)).ttc == pytest.approx(
        (6 - 2 * math.sin(0.05) + 1 - math.cos(0.05)) / (20 * math.sin(0.05))
    )


def test_our_sine_and_cosine_are_the_library_s():
    compiled = numba.njit(lambda angle: cos_sin(angle))
    angles = [*np.random.default_rng(0).uniform(-50, 50, 2000), *(np.arange(-8, 9) * math.pi / 4), 1e-200]
    found = np.array([compiled(angle) for angle in angles])
    assert found == pytest.approx(np.column_stack([np.cos(angles), np.sin(angles)]), abs=1e-14)
