"""Heights decide what passes under what."""

import math
from dataclasses import replace

import pytest

import carla_ssm as ssm

CAR = ssm.Box(4, 2)
EGO = ssm.Actor(1, 0, 0, 0, 10, CAR)


def times(*actors, **settings):
    risk = ssm.Monitor(edges="none", **settings).assess(ssm.Scene(actors), 1)
    return pytest.approx((risk.t_c, risk.ttc), abs=0.02)


def bar(x, y, z, heading=0.0):
    return ssm.Actor(2, x, y, heading, shape=ssm.Box(0.2, 6), z=z, height=0.3, kind="obstacle")


@pytest.mark.parametrize("slope", [0.06, -0.06, 0.12, -0.12])
@pytest.mark.parametrize("kind", ["vehicle", "cyclist", "walker", "obstacle"])
def test_with_no_map_an_ordinary_slope_explains_a_difference_in_height(slope, kind):
    other = ssm.Actor(2, 54, 0, shape=CAR, z=54 * slope, height=1.5, kind=kind)
    assert times(replace(EGO, speed=20), other) == (2.5, 2.5)


def test_with_no_map_a_steeper_difference_is_another_level():
    assert times(EGO, ssm.Actor(2, 34, 0, shape=CAR, z=6)) == (math.inf, math.inf)


def test_a_clearance_function_has_the_same_levels():
    monitor = ssm.Monitor(clearance=lambda a, b: math.hypot(a.x - b.x, a.y - b.y) - 4)
    assert monitor.assess(ssm.Scene([EGO, ssm.Actor(2, 54, 0, z=3.24)]), 1).t_c == pytest.approx(5)
    assert monitor.assess(ssm.Scene([EGO, bar(54, 0, 3.24)]), 1).t_c == math.inf


HEIGHTS = [(4.0, 3.7, True), (3.6, 3.7, False), (1.5, 2.2, False), (2.3, 2.2, True), (1.5, 1.0, True)]


@pytest.mark.parametrize(("height", "underside", "hits"), HEIGHTS)
@pytest.mark.parametrize("distance", [5, 20, 80])
@pytest.mark.parametrize("grade", [0, 0.06])
def test_a_bar_stops_only_what_is_taller_than_its_underside(height, underside, hits, distance, grade):
    ego = replace(EGO, height=height, grade=grade)
    expected = distance / 10 if hits else math.inf
    x = distance + 2.1
    assert times(ego, bar(x, 0, underside + grade * x)) == (expected, expected)


@pytest.mark.parametrize(("height", "underside", "hits"), HEIGHTS)
@pytest.mark.parametrize("solver", ["exact", "rk4"])
@pytest.mark.parametrize("reverse", [False, True], ids=["uphill", "downhill"])
def test_on_a_map_a_bar_s_height_counts_from_the_road_under_it(height, underside, hits, solver, reverse):
    road = ssm.Road.from_opendrive("paper-slope")
    lane = next(lane for lane in road.lanes if lane.is_driving)
    start, end = lane.waypoints[[60, 40] if reverse else [40, 60]]
    assert abs(start["grade"]) > 0.5
    heading = math.atan2(end["y"] - start["y"], end["x"] - start["x"])
    ego = ssm.Actor(1, start["x"], start["y"], heading, 10, CAR, z=start["z"], height=height)
    scene = ssm.Scene([ego, bar(end["x"], end["y"], end["z"] + underside, heading)])
    t_c = ssm.Monitor(road=road, edges="none", solver=solver).assess(scene, 1).t_c
    assert (t_c < 1) == hits


def test_a_car_on_a_deck_passes_over_the_pillar_that_carries_it():
    pillar = ssm.Actor(2, 12, 0, shape=ssm.Box(1, 1), z=0, height=6.2, kind="obstacle")
    assert times(replace(EGO, z=6), pillar) == (math.inf, math.inf)
    assert times(EGO, pillar) == (0.95, 0.95)
