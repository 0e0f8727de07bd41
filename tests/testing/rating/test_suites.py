"""The suites with a protocol, as they are run and shown."""

import cmath
import json
import shutil
from xml.etree import ElementTree

import pytest

from carla_ssm import Command, InputError, run_scenario, run_suite
from carla_ssm.hud.tone import PATTERNS
from carla_ssm.report.writing import write_report
from carla_ssm.scenario import open_simulation
from carla_ssm.testing.suite.cases import make_cases
from carla_ssm.testing.suite.display import show
from carla_ssm.testing.suite.results import load_results
from tests.report.test_reports import in_browser

SHORT = {"lead_in": 0}
NO_TARGET = ("elk-road-edge", "steel-plate", "pass-through")


def last_of_each_file(suite):
    return list({case.scenario.name: case for case in make_cases(suite, SHORT)}.values())


def test_left_alone_each_file_meets_its_target_where_it_says():
    for case in last_of_each_file(["ncap-2026", "fmvss-127"]):
        name = case.scenario.name.partition("/")[2]
        *_, last = open_simulation(case.scenario).frames()
        collisions = [event for event in last.events if event.kind == "collision"]
        assert [(event.actor, event.other) for event in collisions] == ([] if name in NO_TARGET else [(1, 2)]), name
        if "impact" in case.point:
            late = last.scene.time - collisions[0].time
            ego, target = (
                complex(a.x, a.y) - cmath.rect(a.speed * late, a.heading) for a in (last.scene[1], last.scene[2])
            )
            share = ((target - ego) * cmath.rect(1, -last.scene[1].heading)).imag / last.scene[1].shape.width + 0.5
            assert 100 * share == pytest.approx(case.point["impact"], abs=5 if name.endswith("ta") else 1), name


def test_aeb_with_elk_passes_the_last_case_of_each_file():
    for case in last_of_each_file(["ncap-2026", "fmvss-127", "un-r152"]):
        verdict = run_scenario(case.scenario.name, "aeb-elk", overrides=case.overrides, step_timeout=None)
        assert verdict, (case.scenario.name, verdict.reason)


class Warns:
    def __init__(self, at=2.6):
        self.at = at
        self.warning = False

    def step(self, scene, risk):
        self.warning |= risk.ttc < self.at


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Of a warning alone, and of an earlier one."""
    folders = [tmp_path_factory.mktemp("results") / "out" for _ in range(2)]
    overrides = {"speed": [50, 60, 65], "impact": [125, 50], **SHORT}
    for folder, at in zip(folders, (3.05, 3.8), strict=True):
        junit = folder.with_name("junit.xml")
        run_suite(
            "ncap-2026/ccrs",
            Warns,
            parameters={"at": at},
            overrides=overrides,
            out=folder,
            junit=junit,
            min_points=0.02,
        )
    return folders


def test_the_robot_brakes_in_warning_cells_alone_and_the_json_has_colours_and_points(results):
    stored = json.loads((results[0] / "results.json").read_text(encoding="utf-8"))
    assert [(case["colour"], case["range"]) for case in stored["cases"]] == [
        *(("red", "extended"), ("red", "standard"), ("brown", "extended"), ("brown", "standard")),
        *((None, None), (None, None)),
    ]
    assert stored["rating"]["points"] == stored["rating"]["scenarios"]["CCRs"]["standard"] == pytest.approx(0.0075)
    assert "lead_in=0" in " ".join(stored["rating"]["notes"])


def test_the_points_decide_with_min_points(results):
    assert [load_results(folder).passed for folder in results] == [False, True]
    failed = [
        [case.get("name") for case in ElementTree.parse(folder.with_name("junit.xml")).iterfind(".//testcase[failure]")]
        for folder in results
    ]
    assert "points" in failed[0] and "speed=50 km/h, impact=50 %" not in failed[0] and not failed[1]


def test_the_terminal_shows_the_grid_and_the_totals(results, capsys):
    show(load_results(results[0]), results[0])
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("(brown)", "0.01 of the 0.06 points", "not a rating", "Low-speed"))


def test_the_page_shows_the_points_won_and_lost(results, tmp_path):
    better = write_report(results, tmp_path / "better.html").read_text(encoding="utf-8")
    worse = write_report(results[::-1], tmp_path / "worse.html").read_text(encoding="utf-8")
    assert "0.02 were won and 0.00 lost" in better and "▲ was B" in better
    assert "0.00 were won and 0.02 lost" in worse and "▼ was G" in worse


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_the_grid_in_colours_and_in_letters(results, tmp_path):
    shown = in_browser(write_report(results[:1], tmp_path / "page.html"), tmp_path)
    assert shown.count('<td class="cell brown') == 2 and ">B</a>" in shown and ">b</a>" in shown
    assert "prediction, not a rating" in shown and "not assessed" in shown


@pytest.mark.parametrize(
    ("suite", "options", "problem"),
    [
        ("ncap/ccrb", {"min_points": 1}, "needs a suite that gives points"),
        ("ncap-2026/ccrs", {"min_points": float("nan")}, "a number from 0 up"),
        ("ncap-2026/ccrs", {"min_points": 1, "vary": {"speed": (10, 20)}}, "cannot go with --vary"),
    ],
)
def test_a_gate_that_cannot_work_is_refused(suite, options, problem):
    with pytest.raises(InputError, match=problem):
        run_suite(suite, **options)


def test_a_cell_that_is_run_in_several_ways_takes_the_worst_colour():
    overrides = {"speed": 50, "impact": 50, "friction": [0.9, 0.1], **SHORT}
    result = run_suite("ncap-2026/ccrs", "aeb", overrides=overrides)
    assert [case.colour for case in result.cases] == ["green", "red"]
    assert result.rating.points == 0


class Fixed:
    """Never looks, and from a set time on gives the same command."""

    def __init__(self, start, **command):
        self.start = start
        self.command = Command(**command)

    def step(self, scene, risk):
        self.warning = scene.time >= self.start
        return self.command if self.warning else None


@pytest.mark.parametrize(
    ("file", "parameters"),
    [
        ("ccrs", {"start": 0, "accel": -9}),
        ("ccfhos", {"start": 0, "accel": -9}),
        ("cpta", {"start": 0, "steer": 0}),
        ("elk-road-edge", {"start": 0, "steer": 0}),
        ("elk-overtaking-car", {"start": 0, "steer": 0}),
        ("elk-oncoming-car", {"start": 2, "accel": -9}),
    ],
)
def test_to_keep_the_test_from_taking_place_is_red(file, parameters):
    case = make_cases(f"ncap-2026/{file}", SHORT)[-1]
    result = run_suite(case.scenario.name, Fixed, parameters=parameters, overrides=case.overrides)
    assert {case.colour for case in result.cases} == {"red"}


def statuses(result):
    return [(clause.clause, clause.status) for clause in result.sheets[0].clauses]


def test_the_sheet_names_the_clause_that_is_not_met():
    result = run_suite(
        "un-r152/stationary-car", "aeb", parameters={"partial": 4.5, "full": 4.5}, overrides={"speed": 60, **SHORT}
    )
    assert statuses(result) == [
        *(("5.2.1.1", "passed in part"), ("5.2.1.2", "failed"), ("5.2.1.4", "passed in part"), ("5.2.2", "not run")),
        *(("5.2.3", "not assessed"), ("6.4", "failed"), ("6.5", "not run"), ("6.10.1", "not assessed")),
    ]


def test_false_braking_is_judged_with_and_without_the_driver():
    files = ["fmvss-127/steel-plate", "fmvss-127/pass-through"]
    assert ("S5.3", "passed") in statuses(run_suite(files, "aeb", overrides=SHORT))
    result = run_suite(files[1], Fixed, parameters={"start": 4.2, "accel": -5}, overrides=SHORT)
    assert [case.passed for case in result.cases] == [False, True]


def test_a_users_folder_is_scored_by_its_own_protocol(tmp_path):
    scenario = {
        "map": "straight",
        "duration": 1,
        "parameters": {"gap": "5 m"},
        "grid": {"gap": [5, 20]},
        "actors": {"ego": {"at": {"x": 50, "y": -2}, "speed": 10}, "car": {"at": {"x": "$(54.6 + gap)", "y": -2}}},
    }
    rules = {
        "total": 10,
        "colours": {"green": 1},
        "scales": {"avoidance": {"green": "not collision"}},
        "parts": [{"name": "All", "scenarios": {"<b>Near</b>": {"file": "near", "points": 10, "scale": "avoidance"}}}],
    }
    (tmp_path / "near.yaml").write_text(json.dumps(scenario), encoding="utf-8")
    (tmp_path / "suite.protocol").write_text(json.dumps({"title": "Mine", "rating": rules}), encoding="utf-8")
    assert run_suite(tmp_path, out=tmp_path / ".out").rating.points == 5
    assert "<b>Near" not in write_report([tmp_path / ".out"]).read_text(encoding="utf-8")
    rules["scales"]["avoidance"]["green"] = "not colision"
    (tmp_path / "suite.protocol").write_text(json.dumps({"title": "Mine", "rating": rules}), encoding="utf-8")
    with pytest.raises(InputError, match=r"suite\.protocol.*no parameter colision"):
        run_suite(tmp_path, out=tmp_path / ".refused")
    assert not (tmp_path / ".refused").exists()


@pytest.mark.parametrize("level", ["warning", "critical"])
def test_the_huds_tones_meet_fmvss_127(level):
    pitch, length, period = PATTERNS[level]
    assert pitch >= 800 and 6 <= 1 / period <= 12 and 0.25 <= length / period <= 0.95


def test_no_one_moment_of_braking_suits_all_the_required_cells():
    """So a controller that goes by the clock forfeits the frontal points."""
    cases = make_cases("ncap-2026/ccrs", {"speed": [10, 20], "impact": [0, 25, 50, 75, 100]})
    holds = [case.scenario.expect.hold_speed.until for case in cases]
    assert max(holds) - min(holds) > 3.5  # Each hold ends 3 s before its impact.
