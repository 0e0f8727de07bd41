import math
import sys
import threading
import time

import pytest

from carla_ssm import Actor, Command, InputError, Monitor, Scene, run_scenario
from carla_ssm.risk.tick import Tick
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.testing import Judge, find_boundaries

APPROACH = {  # 30 m to a stopped car
    "map": "straight",
    "duration": 5,
    "parameters": {"speed": "36 km/h"},
    "actors": {
        "ego": {"at": {"x": 100, "y": -1.75}, "speed": "$speed", "length": 4, "width": 2},
        "lead": {"at": {"x": 134, "y": -1.75}, "length": 4, "width": 2},
    },
    "expect": {"collision": False},
}


class BrakeAt:
    def __init__(self, start=1.0, decel=5.0):
        self.start = start
        self.decel = decel
        self.warning = False

    def step(self, scene, risk):
        self.warning = scene.time >= self.start - 0.5
        return Command(accel=-self.decel) if scene.time >= self.start else None


def test_measures_match_hand_worked_values():
    measures = run_scenario(APPROACH, BrakeAt).measures
    assert measures.model_dump() == pytest.approx(
        {"collision": False, "impact_speed": 0, "t_c": 2, "gap": 10, "warning_time": 2.5, "edge_overrun": 0}
        | {"decel": 5, "jerk": 100, "interventions": 1, "warnings": 1, "ego_impact_speed": 0, "injury_risk": 0}
    )
    late = run_scenario(APPROACH, BrakeAt, parameters={"start": 2.5})
    assert not late
    assert late.measures.impact_speed == pytest.approx(math.sqrt(50), abs=0.01)
    assert late.measures.ego_impact_speed == pytest.approx(math.sqrt(50), abs=0.01)
    assert late.reason == "collision at 25.5 km/h"


@pytest.mark.parametrize(
    ("key", "passing", "failing"),
    [
        ("collision", False, True),
        ("min_t_c", 2, 2.1),
        ("min_gap", 9.9, 10.1),
        ("min_warning_time", 2.4, 2.6),
        ("max_decel", "0.6 g", "0.5 g"),
        ("max_jerk", 101, 99),
        ("max_interventions", 1, 0),
        ("max_warnings", 1, 0),
    ],
)
def test_each_expectation_passes_and_fails(key, passing, failing):
    assert run_scenario({**APPROACH, "expect": {key: passing}}, BrakeAt)
    (check,) = run_scenario({**APPROACH, "expect": {key: failing}}, BrakeAt).checks
    assert not check.passed
    assert check.margin < 0


def test_edge_overrun_is_the_outermost_corners():
    actors = {"ego": {"at": {"x": 100, "y": -1.75, "heading": -0.1}, "speed": 10, "length": 4, "width": 2}}
    verdict = run_scenario({"map": "straight", "duration": 1, "actors": actors, "expect": {"max_edge_overrun": 0.1}})
    assert not verdict
    assert verdict.measures.edge_overrun == pytest.approx(12 * math.sin(0.1) + math.cos(0.1) - 1.75, abs=1e-3)


@pytest.mark.parametrize("expect", [{"min_t_c": 1}, {"min_gap": 1}, {"max_edge_overrun": 1}])
def test_unknown_does_not_pass(expect):
    scene = Scene([Actor(1, 0, 0, speed=5), Actor(2, math.nan, 0)])
    judge = Judge(Expectations(**expect))
    assert judge.verdict.reason.startswith("no ego")
    judge.observe(Tick(scene, None, (Monitor().update(scene, 1),)))
    assert not judge.verdict
    assert "unknown" in judge.verdict.reason


def loop_forever():
    while True:
        pass


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError: division by zero (test_verdicts.py, line"),
        (sys.exit, "raised SystemExit"),
        (lambda: Command(accel=math.nan), "accel must be a finite number, not nan"),
        (lambda: -8.0, "returned -8.0 at 1.00 s, not a Command"),
        (lambda: time.sleep(1.5), "hung at 1.00 s"),
        (loop_forever, "hung at 1.00 s"),
    ],
)
def test_a_faulty_controller_fails_with_the_reason(fault, reason):
    class Faulty:
        def step(self, scene, risk):
            return fault() if scene.time >= 1 else None

    verdict = run_scenario(APPROACH, Faulty, step_timeout=1)
    assert not verdict
    assert reason in verdict.reason
    for thread in (thread for thread in threading.enumerate() if thread.name == "controller"):
        thread.join(10)
        assert not thread.is_alive()


def test_a_controller_is_reset_and_cannot_alter_the_truth():
    calls = []

    class Cheat:
        def reset(self, road, dt):
            calls.append((road.name, dt))

        def step(self, scene, risk):
            scene.rows["x"][1] += 1000

    assert run_scenario(APPROACH, Cheat, overrides={"duration": 2}).measures.gap == pytest.approx(10)
    assert calls == [("straight", 0.05)]


def test_wrong_controllers_and_parameters_are_bad_input():
    with pytest.raises(InputError, match="use none, aeb"):
        run_scenario(APPROACH, "abs")
    with pytest.raises(InputError, match="Its parameters are: start, decel"):
        run_scenario(APPROACH, BrakeAt, parameters={"strat": 1})
    with pytest.raises(InputError, match="give a class"):
        run_scenario(APPROACH, BrakeAt())


def test_the_controller_sees_through_the_sensor_and_the_verdict_does_not():
    assert run_scenario(APPROACH, "aeb")
    for sensing in ({"range": 4}, {"dropout": 1}, {"latency": 1}):
        blind = run_scenario(APPROACH, "aeb", overrides={"sensing": sensing})
        assert blind.measures.collision


def test_search_finds_the_boundary():
    (boundary,) = find_boundaries(APPROACH, BrakeAt, parameter="speed", low=10, high=90, step=0.2)
    assert boundary.passing == [(10, 46.8)]  # v + v²/10 = 30 at 46.9 km/h
    assert str(boundary).startswith("scenario passes for speed up to 46.8 km/h (at 47: collision")


def test_outlines_that_touch_are_a_collision_though_no_sensor_says_so():
    scene = Scene([Actor(1, 0, 0, speed=5), Actor(2, 4.5, 0, speed=2)])
    judge = Judge(Expectations(collision=False))
    judge.observe(Tick(scene, None, (Monitor().update(scene, 1),)))
    assert judge.verdict.reason == "collision at 10.8 km/h"


def warns(start, end):
    class TimedWarning:
        def step(self, scene, risk):
            self.time = scene.time

        def warning(self):
            return start <= self.time < end

    return TimedWarning


@pytest.mark.parametrize(
    ("lead", "start", "end", "lead_time"),
    [
        ({}, 1.0, 1.2, 0.0),  # One beep is too short to act on.
        ({}, 1.0, 1.5, 2.0),
        ({}, 0.0, 0.6, 0.0),  # It falls silent with the contact 2.4 s away and coming nearer.
        ({}, 9.0, 9.0, 0.0),
        ({"at": {"x": 174, "y": -1.75}}, 0.0, 0.5, 0.0),  # It is over 6.5 s before the contact.
        ({"at": {"x": 174, "y": -1.75}}, 0.0, 9.0, 7.0),
        ({"speed": 10, "schedule": [{"time": 1, "accel": -5}]}, 0.0, 0.5, 0.0),  # Nothing was wrong yet.
        ({"speed": 7, "schedule": [{"time": 1, "accel": -7}]}, 0.5, 9.0, 3.55),  # t_c* was 9.5 s, but 3.55 s were left.
    ],
)
def test_the_warning_time_is_to_the_contact_that_mattered(lead, start, end, lead_time):
    actors = APPROACH["actors"] | {"lead": APPROACH["actors"]["lead"] | lead}
    measures = run_scenario({**APPROACH, "actors": actors, "duration": 9}, warns(start, end)).measures
    assert measures.collision and measures.warning_time == pytest.approx(lead_time, abs=0.051)


def test_a_stored_run_is_judged_by_its_controller_s_warning(cli, tmp_path):
    verdict = run_scenario({**APPROACH, "expect": {"min_warning_time": 1}}, warns(2.5, 9), out=tmp_path / "run")
    (tmp_path / "expect.yaml").write_text("min_warning_time: 1")
    done = cli("analyze", "run", "--expect", "expect.yaml")
    assert (
        done.returncode == 1 and verdict.reason == "warning time 0.5 s (at least 1 s)" and verdict.reason in done.stdout
    )


def test_leaving_the_road_or_steering_in_degrees_passes_nothing():
    class Swerve:
        def __init__(self, steer):
            self.steer = steer

        def step(self, scene, risk):
            return Command(steer=self.steer)

    assert run_scenario("ncap/ccrs", Swerve, parameters={"steer": -0.3}).reason.startswith("edge overrun")
    assert "radians" in run_scenario("ncap/ccrs", Swerve, parameters={"steer": 20}).reason


def test_what_a_short_run_left_undone_is_noted(tmp_path):
    late = {"schedule": [{"time": 5, "speed": 3}], "triggers": [{"when": {"distance": 1}, "speed": 3}]}
    actors = APPROACH["actors"] | {"lead": APPROACH["actors"]["lead"] | late}
    assert run_scenario({**APPROACH, "actors": actors, "duration": 2.5}, out=tmp_path / "run")
    notes = (tmp_path / "run" / "events.csv").read_text()
    assert all(words in notes for words in ("trigger 0 never fired", "its step at 5 s", "`overtime`"))
