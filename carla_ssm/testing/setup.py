"""How a scenario is run, apart from what its file says."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from carla_ssm.adas import Factory, controller_factory
from carla_ssm.adas.program import PREFIX, join_command, split_command
from carla_ssm.errors import InputError
from carla_ssm.risk.monitor import Monitor
from carla_ssm.road import Road
from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.simulation import Simulation, open_simulation
from carla_ssm.testing.own_checks import OwnCheck

STEP_TIMEOUT = 5.0  # s of wall time


@dataclass(frozen=True)
class Setup:
    """How a scenario is run, apart from what its file says: the controller, the simulator and their options."""

    controller: str | Factory | None = None  # None: the scenario's own
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the controller's
    settings: Mapping[str, Any] = field(default_factory=dict)  # the Monitor's, over the scenario's
    sim: str = "builtin"
    host: str = "localhost"
    port: int = 2000
    poses: bool = False
    step_timeout: float | None = STEP_TIMEOUT
    tags: Mapping[str, object] = field(default_factory=dict)  # of the run folders
    checks: Sequence[str | OwnCheck] = ()  # the user's own

    @property
    def controller_name(self) -> str:
        """As `--controller` takes it."""
        return reference_to(self.controller or "")

    def factory(self, scenario: Scenario) -> Factory:
        return controller_factory(self.controller or scenario.controller, **self.parameters)

    def open_simulation(self, scenario: Scenario) -> Simulation:
        return open_simulation(scenario, self.sim, host=self.host, port=self.port, poses=self.poses)

    def files(self) -> list[str]:
        references = [each for each in (self.controller, *self.checks) if isinstance(each, str)]
        return [name for reference in references for name in _paths_in(reference) if is_file(Path(name))]

    def with_files(self, moved: Mapping[str, str]) -> "Setup":
        checks = [_with_paths(check, moved) for check in self.checks]
        return replace(self, controller=_with_paths(self.controller, moved), checks=checks)


def reference_to(code: str | Callable[..., Any]) -> str:
    """A class or function as the command line names it."""
    if isinstance(code, str):
        return code
    with suppress(TypeError, OSError, AttributeError):
        return f"{inspect.getfile(code)}:{code.__name__}"
    return repr(code)


def _paths_in(reference: str) -> list[str]:
    if reference.startswith(PREFIX):
        return split_command(reference)
    file = reference.rpartition(":")[0]
    return [file] if file.endswith(".py") else []


def _with_paths(reference: Any, moved: Mapping[str, str]) -> Any:
    if not isinstance(reference, str):
        return reference
    if reference.startswith(PREFIX):
        return PREFIX + join_command([moved.get(word, word) for word in split_command(reference)])
    file, colon, name = reference.rpartition(":")
    return moved.get(file, file) + colon + name


def make_monitor(scenario: Scenario, road: Road | None, **settings: Any) -> Monitor:
    """Make the Monitor that a scenario describes. Keywords override the scenario's `monitor` section."""
    try:
        return Monitor(road=road, **{**scenario.monitor.model_dump(exclude_none=True), **settings})
    except InputError as error:
        if settings:
            raise
        raise scenario.error(("monitor",), str(error)) from None
