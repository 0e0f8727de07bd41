"""How a scenario is run: its monitor, and its controller behind the scenario's sensing."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from carla_ssm.adas import Factory, controller_factory
from carla_ssm.errors import InputError
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Road
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scene import Command, Scene
from carla_ssm.testing.sensing import Sensor
from carla_ssm.testing.watchdog import ControllerError, Watchdog

STEP_TIMEOUT = 5.0  # s of wall time
START_FACTOR = 6  # Making a controller may take this many times as long: it may load a network.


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

    @property
    def controller_name(self) -> str:
        """As `--controller` takes it."""
        if self.controller is None or isinstance(self.controller, str):
            return self.controller or ""
        with suppress(TypeError, OSError, AttributeError):
            return f"{inspect.getfile(self.controller)}:{self.controller.__name__}"
        return repr(self.controller)

    def factory(self, scenario: Scenario) -> Factory:
        return controller_factory(self.controller or scenario.controller, **self.parameters)


def make_monitor(scenario: Scenario, road: Road | None, **settings: Any) -> Monitor:
    """Make the Monitor that a scenario describes. Keywords override the scenario's `monitor` section."""
    try:
        return Monitor(road=road, **{**scenario.monitor.model_dump(exclude_none=True), **settings})
    except InputError as error:
        if settings:
            raise
        raise scenario.error(("monitor",), str(error)) from None


class Harness:
    """Runs the controller under test behind the scenario's sensing, and turns its faults into a `ControllerError`.

    Give it to the loop both as the controller and as an observer, so that it is closed with the run.
    """

    def __init__(self, scenario: Scenario, road: Road | None, setup: Setup) -> None:
        self._factory = setup.factory(scenario)
        self._setup = setup
        self._road = road
        self._dt = scenario.dt
        self._sensor = scenario.sensing and Sensor(scenario.sensing, road, scenario.seed)
        self._monitor = scenario.sensing and make_monitor(scenario, road, **setup.settings)
        self._watchdog = Watchdog()
        self._controller: Any = None
        self.warning: bool | None = None  # the controller's own, or else the alert on what its sensors let it see

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        when = f"at {scene.time:.2f} s"
        limit = self._setup.step_timeout
        if self._controller is None:
            self._controller = self._watchdog.call(self._start, "as it was made", limit and START_FACTOR * limit)
        if self._sensor and self._monitor:
            scene = self._sensor.see(scene, risk.ego)
            risk = self._monitor.update(scene, risk.ego)
        scene = Scene.from_rows(scene.rows.copy(), scene.time, scene.frame, scene.labels)  # It cannot alter the truth.
        command, self.warning = self._watchdog.call(lambda: self._ask(scene, risk), when, limit)
        if not isinstance(command, Command | None):
            raise ControllerError(f"the controller returned {repr(command)[:100]} {when}, not a Command or None")
        return None if command == Command() else command

    def observe(self, tick: Tick) -> None:
        """Only the closing matters."""

    def close(self, ending: Ending) -> None:
        self._watchdog.close()

    def _start(self) -> Any:
        controller = self._factory(**self._setup.parameters)
        if hasattr(controller, "reset"):
            controller.reset(self._road, self._dt)
        return controller

    def _ask(self, scene: Scene, risk: Risk) -> tuple[Any, bool | None]:
        command = self._controller.step(scene, risk)
        if not hasattr(self._controller, "warning"):
            if self._sensor:
                return command, risk.alert in ("warning", "critical")
            return command, None
        warning = self._controller.warning
        if callable(warning):
            warning = warning()
        return command, bool(warning)
