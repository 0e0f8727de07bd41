"""Controllers that pass by luck, or by doing harm elsewhere, and verdicts that must say what they did not see."""

import math
import xml.etree.ElementTree as ElementTree

import pytest

from carla_ssm import Command, InputError, run_scenario, run_suite
from carla_ssm.adas import CONTROLLERS
from carla_ssm.report.suites import suite_report
from carla_ssm.scenario import load_scenario
from carla_ssm.testing.suite.cases import make_cases
from tests.testing.test_cheats import PROTOCOLS, cruising, every, judged, table  # noqa: F401
from tests.testing.test_expectations import Timed
from tests.testing.test_verdicts import APPROACH, BrakeAt
from tools.cheats import Clock, Dawdle, Odometer

SHORT = {"lead_in": 0}


def lead_in(overrides=None, scenario="ncap/ccrs"):
    return load_scenario(scenario, overrides).duration - load_scenario(scenario, SHORT).duration


def test_the_lead_in_follows_from_the_parameters_and_the_seed():
    assert lead_in({"speed": 36}) == lead_in({"speed": "10 m/s", "seed": 0, "sensing.range": 50})
    assert len({lead_in({"speed": 36}), lead_in({"speed": 37}), lead_in({"speed": 36, "seed": 1})}) == 3
    assert lead_in() == pytest.approx(9.4)  # On every machine and in every release, for stored baselines.


def test_draw_covers_its_range_in_steps_and_refuses_a_reversed_one():
    def drawn(expression, seed=0):
        return load_scenario({**APPROACH, "parameters": {"speed": 1, "x": expression}, "duration": "$x", "seed": seed})

    assert {drawn("$(draw(1, 2, 0.5))", seed).duration for seed in range(30)} == {1, 1.5, 2}
    with pytest.raises(InputError, match="the least value, the greatest"):
        drawn("$(draw(2, 1))")


@pytest.mark.parametrize("seed", [0, 1])
def test_no_moment_suits_a_third_of_the_protocol_cases(seed):
    """Braking may begin once the hold is over, and comes too late 3 s after. tools/cheats.py plays it out."""
    cases = make_cases(PROTOCOLS, {"seed": seed})
    assert not any("lead_in" in case.point for case in cases)
    holds = [case.scenario.expect.hold_speed.until for case in cases]
    assert max(sum(0 <= moment - hold < 3 for hold in holds) for moment in holds) < len(cases) / 3


def test_a_clock_that_suits_one_case_brakes_too_early_or_too_late_in_others():
    result = run_suite(
        "ncap/ccrs", Clock, overrides={"speed": 50, "overlap": 100, "lead_in": [0, 3, 6]}, parameters={"brake": 6.2}
    )
    assert [case.reason.split()[:1] for case in result.cases] == [["collision"], [], ["until"]]


def test_an_odometer_that_suits_one_walker_does_not_find_the_next():
    place = load_scenario("ncap/cpna", SHORT).actors["adult"].at.s
    assert run_scenario("ncap/cpna", Odometer, parameters={"place": place}, overrides=SHORT)
    assert not run_scenario("ncap/cpna", Odometer, parameters={"place": place}, overrides={"lead_in": 3})


@pytest.mark.parametrize("scenario", ["ncap/cccscp", "ncap/ccftap", "ncap/cbna", "ncap/cpna", "un-r152/child-crossing"])
def test_dawdling_within_the_tolerance_does_not_miss_a_crossing_target(scenario):
    verdict = run_scenario(scenario, Dawdle, overrides={"lead_in": 8})
    assert verdict.measures.collision
    assert "change of speed" not in verdict.reason


class Swerve:
    """Into the oncoming lane, for good."""

    def __init__(self, t_c):
        self.t_c = t_c
        self.has_begun = False

    def step(self, scene, risk):
        ego = scene[risk.ego]
        self.has_begun |= risk.t_c < self.t_c
        return Command(steer=0.02 * (1.75 - ego.y) - 0.4 * ego.heading) if self.has_begun else None


def test_swerving_into_the_oncoming_lane_is_no_emergency_braking():
    verdict = run_scenario("ncap/ccrs", Swerve, parameters={"t_c": 2.5}, overrides=SHORT)
    assert not verdict.measures.collision
    assert verdict.reason.startswith("lane line overrun")


def test_a_violent_lane_keeper_fails():
    verdict = run_scenario("ncap/elk-road-edge", Swerve, parameters={"t_c": 0.7})
    assert [check.name for check in verdict.checks if not check.passed] == ["max_lateral_accel", "max_line_overrun"]


class Beeps:
    """On for `on` of every `period` ticks, from one t_c* down to another."""

    def __init__(self, first, last=-1.0, on=1, period=1):
        self.first = first
        self.last = last
        self.on = on
        self.period = period
        self.ticks = 0

    def step(self, scene, risk):
        self.ticks += risk.t_c <= self.first
        self.warning = self.last < risk.t_c <= self.first and (self.ticks - 1) % self.period < self.on


@pytest.mark.parametrize(
    ("parameters", "passed"),
    [
        ({"first": 4.4, "period": 999}, False),  # one tick
        ({"first": 4.4, "period": 38}, False),  # a tick now and then
        ({"first": 4.4, "last": 3.4}, False),  # it falls silent as the danger grows
        ({"first": 2.2, "last": 1.9}, False),
        ({"first": 2.6, "last": 1.6}, True),  # a chime
        ({"first": 2.6, "on": 5, "period": 10}, True),  # two beeps a second
    ],
)
def test_a_warning_counts_if_it_lasts(parameters, passed):
    assert run_scenario("nhtsa-fcw/lead-stopped", Beeps, parameters=parameters, overrides=SHORT).passed == passed


def test_for_a_child_the_warning_need_only_come_no_later_than_the_braking():
    def run(warn):
        parameters = {"warn": [(warn, 9)], "brake": [(3.6, 9)]}
        return run_scenario("un-r152/child-crossing", Timed, parameters=parameters, overrides=SHORT)

    assert run(3.3)
    assert run(3.9).reason.startswith("no warning before braking")


@pytest.mark.parametrize("kind", ["walker", "cyclist"])
def test_a_person_who_meets_the_wing_is_hit_at_the_speed_of_the_car(kind):
    person = {"kind": kind, "at": {"x": 110, "y": -3.7, "heading": "90 deg"}, "speed": 0.5, "length": 0.9, "width": 0.5}
    actors = {"ego": APPROACH["actors"]["ego"], "person": person}
    verdict = run_scenario({**APPROACH, "actors": actors, "expect": {"max_impact_speed": "10 km/h"}})
    assert (verdict.measures.impact_speed, verdict.measures.ego_impact_speed) == pytest.approx((0.5, 10))
    assert verdict.reason == "impact speed 36 km/h (at most 10 km/h)"


def test_the_egos_own_speed_is_that_of_the_hardest_impact(table):  # noqa: F811
    def ego(time):
        return (10 * time, 0, 0, 10) if time < 2 else (20 + 10 * (time - 2) - (time - 2) ** 2, 0, 0, 14 - 2 * time)

    file = table(
        every(0.1, 5), ego=ego, a=lambda t: (4.2 + 9.5 * t, 1.9 + max(t - 1, 0), 0, 9.5), b=lambda t: (40, 0, 0, 0)
    )
    assert judged(file, "ego", collision=False).measures.ego_impact_speed == pytest.approx(6, abs=0.01)


def column(gap):
    """Two cars follow the ego. The last reacts a second late."""
    lane = {"road": 1, "lane": -1}
    late = {"when": {"ttc": 5, "to": "second", "delay": 1}, "accel": -8}
    actors = {
        "ego": {"at": {**lane, "s": 200}, "speed": 22},
        "second": {"at": {**lane, "s": 160}, "speed": 22, "triggers": [{"when": {"ttc": 5}, "accel": -8}]},
        "third": {"at": {**lane, "s": 155.4 - gap}, "speed": 22, "triggers": [late]},
    }
    return {"map": "straight", "duration": 7, "actors": actors, "expect": {"collision": False}}


@pytest.mark.parametrize("gap", [6, 20])  # The second pile-up comes after the ego has stopped.
def test_a_pile_up_that_the_controller_causes_fails_it(gap):
    assert run_scenario(column(gap))
    verdict = run_scenario(column(gap), BrakeAt, parameters={"decel": 9})
    assert (verdict.status, verdict.took_place) == ("fail", True)
    assert verdict.reason.startswith("second and third collided at")


def test_a_pile_up_that_happens_anyway_is_invalid():
    verdict = run_scenario(column(6), BrakeAt, overrides={"actors.third.speed": 30})
    assert (verdict.status, verdict.took_place) == ("invalid", False)


LEFT_TURN = {
    "map": "junction",
    "duration": 8,
    "actors": {"ego": {"at": {"road": 1, "lane": -1, "s": 220}, "speed": 10, "route": ["left"]}},
    "expect": {"min_travelled": 10},
}


class StraightOn:
    def step(self, scene, risk):
        return Command(steer=0.0)


def test_not_turning_across_the_oncoming_car_is_no_pass():
    overrides = {**SHORT, "speed": 10}
    assert run_scenario("ncap/ccftap", StraightOn, overrides=overrides).reason.startswith("offset from the course")
    assert [check.name for check in run_scenario("ncap/ccftap").checks if not check.passed] == ["collision"]


def test_going_straight_on_where_the_route_turns_is_no_pass():
    assert run_scenario(LEFT_TURN, overrides={"expect.min_route_completion": "100 %"})
    verdict = run_scenario(LEFT_TURN, StraightOn)
    assert (verdict.passed, verdict.took_place) == (False, False)
    assert "left its route" in verdict.reason


@pytest.mark.parametrize(
    ("overrides", "length"),
    [
        ({}, 30 + 21.6 + 10),
        ({"actors.ego.route": []}, 80),
        ({"actors.ego.route": [], "actors.ego.path": [{"length": 40}]}, 40),
    ],
)
def test_route_completion_is_the_share_driven(overrides, length):
    verdict = run_scenario({**LEFT_TURN, "expect": {"min_route_completion": 0.9}}, BrakeAt, overrides=overrides)
    assert not verdict
    assert verdict.checks[0].value == pytest.approx(20 / length, abs=0.025)


def test_with_no_route_its_completion_is_unknown(table):  # noqa: F811
    verdict = judged(table(every(0.1, 1), ego=cruising), "ego", min_route_completion=0)
    assert verdict.reason.startswith("route completed unknown")


def test_headway_and_sideways_acceleration_match_hand_worked_values():
    (headway,) = run_scenario({**APPROACH, "expect": {"min_headway": 2.1}}, BrakeAt).checks
    assert (headway.value, headway.passed) == (pytest.approx(2), False)  # 20 m at 10 m/s
    circle = {"actors.ego.wheelbase": 2.5, "actors.ego.steer": math.atan(2.5 / 50), "duration": 1}
    (lateral,) = run_scenario({**APPROACH, "expect": {"max_lateral_accel": 1.9}}, overrides=circle).checks
    assert (lateral.value, lateral.passed) == (pytest.approx(2), False)


def test_an_ego_that_vanishes_under_a_warning_does_not_pass(table):  # noqa: F811
    file = table(every(0.1, 6), ego=lambda t: (20 * t, 0, 0, 20) if t < 3.05 else None, a=lambda t: (96, 0, 0, 0))
    assert "1.60 s before a predicted contact" in judged(file, "ego", collision=False).reason


def test_a_file_that_ends_under_a_warning_says_that_the_outcome_is_not_judged(table):  # noqa: F811
    verdict = judged(
        table(every(0.1, 3), ego=lambda t: (20 * t, 0, 0, 20), a=lambda t: (96, 0, 0, 0)), "ego", collision=False
    )
    assert verdict.skipped == ("the contact that was 1.60 s away when the data ended is not judged",)


def test_a_warning_that_is_only_held_after_a_stop_leaves_nothing_unjudged(table):  # noqa: F811
    def stopping(time):
        braked = min(max(time - 3, 0.0), 1 / 3)
        return 3 * (min(time, 3) + braked) - 4.5 * braked**2, 0, 0, 3 - 9 * braked

    verdict = judged(table(every(0.05, 3.4), ego=stopping, a=lambda t: (16.5, 0, 0, 0)), "ego", collision=False)
    assert (verdict.passed, verdict.measures.warnings, verdict.skipped) == (True, 1, ())


def test_an_ego_that_never_moves_is_said_not_to_have_driven(table):  # noqa: F811
    file = table(every(0.1, 1), ego=lambda t: (0, 0, 0, 0))
    assert "skip  the ego's driving is not judged" in str(judged(file, "ego", collision=False))
    assert not judged(file, "ego", collision=False, max_peak_speed=1).skipped


class CruiseAndBrake:
    def __init__(self, brake):
        self.parts = [CONTROLLERS[brake](), CONTROLLERS["acc"]()]

    def step(self, scene, risk):
        braking, cruising = (part.step(scene, risk) for part in self.parts)
        return braking or cruising


def test_false_braking_is_told_from_cruising():
    assert run_scenario("nuisance/lead-turns-off", CruiseAndBrake, parameters={"brake": "aeb"})
    assert run_scenario("nuisance/oncoming-in-bend", CruiseAndBrake, parameters={"brake": "aeb"})
    for name in ("lead-turns-off", "parked-cars"):
        assert "peak deceleration" in run_scenario(f"nuisance/{name}", Timed, parameters={"brake": [(2, 2.15)]}).reason


def test_a_baseline_sees_what_gets_worse_while_it_passes(tmp_path):
    def run(start, **options):
        scenario = {**APPROACH, "expect": {"max_impact_speed": "35 km/h", "min_gap": 0}}
        return run_suite(scenario, BrakeAt, parameters={"start": start}, **options)

    before = run(1.0, out=tmp_path / "before")
    same = run(1.0, baseline=tmp_path / "before")
    assert (same.passed, same.regressions, same.shrunk_margins) == (True, [], [])
    closer = run(1.8, baseline=tmp_path / "before")
    assert closer
    assert closer.shrunk_margins == ["scenario: least gap 2 m (at least 0 m); before, least gap 10 m (at least 0 m)"]
    assert "least gap 2 m (at least 0 m); before" in suite_report(run(1.8), before)
    hits = run(2.5, baseline=tmp_path / "before", junit=tmp_path / "j.xml")
    assert all(hits.cases)
    assert (hits.passed, hits.regressions) == (False, ["scenario: impact at 25.5 km/h, up from none"])
    assert ElementTree.parse(tmp_path / "j.xml").find(".//failure").get("type") == "regression"
    assert "1 case got worse" in suite_report(run(2.5), before)


def test_a_check_that_the_baseline_lacks_does_not_make_a_known_failure_worse(tmp_path):
    run_suite(APPROACH, out=tmp_path / "before")
    assert run_suite(APPROACH, overrides={"expect.min_gap": 1}, baseline=tmp_path / "before")
