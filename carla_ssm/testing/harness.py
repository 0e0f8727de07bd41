"""The controller under test, behind the scenario's sensing."""

import dis
import inspect
import logging
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

from carla_ssm.packing import copy_rows
from carla_ssm.risk.result import WARNING_LEVELS, Risk
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Road
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.stack_link import StackLink
from carla_ssm.scene import Command, Scene
from carla_ssm.testing.measuring.ego import OWN_WARNING
from carla_ssm.testing.sensing import Sensor
from carla_ssm.testing.setup import Setup, make_monitor
from carla_ssm.testing.watchdog import ControllerError, Watchdog

START_FACTOR = 6  # Starting or closing a controller may take this many steps' time: it may load a network.
_ANSWERS = "a Command or None (or, on CARLA's physics, a carla.VehicleControl)"

log = logging.getLogger(__name__)


class Perception:
    """What is shown to whoever is being tested: the scene through the scenario's sensing, and the risk in that."""

    def __init__(self, scenario: Scenario, road: Road | None, settings: Mapping[str, Any]) -> None:
        self.sensor = scenario.sensing and Sensor.of(scenario, scenario.sensing, road)
        self._monitor = scenario.sensing and make_monitor(scenario, road, **settings)

    def perceive(self, scene: Scene, risk: Risk) -> tuple[Scene, Risk]:
        if self.sensor and self._monitor:
            scene = self.sensor.see(scene, risk.ego)
            risk = self._monitor.update(self.sensor.on_sensed_lane(scene, risk.ego), risk.ego)
        return scene, risk


def copy_of(scene: Scene) -> Scene:
    """To hand to whoever is being tested, so that writing to it cannot alter what is logged and judged."""
    return scene.replace(rows=copy_rows(scene.rows), labels=dict(scene.labels), signals=dict(scene.signals))


class Harness:
    """Runs the controller under test behind the scenario's sensing, and turns its faults into a `ControllerError`.

    Give it to the loop both as the controller and as an observer, so that it closes the controller with the run.
    A fault in that closing is not raised, but logged and told to `on_fault`.
    `pedals` gives the driver's own throttle and brake, which the controller then reads as its car's.
    """

    def __init__(
        self,
        scenario: Scenario,
        road: Road | None,
        setup: Setup,
        on_fault: Callable[[str], None] = lambda _: None,
        link: StackLink | None = None,
        pedals: Callable[[], tuple[float, float]] | None = None,
    ) -> None:
        self._factory = setup.factory(scenario)
        self._setup = setup
        self._road = road
        self._dt = scenario.dt
        self._on_fault = on_fault
        self._link = link
        self._pedals = pedals
        self._perception = Perception(scenario, road, setup.settings)
        self._watchdog = Watchdog()
        self._long_limit = setup.step_timeout and START_FACTOR * setup.step_timeout
        self._controller: Any = None
        self._has_own_warning = False
        self.warning: bool | None = None  # the controller's own, or else the alert on what its sensors let it see
        self.log_notes: list[str] = []  # for the loop to log with this tick

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        when = f"at {scene.time:.2f} s"
        is_first = self._controller is None
        if is_first:
            self._watchdog.call(self._start, "as it was made", self._long_limit)
            self._connect()
        scene, risk = self._perception.perceive(self._with_driver_pedals(scene, risk.ego), risk)
        sensed_warning = risk.alert in WARNING_LEVELS if self._perception.sensor else None
        limit = self._long_limit if is_first else self._setup.step_timeout
        command, own_warning = self._watchdog.call(lambda: self._ask(copy_of(scene), replace(risk)), when, limit)
        self._follow_warning(own_warning, sensed_warning, is_first)
        if not isinstance(command, Command | None):
            raise ControllerError(f"the controller returned {repr(command)[:100]} {when}, not {_ANSWERS}")
        return None if command == Command() else command

    def observe(self, tick: Tick) -> None:
        """Only the closing matters."""

    def close(self, ending: Ending) -> None:
        try:
            self._watchdog.call(self._close_controller, "as it was closed", self._long_limit)
        except ControllerError as error:
            if ending.how != "failed":  # Otherwise it is the echo of a fault that has been told.
                log.warning("%s", error)
            self._on_fault(str(error))
        finally:
            self._watchdog.close()

    def _with_driver_pedals(self, scene: Scene, ego: int) -> Scene:
        if self._pedals is None:
            return scene
        rows = copy_rows(scene.rows)
        own = rows[scene.index(ego)]
        own["throttle"], own["brake"] = self._pedals()
        return scene.replace(rows=rows)

    def _start(self) -> None:
        self._controller = self._factory(**self._setup.parameters)
        self._has_own_warning = _assigns_warning(type(self._controller))
        if hasattr(self._controller, "reset"):
            road = self._road and Road(self._road.name, self._road.opendrive, deepcopy(self._road.tables))
            self._controller.reset(road, self._dt)  # The judge and later cases share the original.

    def _connect(self) -> None:
        connect = getattr(self._controller, "connect", None)
        if self._link is None or not callable(connect):
            return
        world, vehicle = self._link.open()
        keywords = {"route": self._link.route()} if "route" in inspect.signature(connect).parameters else {}
        self._watchdog.call(lambda: connect(world, vehicle, **keywords), "as it connected", self._long_limit)
        self._link.restage()

    def _close_controller(self) -> None:
        controller = self._controller
        self._controller = None
        if callable(getattr(controller, "close", None)):
            controller.close()

    def _ask(self, scene: Scene, risk: Risk) -> tuple[Any, bool | None]:
        """The command, and the controller's own warning if it has one."""
        command = self._controller.step(scene, risk)
        if self._link:
            command = self._link.command_from(command)
        if isinstance(command, Command) and type(command) is not Command:  # A subclass may skip the checks.
            command = Command(**{name: getattr(command, name) for name in asdict(Command())})
        # A property that reads an attribute which is not yet set must fail, and not look like no warning at all.
        if not (hasattr(type(self._controller), "warning") or hasattr(self._controller, "warning")):
            return command, None
        warning = self._controller.warning
        if callable(warning):
            warning = warning()
        return command, bool(warning)

    def _follow_warning(self, own: bool | None, sensed: bool | None, is_first: bool) -> None:
        """A controller that ever has a warning of its own is judged by that alone."""
        is_late = own is not None and not self._has_own_warning and not is_first
        self.log_notes = [OWN_WARNING] if is_late else []
        self._has_own_warning = self._has_own_warning or own is not None
        self.warning = bool(own) if self._has_own_warning else sensed


def _assigns_warning(controller: type) -> bool:
    """Whether any method sets a `warning`. One that never comes to that line must not get the monitor's instead."""
    methods = [method for _, method in inspect.getmembers(controller, inspect.isfunction)]
    codes = [method.__code__ for method in methods if "warning" in method.__code__.co_names]
    instructions = (instruction for code in codes for instruction in dis.get_instructions(code))
    return any((each.opname, each.argval) == ("STORE_ATTR", "warning") for each in instructions)
