"""What is judged: the harness around a controller, sensing, expectations and suites."""

from carla_ssm.testing.harness import Harness
from carla_ssm.testing.judge import Judge
from carla_ssm.testing.running import run_scenario
from carla_ssm.testing.setup import Setup, make_monitor
from carla_ssm.testing.suite.runner import run_suite
from carla_ssm.testing.suite.search import find_boundaries
from carla_ssm.testing.verdict import Verdict

__all__ = ["Harness", "Judge", "Setup", "Verdict", "find_boundaries", "make_monitor", "run_scenario", "run_suite"]
