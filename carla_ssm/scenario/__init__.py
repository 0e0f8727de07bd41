"""What happens: scenario files, and the drivers and traffic that play them."""

from importlib import import_module
from typing import Any

from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.template import parse_overrides, parse_parameters
from carla_ssm.scenario.loading import load_expectations, load_scenario
from carla_ssm.scenario.simulation import Simulation, open_simulation

__all__ = [
    "Scenario",
    "Simulation",
    "load_expectations",
    "load_scenario",
    "open_simulation",
    "parse_overrides",
    "parse_parameters",
]

# Programs written for release 0.1 import these from here.
_IN_TESTING = ("Harness", "Judge", "Setup", "Verdict", "find_boundaries", "make_monitor", "run_scenario", "run_suite")


def __getattr__(name: str) -> Any:
    if name not in _IN_TESTING:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("carla_ssm.testing"), name)
