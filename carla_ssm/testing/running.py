"""One scenario, from start to verdict."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from carla_ssm.adas import Factory
from carla_ssm.errors import StagingError
from carla_ssm.loop import Loop, Observer
from carla_ssm.risk.monitor import Monitor
from carla_ssm.runlog import RunWriter
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.template import Overrides, Reference
from carla_ssm.scenario.loading import load_scenario
from carla_ssm.scenario.recorded.clip import Unplayable
from carla_ssm.scenario.simulation import Simulation
from carla_ssm.testing.harness import Harness
from carla_ssm.testing.scenario_judge import ScenarioJudge
from carla_ssm.testing.setup import Setup, make_monitor
from carla_ssm.testing.verdict import Verdict
from carla_ssm.testing.watchdog import ControllerError


class Stage(NamedTuple):
    """All that the loop needs."""

    simulation: Simulation
    monitor: Monitor
    harness: Harness
    judge: ScenarioJudge


@contextmanager
def staged(scenario: Scenario, setup: Setup) -> Iterator[Stage]:
    """Open a scenario for the loop, which then closes it. If the block raises first, it is closed here."""
    judge = ScenarioJudge(scenario, setup.checks)
    simulation = setup.open_simulation(scenario)
    with ExitStack() as undo:
        undo.callback(simulation.close)
        has_controller = (setup.controller or scenario.controller) != "none"
        judge.follow(simulation, setup.open_simulation if has_controller else None)
        harness = Harness(scenario, simulation.road, setup, judge.fail, simulation.stack_link, simulation.driver_pedals)
        simulation.about["controller"] = setup.controller_name or scenario.controller
        if setup.parameters:
            simulation.about["controller_parameters"] = dict(setup.parameters)
        monitor = make_monitor(scenario, simulation.road, **setup.settings)
        yield Stage(simulation, monitor, harness, judge)
        undo.pop_all()


def play(scenario: Scenario, setup: Setup, out: Path | None = None) -> Verdict:
    """Run a scenario to its verdict. Its log is kept only if `out` names a folder."""
    if out is None and setup.checks:  # They read the run folder.
        with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
            return play(scenario, setup, Path(folder))
    try:
        with staged(scenario, setup) as (simulation, monitor, harness, judge):
            log = out and RunWriter(
                out, source=simulation.describe(), settings=monitor.settings, seed=scenario.seed, tags=setup.tags
            )
    except Unplayable as error:
        return Verdict(passed=False).without_test(str(error), invalid=True)
    observers: list[Observer] = [log, judge, harness] if log else [judge, harness]
    try:
        with suppress(ControllerError):  # The judge has the reason.
            if Loop(simulation, monitor, observers, harness).run().how == "interrupted":
                raise KeyboardInterrupt
    except StagingError as error:
        judge.refuse_staging(str(error))
    if log:
        judge.check_folder(log.folder)
        log.store_verdict(judge.verdict.stored())
    return judge.verdict


def run_scenario(
    scenario: Reference,
    controller: str | Factory | None = None,
    *,
    overrides: Overrides | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    **options: Any,
) -> Verdict:
    """Run a scenario, given by name, path or dict, and judge it. `out` is a folder for the log.

    `controller` is a built-in name, FILE.py:CLASS, exec:PROGRAM or a class, and `parameters` are its keywords.
    `overrides` are as `--set`. The options are `sim`, `host`, `port`, `poses`, `step_timeout`, `tags`, the Monitor's
    `settings`, and `checks`, a list of your own functions of the finished run.
    """
    setup = Setup(controller, parameters or {}, **options)
    return play(load_scenario(scenario, overrides), setup, None if out is None else Path(out))
