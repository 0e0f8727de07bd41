"""What a release has shown still works, and its files still open.

Release 0.1.0 read the YAML files in format-1/, and wrote results.json from them. Never change them.
"""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

import carla_ssm as ssm
from carla_ssm.risk.alerts.policy import choose_policy
from carla_ssm.scenario import load_expectations
from carla_ssm.testing.suite.results import load_results

FILES = Path(__file__).with_name("format-1")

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
