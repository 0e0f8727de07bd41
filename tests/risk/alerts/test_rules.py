"""The rules, one by one, against times that are worked out by hand."""

import math
from dataclasses import replace

import pytest

import carla_ssm as ssm
from carla_ssm.risk.alerts.alert import QUIET, Alert, Hysteresis
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.result import RANK

CAR, PERSON = ssm.Box(4, 2), ssm.Box(0.5, 0.5)
EXACT = {"cyclist_margin": 0, "walker_margin": 0}


def ahead(speed, other_speed=0.0, kind="vehicle", accel=0.0, y=0.0):
    """Each maker takes the time to the contact. With a negative speed the other is behind."""
    shape = CAR if kind == "vehicle" else PERSON

    def actors(t_c):
        gap = (speed - other_speed) * t_c + accel * t_c**2 / 2
        x = gap + math.copysign(2 + shape.length / 2, speed - other_speed)
        return [ssm.Actor(1, 0, 0, 0, speed, CAR, accel=accel), ssm.Actor(2, x, y, 0, other_speed, shape, kind=kind)]

    return actors


def across(speed, kind):
    def actors(t_c):
        x = speed * t_c + math.copysign(2.25, speed)
        return [ssm.Actor(1, 0, 0, 0, speed, CAR), ssm.Actor(2, x, -0.1 - 3 * t_c, math.pi / 2, 3, PERSON, kind=kind)]

    return actors


def beside(drift):
    def actors(t_c):
        ego = ssm.Actor(1, 0, 0, 0, 20, CAR, slip=math.asin(drift / 20))
        return [ego, ssm.Actor(2, -1, 2 + drift * t_c, 0, math.sqrt(400 - drift**2), CAR)]

    return actors


def risk_of(actors, policy="human", road=None):
    return ssm.Monitor(policy=policy, road=road).assess(ssm.Scene(actors), 1)


def onset(level, actors, policy="human", road=None):
    """The t_c from which the alert is at least this level."""
    low, high = 0.0, 3.6
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if RANK[risk_of(actors(middle), policy, road).alert] >= RANK[level] else (low, middle)
        )
    return pytest.approx(low, abs=0.004)


@pytest.mark.parametrize(
    ("actors", "caution", "warning", "critical"),
    [
        (ahead(20, 8), 2.4 + 12 / 11, 1.2 + 12 / 11, 0.6 + 12 / 14),  # reaction + closing speed / (2 · deceleration)
        (ahead(12), 3.6, 1.55 + 12 / 11, 0.6 + 12 / 14),  # What stands adds the confirming and the brakes' lag.
        (ahead(-12), 3.6, 1.55 + 12 / 11, 0.6 + 12 / 14),
        (ahead(45), 3.6, 3.6, 3.4),
        (ahead(0.8), 1.8, 0.6, 0.8 / 14),  # A harmless impact gets no time to react,
        (ahead(1.75), 1.975 + 1.75 / 11, 0.775 + 1.75 / 11, 0.3 + 1.75 / 14),  # and half the severity gets half of it.
        (ahead(20, 19.2), 2.4 + 0.8 / 11, 1.2 + 0.8 / 11, 0.6 + 0.8 / 14),  # Any touch is serious at speed.
        (ahead(-20, -19.2), 2.4 + 0.8 / 11, 1.2 + 0.8 / 11, 0.6 + 0.8 / 14),
        (ahead(9, -16), 2.4 + 9 / 11, 1.2 + 9 / 11, 0.6 + 9 / 14),  # Head on, it can only take its own speed away.
        (ahead(0.3, kind="walker"), 2.85, 1.65, 0.6 + 0.3 / 14),
        (ahead(-2, kind="cyclist"), 2.75 + 2 / 11, 1.55 + 2 / 11, 0.6 + 2 / 14),
        (across(3, "cyclist"), 3.2, 2.0, 1.4),
        (across(-3, "walker"), 2.85, 1.65, 1.4),
        (across(5.6, "walker"), 2.4 + 5.6 / 11, 1.2 + 5.6 / 11, 1.4),
        (across(3, "walker"), 2.85, 1.65, 0.6 + 3 / 14),  # A slow car and a walker give way to each other,
        (across(1, "walker"), 1.8, 0.6, 1 / 14),  # and a creeping one stops on the spot.
        (across(0.9, "cyclist"), 3.2, 2.0, 0.6 + 0.9 / 14),
        (ahead(12, 23), 2.2, 1.0, 0),  # From behind, it goes by the braking that the other needs,
        (ahead(0.4, -3), 1.8, 0.6, 0),  # and so it does for an ego that stands.
        (ahead(0, -0.9), 1.8, 0, 0),
        (beside(4.4), 2.4 + 0.4, 1.2 + 0.4, 0.6 + 4.4 / 14),
        (beside(1.1), 2.6, 1.4, 0.6 + 1.1 / 14),
    ],
)
def test_when_each_level_begins_for_a_person_at_the_wheel(actors, caution, warning, critical):
    assert [onset(level, actors, EXACT) for level in ("caution", "warning", "critical")] == [caution, warning, critical]


@pytest.mark.parametrize(
    ("actors", "warning", "critical"),
    [(ahead(16), 0.3 + 1, 0.15 + 16 / 17), (ahead(3), 0.6, 0.15 + 3 / 17), (beside(1), 1.1, 0.15 + 1 / 17)],
)
def test_when_each_level_begins_for_a_program(actors, warning, critical):
    assert [onset(level, actors, "automated") for level in ("warning", "critical")] == [warning, critical]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_driver_who_brakes_has_reacted(direction):
    levels = [risk_of(ahead(15 * direction, accel=-decel * direction)(2.2)).alert for decel in (0.9, 1.0)]
    assert levels == ["warning", "caution"]


@pytest.mark.parametrize(("grade", "accel"), [(0.12, -1.3), (-0.12, 0)])
def test_coasting_uphill_and_holding_the_speed_downhill_are_no_reaction(grade, accel):
    assert risk_of([replace(each, grade=grade) for each in ahead(15, accel=accel)(2.3)]).alert == "warning"


def test_the_limits_in_time_hold_for_one_who_is_struck_too():
    assert onset("warning", ahead(12, 23), {"warning_time": 0.5}) == 0.5
    assert onset("caution", ahead(20), {"warning_time": 0.5, "critical_time": 0}) == 0.5 + 1.2


def test_a_walker_who_heads_for_the_flank_of_a_slow_car_is_a_caution_and_of_a_fast_one_is_not():
    def level(speed):
        walker = ssm.Actor(2, speed * 0.5, -1.25 - 0.7, math.pi / 2, 1.4, PERSON, kind="walker")
        return risk_of([ssm.Actor(1, 0, 0, 0, speed, CAR), walker]).alert

    assert [level(speed) for speed in (0, 2, 16, -2)] == ["caution", "caution", "critical", "critical"]


def test_a_walker_who_steps_backwards_is_on_the_move_too():
    ego, walker = across(3, "walker")(1.0)
    backwards = replace(walker, heading=-walker.heading, speed=-walker.speed)
    assert risk_of([ego, backwards], EXACT).alert == risk_of([ego, walker], EXACT).alert == "warning"


def test_only_a_car_that_creeps_may_graze_past_a_walker_who_waits():
    assert [risk_of(ahead(speed, kind="walker", y=1.2)(1.4)).alert for speed in (1, 3)] == ["caution", "warning"]


def test_a_car_that_is_slowing_to_a_creep_goes_by_the_speed_that_is_left():
    """From 2.6 m/s it has 1.3 left at the contact, so it is given a fifth of the time to react."""
    walker = ssm.Actor(2, 2.25 + (2.6 + 1.3) / 2 * 1.5, -1.5, math.pi / 2, 1, PERSON, kind="walker")
    assert risk_of([ssm.Actor(1, 0, 0, 0, 2.6, CAR, accel=-1.3 / 1.5), walker], EXACT).alert == "caution"


def test_on_ice_both_levels_come_sooner_than_the_policys_earliest_times():
    braking_time = 20 / (2 * 0.25 * 9.8)
    levels = [risk_of(ahead(20)(braking_time + delay), {"friction": 0.25}).alert for delay in (0.5, 1.5)]
    assert levels == ["critical", "warning"]


def test_already_touching():
    assert [risk_of(ahead(10, other)(-0.01)).alert for other in (9.6, 9.4)] == ["caution", "critical"]


@pytest.mark.parametrize("policy", ["human", "automated"])
def test_a_small_overlap_and_a_high_speed(policy):
    motorcycle = ssm.Actor(2, 50, 1.3, shape=ssm.Box(2.2, 0.8))
    assert risk_of([ssm.Actor(1, 0, 0, 0, 30, CAR), motorcycle], policy).alert in ("warning", "critical")
    for speed in (30, 40, 50):
        assert risk_of(ahead(speed)(speed / (2 * 9) + 0.1), policy).alert == "critical"


def toward_the_edge(speed, angle):
    road = ssm.Road.from_opendrive("straight")
    x, y, _, heading = road.from_frenet(1, -1, 200.0, 0.0, -angle)
    start = ssm.Actor(1, x - 3 * math.sin(heading + angle), y + 3 * math.cos(heading + angle), heading, speed, CAR)
    first = ssm.Monitor(60, road=road).assess(ssm.Scene([start]), 1).t_c

    def actors(t_c):
        way = speed * (first - t_c)
        return [replace(start, x=start.x + way * math.cos(heading), y=start.y + way * math.sin(heading))]

    return actors, road


@pytest.mark.parametrize(
    ("speed", "angle", "changes", "warning", "critical"),
    [
        (4, 0.1, {}, 1.2, 0),
        (3.9, 0.1, {}, 0, 0),
        (30, math.asin(0.3), {"edge_time": 0.3}, 0.3, 0),
        (30, math.asin(0.35), {"edge_time": 0.3}, 0.3, 0.3),
        (30, math.asin(0.35), {"critical_decel": 50, "critical_reaction": 0.1, "edge_time": 0.3}, 0.3, 0.205),
    ],
)
def test_when_an_edge_is_warned_of(speed, angle, changes, warning, critical):
    actors, road = toward_the_edge(speed, angle)
    policy = {"drift_time": 3.6, "bend_time": 0} | changes
    for level, expected in (("warning", warning), ("critical", critical)):
        found = [
            RANK[risk_of(actors(t_c), policy, road).alert] >= RANK[level] for t_c in (expected - 0.02, expected + 0.02)
        ]
        assert found == [True, False] if expected else not found[1]


def test_an_edge_gets_a_caution_first_and_running_along_on_it_no_more():
    actors, road = toward_the_edge(20, 0.02)
    levels = [risk_of(actors(t_c), {"drift_time": 3.6}, road).alert for t_c in (2.45, 2.35, 0.1, -0.1)]
    assert levels == ["none", "caution", "warning", "caution"]


@pytest.mark.parametrize(("across", "t_c", "level"), [(2, 1.1, "caution"), (1.6, 0.9, "warning"), (3, 0.8, "warning")])
def test_a_brisk_drift_is_a_caution_while_the_edge_is_far_and_there_is_room_to_straighten_up(across, t_c, level):
    actors, road = toward_the_edge(20, math.asin(across / 20))
    assert risk_of(actors(t_c), {"drift_time": 3.6, "bend_time": 0}, road).alert == level


def test_an_edge_is_warned_of_in_reverse():
    actors, road = toward_the_edge(5, 0.1)
    (ego,) = actors(1.0)
    assert risk_of([replace(ego, heading=ego.heading + math.pi, speed=-5)], road=road).alert == "warning"


def test_a_bend_entered_too_fast_is_warned_of_before_it_begins():
    road = ssm.Road.from_opendrive("mountain")
    lane = road.lane_at(1, -1, 1400)
    s = lane.waypoints["s"][abs(lane.waypoints["curvature"]) > 0.02][0] - 35
    x, y, z, heading = road.from_frenet(1, -1, s)
    fast = ssm.Actor(1, x, y, heading, 25, CAR, z=z)
    assert risk_of([fast], road=road).alert == "warning" and "bend needs" in risk_of([fast], road=road).reason
    backwards = replace(fast, heading=heading + math.pi, speed=-25)
    assert "bend needs" in risk_of([backwards], road=road).reason
    for calmer in (replace(fast, speed=14), replace(fast, accel=-2)):
        assert risk_of([calmer], road=road).alert == "none"
    for changes in ({"fast": 26}, {"bend_time": 1}, {"bend_accel": 30}):
        assert risk_of([fast], changes, road).alert in ("none", "caution")
    needed = float(risk_of([fast], road=road).reason.partition("bend needs")[2].split()[0])
    for dry_limit, friction, is_warned in ((1.9, 0.45, True), (2.1, 0.45, False), (0.95, 1.8, True)):
        reason = risk_of([fast], {"bend_accel": dry_limit * needed, "friction": friction}, road).reason
        assert ("bend needs" in reason) == is_warned


@pytest.mark.parametrize(
    ("actors", "words"),
    [
        (ahead(10)(1), "vehicle ahead, 1.0 s, needs 5.0 m/s²"),
        (ahead(10, y=1.9)(0.25), "vehicle from the left, 0.2 s, braking cannot avoid it"),
        (ahead(10, y=-1.9)(0.4), "vehicle ahead, 0.4 s, braking cannot avoid it"),
        (ahead(10)(-0.01), "vehicle ahead, now, braking cannot avoid it"),
        (ahead(10, 20, y=-0.1)(0.8), "vehicle behind, 0.8 s, closing at 10.0 m/s"),
        (across(20, "walker")(0.3), "walker from the right, 0.3 s, braking cannot avoid it"),
        (beside(1)(1), "vehicle on the left, 1.0 s, steer away"),
    ],
)
def test_reasons(actors, words):
    assert risk_of(actors, EXACT).reason == words


def test_the_reason_for_an_edge():
    actors, road = toward_the_edge(20, 0.05)
    assert risk_of(actors(0.5), road=road).reason == "road edge on the right, 0.5 s"


def test_the_highest_level_wins_and_then_the_soonest():
    ego, near = ahead(15)(1.0)
    follower = ssm.Actor(4, -4.5, 0, 0, 18, CAR)
    assert risk_of([ego, replace(near, id=3, x=near.x + 5), near, follower]).cause.other == 2


def shown(calls, kind="vehicle", step=0.05):
    """Each letter is the level called for on a tick; a dot is none."""
    names, memory = {".": "none", "c": "caution", "w": "warning", "C": "critical"}, Hysteresis()
    cause = ssm.Threat(kind, 2, 1.0, 1.0, (0, 0), 0.0, 2.0)
    alerts = [QUIET if call == "." else Alert(names[call], "why", cause) for call in calls]
    letters = {name: letter for letter, name in names.items()}
    return "".join(letters[memory(tick * step, alert, Policy()).level] for tick, alert in enumerate(alerts))


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        (".cc.cc.ccc", ".........c"),
        (".ww.CC.w..", ".ccccccccc"),
        (".www..............", ".ccwwwwwwwwwww...."),
        (".wwCCCwwwwwwwwwwwww", ".ccwwCCCCCCCCCCCwww"),
        (".www.....w............", ".ccwwwwwwwwwwwwwwwww.."),
        (".CCCcccccccccccc", ".ccCCCCCCCCCCCcc"),
        ("C", "C"),
    ],
)
def test_hysteresis(calls, expected):
    assert shown(calls) == expected


def test_people_are_not_waited_for_and_a_long_gap_is_a_fresh_start():
    assert shown(".C", "cyclist") == shown(".C", "walker") == ".C"
    assert shown(".C.w", step=1.1) == ".C.w" and shown(".C", step=1.0) == ".c"
