"""Placing and timing actors by one another, and the help that an author gets."""

import math

import pytest

from carla_ssm import InputError, Road
from carla_ssm.scenario import load_scenario, open_simulation
from tests.scenario.driving.test_driving import on, scenes, simulation


def beside(name, **place):
    return {"at": {"relative_to": name, **place}}


@pytest.mark.parametrize(("lane", "sense"), [(-1, 1), (1, -1)])
def test_ahead_and_left_are_the_other_actors_own(lane, sense):
    actors = {"ego": on(1, lane, 200), "lead": beside("ego", ahead=30), "oncoming": beside("lead", lanes_left=1)}
    ego, lead, oncoming = scenes("straight", actors, duration=0.1)[0]
    assert (lead.x - ego.x, lead.y, lead.heading) == pytest.approx((30 * sense, ego.y, ego.heading))
    assert (oncoming.x, oncoming.y) == pytest.approx((lead.x, -ego.y))
    assert math.cos(oncoming.heading - ego.heading) == pytest.approx(-1)


def test_ahead_is_the_way_that_the_other_would_drive_through_a_bend():
    run = scenes("mountain", {"ego": on(1, -1, 700, speed=10), "mark": beside("ego", ahead=80)}, duration=7)
    driven = scenes("mountain", {"ego": on(1, -1, 700, speed=10)}, duration=8)[-1][1]
    assert abs(math.sin(driven.heading - run[0][1].heading)) > 0.1
    assert math.hypot(driven.x - run[0][2].x, driven.y - run[0][2].y) < 0.05


def test_s_counts_on_past_the_end_of_a_road():
    last = Road.from_opendrive("junction").from_frenet(2, -1, 221.5)
    actor = scenes("junction", {"ego": on(2, -1, 321.5)}, duration=0.1)[0][1]
    assert (actor.x, actor.y, actor.heading) == pytest.approx((last.x, last.y + 100, last.heading), abs=0.01)


@pytest.mark.parametrize("plant", ["kinematic", "dynamic"])
@pytest.mark.parametrize("ego_accel", [0, 1])
def test_an_actor_arrives_with_the_ego_whatever_its_speed(plant, ego_accel):
    arrive = {"at": {"x": 180, "y": -6}, "other_at": {"road": 1, "lane": -1, "s": 180}, "speed": 1.5, "steady": 2}
    walker = {"kind": "walker", "at": {"x": 180, "y": -12, "heading": "90 deg"}}
    actors = {"ego": on(1, -1, 100, speed=10, accel=ego_accel), "walker": walker}
    walker["schedule"] = [{"time": 0, "arrive": arrive}]
    if ego_accel:
        actors["ego"]["schedule"] = [{"time": 3, "accel": 0}]
    run = scenes("straight", actors, duration=9, plant=plant)
    there = next(scene for scene in run if scene[1].x >= 180)
    assert (there[2].y, there[2].speed) == pytest.approx((-6, 1.5), abs=0.1)


def test_a_trigger_waits_for_its_delay():
    lead = on(1, -1, 150, speed=5, triggers=[{"when": {"travelled": 5, "delay": 1.5}, "accel": 1}])
    frames = simulation("straight", {"ego": on(1, -1, 100), "lead": lead}, duration=4).frames()
    assert [event.time for frame in frames for event in frame.events] == [2.5]


@pytest.mark.parametrize(("y", "is_noted"), [(-1.75, False), (1.75, True)])
def test_a_pose_with_carlas_sign_of_y_is_noted(y, is_noted):
    notes = [event.detail for event in next(simulation("straight", {"ego": {"at": {"x": 50, "y": y}}}).frames()).events]
    assert any("ego faces against lane 1 of road 1" in note and "CARLA" in note for note in notes) == is_noted


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"map": "Town77"}, "CARLA_ROOT"),
        ({"actors": {"ego": on(1, -1, 1e5)}}, "road 1 runs from s=0"),
        ({"actors": {"ego": beside("lead"), "lead": on(1, -1, 50)}}, "an actor above this one"),
        ({"actors": {"ego": on(1, -1, 50), "lead": beside("egoo")}}, "no such actor.*ego"),
        ({"actors": {"ego": on(1, -1, 50), "lead": beside("ego", lanes_left=9)}}, "actors.lead.at.*lane"),
        ({"actors": {"ego": {"at": {"ahead": 5}}}}, "needs relative_to"),
    ],
)
def test_a_place_that_cannot_be_found_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        next(open_simulation(load_scenario({"map": "straight", "actors": {"ego": on(1, -1, 50)}, **change})).frames())


def test_expressions_have_logic_remainders_and_rounding():
    speed = "$(floor(7.9) % 4 + ceil(0.2) + sign(-3) * pow(2, 2) + (10 if 1 < 2 and not 2 < 1 else 0))"
    assert load_scenario({"map": "straight", "actors": {"ego": on(1, -1, 50, speed=speed)}}).actors["ego"].speed == 10
