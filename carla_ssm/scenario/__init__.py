"""Scenario files, the playing of them, expectations and suites."""

from carla_ssm.scenario.harness import Harness, Setup, make_monitor
from carla_ssm.scenario.judge import Judge
from carla_ssm.scenario.running import run_scenario
from carla_ssm.scenario.schema import Scenario
from carla_ssm.scenario.simulation import Simulation, open_simulation
from carla_ssm.scenario.suite.runner import run_suite
from carla_ssm.scenario.suite.search import find_boundaries
from carla_ssm.scenario.template import load_expectations, load_scenario, parse_overrides, parse_parameters
from carla_ssm.scenario.verdict import Verdict

__all__ = [
    "Harness",
    "Judge",
    "Scenario",
    "Setup",
    "Simulation",
    "Verdict",
    "find_boundaries",
    "load_expectations",
    "load_scenario",
    "make_monitor",
    "open_simulation",
    "parse_overrides",
    "parse_parameters",
    "run_scenario",
    "run_suite",
]
