"""Every name that a release has shown can still be imported from where it was."""

from importlib import import_module

import pytest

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
