"""What a release has shown still works, and its files still open.

Release 0.1.0 read the YAML files in format-1/, and wrote results.json from them. Release d9b87be wrote the folders
in format-1/d9b87be/ from the files beside them, with absolute paths then shortened. Its interface.json has what
that release's API reference and --help show: `=` marks a parameter with a default, and `*` one that is a keyword only.
Never change any of them.
"""

import inspect
import json
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas
import pytest
import typer
import yaml
from typer.testing import CliRunner

import carla_ssm as ssm
from carla_ssm.cli import app
from carla_ssm.drive.study.session import StudySession
from carla_ssm.drive.study.study import load_study
from carla_ssm.risk.alerts.policy import choose_policy
from carla_ssm.runlog.reader import TABLES
from carla_ssm.scenario import load_expectations
from carla_ssm.testing import Setup
from carla_ssm.testing.suite.results import load_results

FILES = Path(__file__).with_name("format-1")
INTERFACE = json.loads((FILES / "d9b87be" / "interface.json").read_text())

RELEASED = {
    "carla_ssm": "Actor Box Circle Circles Command Dynamics Frenet InputError Model Monitor Risk Road Scene"
    " SimulatorError Situation Tableau Threat Trajectory attach find_boundaries from_carla load_run run_scenario"
    " run_suite time_to_collision to_carla",
    "carla_ssm.contact.sextic": "linear_path sextic_contact",
    "carla_ssm.hud": "Hud Painter",
    "carla_ssm.loop": "Controller Loop Observer Source",
    "carla_ssm.motion.single_track": "SingleTrack",
    "carla_ssm.risk.conventional": "delta_v rcri ttc",
    "carla_ssm.risk.tick": "Ending Stop Tick",
    "carla_ssm.scenario": "Harness Judge Scenario Setup Simulation Verdict find_boundaries load_expectations"
    " load_scenario make_monitor open_simulation parse_overrides parse_parameters run_scenario run_suite",
}


@pytest.mark.parametrize("home", RELEASED)
def test_released_names_are_where_they_were(home):
    module = import_module(home)
    assert [name for name in RELEASED[home].split() if not hasattr(module, name)] == []


def test_a_tableau_steps_through_an_equation():
    heun = ssm.Tableau([[], [1]], [0.5, 0.5])
    states = heun.steps(lambda time, state: np.array([state[0], 2 * time]), np.array([1.0, 0.0]), 0.5, 2)
    growth = 1 + 0.5 + 0.5**2 / 2
    np.testing.assert_allclose(list(states), [[growth, 0.25], [growth**2, 1.0]])


def test_released_results_open_whole():
    stored = json.loads((FILES / "results.json").read_text())
    opened = load_results(FILES).model_dump_json(exclude_unset=True)
    assert json.loads(opened) == stored


def test_released_results_are_a_baseline_for_their_scenario():
    result = ssm.run_suite(FILES / "scenario.yaml", baseline=FILES / "results.json")
    assert [case.passed for case in result.cases] == [True, False]
    assert result.regressions == []


def test_a_released_policy_sets_all_that_it_names():
    stored = yaml.safe_load((FILES / "policy.yaml").read_bytes())
    choice = choose_policy(FILES / "policy.yaml")
    for policy in (choice.human, choice.automated):
        assert {name: getattr(policy, name) for name in stored} == stored


def test_released_expectations_open_whole():
    stored = yaml.safe_load((FILES / "expectations.yaml").read_bytes())
    expect = load_expectations(FILES / "expectations.yaml")
    assert expect.model_dump(exclude_unset=True) == pytest.approx(stored | {"max_impact_speed": 10 / 3.6})


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Work in a copy of what d9b87be wrote."""
    monkeypatch.chdir(shutil.copytree(FILES / "d9b87be", tmp_path / "released"))


def reported(folder, *options):
    done = CliRunner().invoke(app, ["report", folder, *options], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return Path(folder, "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "parameters"), INTERFACE["names"].items(), ids=list(INTERFACE["names"]))
def test_released_calls_still_fit(name, parameters):
    value = pkgutil.resolve_name(name)
    if parameters is None:
        return
    signature = inspect.signature(value)
    names = {word: word.strip("*=") for word in parameters.split()}
    positional = [names[word] for word in names if not word.startswith("*")]
    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind_partial(**dict.fromkeys(names.values()))
    signature.bind(**{names[word]: None for word in names if not word.endswith("=")})


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_released_flags_are_still_taken(command):
    options = typer.main.get_command(app).commands[command].params
    assert set(INTERFACE["flags"][command].split()) <= {
        flag for each in options for flag in each.opts + each.secondary_opts
    }


@pytest.mark.parametrize("folder", ["many/fast", "suite/failures/case-wall_speed15", "study/participant-01/01-wall"])
def test_a_released_run_opens_whole_and_is_assessed_alike(released, folder):
    run = ssm.load_run(folder)
    for name in TABLES:
        stored = pandas.read_csv(Path(folder, f"{name}.csv"))
        assert len(getattr(run, name)) == len(stored) and set(stored) <= set(getattr(run, name))
    again = ssm.analyze(folder, ego=None)
    np.testing.assert_allclose(again.ticks["t_c"], run.ticks["t_c"], atol=1e-5)


def test_a_released_folder_of_many_runs_opens_and_takes_more(released):
    runs = ssm.load_runs("many")
    assert runs.runs[["driver", "collisions"]].to_numpy().tolist() == [["calm", 0], ["fast", 1]]
    assert runs.conflicts["run"].tolist() == ["fast.csv"] and [len(run.ticks) for run in runs] == [12, 12]
    assert "calm" in reported("many", "--by", "driver")
    shutil.copy("drives/fast.csv", "later.csv")
    assert ssm.analyze(["later.csv"], out="many").runs["run"].tolist() == ["calm.csv", "fast.csv", "later.csv"]


def test_released_suite_folders_open_and_are_run_again(released):
    stored = Path("suite/results.json").read_text()
    assert json.loads(load_results("suite").model_dump_json(exclude_unset=True)) == json.loads(stored)
    assert "wall" in reported("suite")
    shutil.copy("suite/results.json", "baseline.json")
    for out in ("suite", "stopped-suite"):
        result = ssm.run_suite("wall.yaml", overrides={"speed": [5, 15]}, out=out, baseline="baseline.json")
        assert [case.passed for case in result.cases] == [True, False] and result.regressions == []
    assert Path("suite/earlier-results.json").read_text() == stored


def test_a_released_study_goes_on_in_its_folder(released):
    session = StudySession(load_study("study.yaml"), 1, Setup(), Path("study"))
    assert list(session.plan()) == ["Trial 1 of 2: wall, both (done)", "Trial 2 of 2: wall, control (done)"]
    assert "has finished" in list(session.run())[-1]
    assert "control" in reported("study", "--by", "condition")
