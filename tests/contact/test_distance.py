import math

import numpy as np
import pytest
import shapely
from shapely import affinity

import carla_ssm as ssm
from carla_ssm.contact.distance import least_distance


def outline(actor):
    shape = actor.shape
    if isinstance(shape, ssm.Box):
        flat = shapely.box(-shape.length / 2, -shape.width / 2, shape.length / 2, shape.width / 2)
    else:
        offsets = np.linspace(-1, 1, getattr(shape, "count", 1)) * (shape.length - shape.width) / 2
        flat = shapely.union_all([shapely.Point(x, 0).buffer(shape.radius, 64) for x in offsets])
    return affinity.translate(affinity.rotate(flat, actor.heading, (0, 0), use_radians=True), actor.x, actor.y)


def random_actor(rng, number, shapes):
    return ssm.Actor(number, *rng.uniform(-4, 4, 2), rng.uniform(-4, 4), 5, shapes[rng.integers(len(shapes))])


def test_the_distance_is_shapely_s():
    rng = np.random.default_rng(3)
    shapes = [ssm.Box(4, 2), ssm.Box(9, 0.3), ssm.Box(0.5, 0.5), ssm.Circle(0.4), ssm.Circles(1, 3, 1.5)]
    for _ in range(300):
        pair = [random_actor(rng, number, shapes) for number in (1, 2)]
        rows = ssm.Scene(pair).rows
        expected = outline(pair[0]).distance(outline(pair[1]))
        assert least_distance(rows, rows, (0, 1, 0, 1), 0.0) == pytest.approx(expected, abs=1e-3)


def test_a_teleport_passes_nobody_and_an_unreadable_actor_has_no_distance():
    before, after, lost = (ssm.Scene([ssm.Actor(1, x, 0), ssm.Actor(2, 0, 0)]).rows for x in (-50, 50, math.nan))
    assert least_distance(before, after, (0, 1, 0, 1), 0.05) == pytest.approx(50 - 4.6)
    assert math.isnan(least_distance(before, lost, (0, 1, 0, 1), 0.05))


def test_the_gap_to_an_angled_leader_is_how_far_the_ego_can_go():
    rng = np.random.default_rng(4)
    monitor, ego, leaders = ssm.Monitor(), ssm.Actor(1, 0, 0, 0, 3, ssm.Box(4, 2)), 0
    for _ in range(200):
        other = ssm.Actor(
            2, rng.uniform(0, 9), rng.uniform(-5, 5), rng.uniform(-4, 4), 0, ssm.Box(rng.uniform(1, 9), 2)
        )
        in_path = outline(other).intersection(shapely.box(-2, -1, 99, 1))
        leader = monitor.assess(ssm.Scene([ego, other]), 1).leader
        assert (leader is None) == in_path.is_empty
        if leader:
            leaders += 1
            assert leader.gap == pytest.approx(max(in_path.bounds[0] - 2, 0))
    assert leaders > 80
