"""Expectations on progress and timing, and users' own checks, against values worked out by hand."""

import math

import pytest

from carla_ssm import Command, InputError, run_scenario, run_suite
from tests.testing.test_verdicts import APPROACH, BrakeAt


def check(expect, controller=BrakeAt, **parameters):
    """By default the ego warns at 0.5 s, brakes at 1 s from 10 m/s, and stands from 3 s on, at x = 120."""
    (only,) = run_scenario({**APPROACH, "expect": expect}, controller, parameters=parameters).checks
    return only


@pytest.mark.parametrize(
    ("expect", "value", "passed"),
    [
        ({"min_travelled": 19}, 20, True),
        ({"min_travelled": 21}, 20, False),
        ({"min_speed": "1 km/h"}, 0, False),
        ({"min_peak_decel": 5}, 5, True),
        ({"min_peak_decel": 6}, 5, False),
        ({"goal": {"x": 105.25, "y": -1.7, "within": 0.1}}, 0.05, True),  # Between two ticks.
        ({"goal": {"road": 1, "lane": -1, "s": 123}}, 3, False),
        ({"hold_speed": {"until": 1}}, 0, True),
        ({"hold_speed": {"until": 1.2}}, 1, False),
        ({"hold_speed": {}}, 10, False),
        ({"max_braking_t_c": 2}, 2, True),
        ({"max_braking_t_c": 1.9}, 2, False),
        ({"max_warning_t_c": 2.4}, 2.5, False),
        ({"min_warning_before_braking": 0.5}, 0.5, True),
        ({"min_warning_before_braking": 0.8}, 0.5, False),
    ],
)
def test_values(expect, value, passed):
    found = check(expect)
    assert (found.value, found.passed) == (pytest.approx(value, abs=1e-3), passed)
    assert (found.margin > -1e-9) == passed


def test_the_offset_from_the_course_is_that_of_the_arc():
    class Turn:
        def step(self, scene, risk):
            return Command(steer=math.atan(scene[risk.ego].wheelbase / 100))

    assert check({"hold_course": {"until": 1}}, Turn).value == pytest.approx(100 * (1 - math.cos(0.1)), abs=1e-3)


class Timed:
    def __init__(self, warn=(), brake=()):
        self.warn = warn
        self.brake = brake

    def step(self, scene, risk):
        self.warning = any(start <= scene.time < end for start, end in self.warn)
        return Command(accel=-8.0 if any(start <= scene.time < end for start, end in self.brake) else 0.0)


@pytest.mark.parametrize(
    ("warn", "brake", "value"),
    [
        ([], [(2, 9)], -math.inf),
        ([(2.3, 9)], [(2, 9)], -math.inf),
        ([(2, 9)], [(2, 9)], 0),
        ([(1, 1.3), (1.5, 1.8)], [(2, 9)], 1),
        ([(1, 1.1), (1.5, 1.6)], [(2, 9)], -math.inf),  # Too short to act on.
        ([(1, 1.05), (1.9, 9)], [(2, 9)], 0.1),  # A blip does not make a late warning an early one.
        ([(0, 0.1)], [(2.3, 9)], -math.inf),
        ([(1, 9)], [(0.5, 0.6), (2, 9)], -math.inf),
        ([], [], math.inf),
    ],
)
def test_only_a_warning_that_leads_up_to_the_first_braking_counts(warn, brake, value):
    assert check({"min_warning_before_braking": 0}, Timed, warn=warn, brake=brake).value == pytest.approx(value)


def test_braking_with_nothing_ahead_is_too_early_whatever_the_limit():
    alone = {**APPROACH, "actors": {"ego": APPROACH["actors"]["ego"]}, "expect": {"max_braking_t_c": 99}}
    assert run_scenario(alone, BrakeAt).reason == "braking with no contact ahead (at most 99 s)"
    assert run_scenario(alone)


@pytest.mark.parametrize(
    ("goal", "message"), [({"x": 1}, "give road, lane and s"), ({"road": 7, "lane": 1, "s": 0}, "not on the map")]
)
def test_a_goal_that_is_nowhere_is_refused(goal, message):
    with pytest.raises(InputError, match=message):
        check({"goal": goal})


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda run: run.ticks["speed"].iloc[-1] == 0, ""),
        (lambda run: run.ticks["gap"].min() - 9, ""),
        (lambda run: run.ticks["gap"].min() - 11, "<lambda> has a margin of -1"),
        (lambda run: False, "is False"),
        (lambda run: math.nan, "margin of nan"),
        (lambda run: None, "returned None, not True, False or a margin"),
        (lambda run: "no", "returned 'no'"),
        (lambda run: run.ticks["sped"], "raised KeyError"),
    ],
)
def test_own_checks(function, reason):
    verdict = run_scenario(APPROACH, BrakeAt, checks=[function])
    assert verdict.passed == (not reason)
    assert reason in verdict.reason


def test_a_check_in_a_file_is_part_of_the_command_that_repeats_a_failure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def slow(run):\n    return run.ticks['speed'].max() < 5\nLIMIT = 3")
    result = run_suite("ncap/cpla", "aeb", overrides={"speed": [10, 20]}, checks=["mine.py:slow"])
    assert [case.reason for case in result.cases] == ["", "slow is False"]
    assert result.failures[0].command.endswith("--check mine.py:slow")
    with pytest.raises(InputError, match="is not a check"):
        run_suite("ncap/cpla", checks=["mine.py:LIMIT"])
