import math

import pytest

import carla_ssm as ssm
from carla_ssm.risk.injury import injury_risk
from carla_ssm.scene import Event
from carla_ssm.scene.track import ActorTrack
from tests.road import made
from tests.runlog.made import CAR, Script, log, moving, rear_end

WALKER = {"kind": "walker", "shape": ssm.Box(0.5, 0.5)}


def cutting_in(time, y=0.0):
    """From the lane on the left, abreast of a car at 10 m/s."""
    across = max(time - 1, 0.0)
    return ssm.Actor(2, 21 + 10 * time, y + 3.5 - across, -0.1 if across else 0.0, 10, CAR)


def turning_left(time):
    """From the other way, across the x axis."""
    angle = max(time - 2, 0.0) * 5 / 8
    x = 40 - 5 * min(time, 2) - 8 * math.sin(angle)
    return ssm.Actor(2, x, 3.5 - 8 * (1 - math.cos(angle)), math.pi + angle, 5, CAR, steer=0.29 * (angle > 0))


CASES = {
    "rear end": (rear_end, "going straight", "ego", "came from behind"),
    "struck": (lambda t: [moving(1, t, 34, 0, 10), moving(2, t, 0, 0, 20)], "going straight", "other", "from behind"),
    "parked": (lambda t: [moving(1, t, 0, 0, 10), moving(2, t, 34, 0, 0)], "standing", "ego", "one that stood"),
    "reverses": (lambda t: [moving(1, t, 0, 0, 1), moving(2, t, 13, 0, -2)], "reversing", "other", "reversed"),
    "cut in": (lambda t: [moving(1, t, 20, 0, 10), cutting_in(t)], "changing lane right", "other", "changed lane"),
    "left turn": (lambda t: [moving(1, t, -10, 0, 10), turning_left(t)], "turning left", "other", "turned across"),
    "crossing": (
        lambda t: [moving(1, t, 0, 0, 10), moving(2, t, 30, -28, 10, math.pi / 2)],
        "going straight",
        "unclear",
        "right of way",
    ),
    "walker ahead": (
        lambda t: [moving(1, t, 0, 0, 10), moving(2, t, 32, -4.5, 1.5, math.pi / 2, **WALKER)],
        "walking",
        "ego",
        "with its front",
    ),
    "walker beside": (
        lambda t: [moving(1, t, 0, 0, 10), moving(2, t, 29.5, -5.75, 1.5, math.pi / 2, **WALKER)],
        "walking",
        "other",
        "side",
    ),
}


def collision(tmp_path, actors, **more):
    conflicts = log(tmp_path / "run", Script(actors, 4.5, **more), edges="none").conflicts
    return conflicts[conflicts["outcome"] == "collision"].squeeze()


@pytest.mark.parametrize("case", CASES)
def test_each_rule_of_fault(tmp_path, case):
    actors, manoeuvre, fault, reason = CASES[case]
    conflict = collision(tmp_path, actors)
    assert (conflict.other_manoeuvre, conflict.at_fault) == (manoeuvre, fault)
    assert reason in conflict.fault_reason


def test_a_lane_change_and_the_wrong_side_are_told_by_the_map(tmp_path):
    road = ssm.Road.from_opendrive("straight")
    y = road.from_frenet(road.lanes[0].road_id, -1, 20).y
    cut = collision(tmp_path / "a", lambda t: [moving(1, t, 20, y, 10), cutting_in(t, y)], roads=lambda _: road)
    assert (cut.manoeuvre, cut.other_manoeuvre, cut.at_fault) == ("going straight", "changing lane right", "other")
    met = collision(
        tmp_path / "b", lambda t: [moving(1, t, 20, y, 10), moving(2, t, 90, y, 10, math.pi)], roads=lambda _: road
    )
    assert (met.at_fault, met.fault_reason) == ("other", "drove on the wrong side")


@pytest.mark.parametrize(("code", "sign"), [(205, "yield"), (206, "stop")])
@pytest.mark.parametrize(
    ("signs_east", "signs_north", "fault"), [(1, 0, "ego"), (0, 1, "other"), (1, 1, "unclear"), (0, 0, "unclear")]
)
def test_the_only_one_with_a_sign_should_have_given_way(tmp_path, code, sign, signs_east, signs_north, fault):
    def signs(number, count):
        return f'<signals><signal id="{number}" s="24" t="-4" type="{code}" orientation="+"/></signals>' * count

    def crossing(time):
        return [moving(1, time, 3, -1.75, 10), moving(2, time, 33.75, -31, 10, math.pi / 2)]

    northward = made.geometry(x=32, y=-34, heading=math.pi / 2)
    road = made.load(made.road(1, inner=signs(1, signs_east)), made.road(2, northward, inner=signs(2, signs_north)))
    conflict = collision(tmp_path, crossing, roads=lambda _: road)
    assert (conflict.signal, conflict.other_signal) == (sign * signs_east, sign * signs_north)
    assert conflict.at_fault == fault
    assert ("did not give way" in conflict.fault_reason) == (fault != "unclear")


def test_the_last_time_to_brake_is_that_of_the_closed_form(tmp_path):
    conflict = collision(tmp_path, rear_end)
    assert (conflict.speed, conflict.other_speed) == (20, 10)
    assert conflict.last_brake_time == pytest.approx(4 - 10 / (2 * 8), abs=0.01)


def test_braking_is_no_help_to_one_that_is_struck_from_behind(tmp_path):
    assert math.isnan(collision(tmp_path, CASES["struck"][0]).last_brake_time)


def test_stopping_in_the_way_of_an_oncoming_car_is_no_escape_but_stopping_short_of_its_lane_is(tmp_path):
    head_on = collision(tmp_path / "a", lambda t: [moving(1, t, 0, 0, 14), moving(2, t, 88, 0, 7, math.pi)])
    assert math.isnan(head_on.last_brake_time)
    drifting = collision(tmp_path / "b", lambda t: [moving(1, t, 0, 0, 14, 0.07), moving(2, t, 88, 4, 7, math.pi)])
    assert 0 < drifting.last_brake_time < 2


def test_the_last_time_to_brake_for_scenery_stops_short_of_the_place(tmp_path):
    hit = [Event(3.0, "collision", 1, None, value=8.0)]
    conflict = collision(tmp_path, lambda t: [moving(1, t, 0, 0, 8)], events=lambda t: hit * (t == 3))
    assert (conflict.at_fault, conflict.last_brake_time) == ("ego", pytest.approx(2.5, abs=0.01))


def test_a_near_miss_hurts_nobody(tmp_path):
    source = Script(lambda t: [moving(1, t, 0, 0, 10, accel=-4), moving(2, 0, 17, 0, 0)], 4)
    conflict = log(tmp_path / "run", source, conflicts="raw").conflicts.squeeze()
    assert (conflict.outcome, conflict.at_fault, conflict.injury_risk) == ("avoided", "ego", 0)


@pytest.mark.parametrize(
    ("other", "speed", "risk"),
    [
        (WALKER, 28.8, 0.1),  # The speeds at which the authors put 10 %.
        ({"kind": "cyclist"}, 43.5, 0.1),
        ({"shape": ssm.Box(2.2, 0.8), "mass": 250}, 48.2, 0.1),
        ({}, 80, 0.053),  # A DeltaV of 40 km/h each.
        ({"kind": "obstacle"}, 60, 0.3),
    ],
)
def test_injury_risk_has_the_published_values(other, speed, risk):
    rows = ssm.Scene([ssm.Actor(1, 0, 0, speed=speed / 3.6), ssm.Actor(2, 3, 0, **other)]).rows
    assert injury_risk(rows[0], rows[1], speed / 3.6) == risk


def test_a_track_carries_on_from_before_the_jolt_of_an_impact():
    def actor(time):
        return moving(1, time, 0, 0, 10, accel=-2) if time < 1.93 else ssm.Actor(1, 15.6, 0, 1.0, 0.0)

    track = ActorTrack.of([ssm.Scene([actor(tick / 20)], tick / 20) for tick in range(60)], 1)
    carried = track.before(2.0).carried_on(8.0).at([3.0, 8.0])
    assert carried["x"].tolist() == pytest.approx([21, 25])
    assert carried["speed"].tolist() == pytest.approx([4, 0])
