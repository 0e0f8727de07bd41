"""A scenario being played, as a source for the loop."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.paths import shipped
from carla_ssm.road import Road
from carla_ssm.scenario.cockpit import Cockpit
from carla_ssm.scenario.driving.director import BaseDirector, Unplayed
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.driving.script import ScriptDirector
from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.openscenario.definition import OpenScenario
from carla_ssm.scenario.openscenario.director import StoryboardDirector
from carla_ssm.scenario.openscenario.template import FLAT_MAP
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.recorded.director import RecordedDirector
from carla_ssm.scenario.stack_link import StackLink
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sim.builtin import BuiltinWorld
from carla_ssm.sim.builtin.collisions import separation
from carla_ssm.sim.builtin.plant import STEER_LAG
from carla_ssm.sim.world import World
from carla_ssm.sources.maps import town_file

if TYPE_CHECKING:
    from carla_ssm.sim.carla.world import CarlaWorld

SIMULATORS = ("builtin", "carla")
CUT_SHORT = 1.0  # s from a contact, within which the end of a run deserves a note


class Simulation:
    """A scenario being played in a world, as a source for the loop. `open_simulation` makes one.

    It starts with the scenario's exact initial state, at time 0 unless it keeps a recording's clock. Each scene shows
    the controls then in force.
    """

    def __init__(self, scenario: Scenario, world: World, lag: float = 0.0) -> None:
        self.scenario = scenario
        self.world = world
        self.ego = scenario.ids[scenario.ego_name]
        self.progress = 0.0
        self.is_over = False  # whether the latest frame is the last
        self._director = _make_director(scenario, world, lag)
        self.about: dict[str, Any] = {}  # what else run.json should say
        self.stack_link: StackLink | None = None  # on CARLA's physics
        self._cockpit = Cockpit(scenario)

    @property
    def road(self) -> Road | None:
        return self._director.road

    @property
    def flaw(self) -> str:
        # Why the run is no fair test, if it is not.
        return self._director.flaw

    @property
    def caveat(self) -> str:
        # Why its outcome is in doubt, if it is.
        return self._director.caveat

    def __getattr__(self, name: str) -> Any:
        """Pass the camera calls on to the world, which has them only in CARLA."""
        if name not in ("open_camera", "picture"):
            raise AttributeError(name)
        return getattr(self.world, name)

    def describe(self) -> Mapping[str, Any]:
        scenario = self.scenario
        definition = scenario.model_dump(mode="json", exclude_defaults=True, by_alias=True)
        map_name = self.road and self.road.name
        about = {"scenario": scenario.name, "map": map_name, "dt": scenario.dt, "definition": definition}
        return {**self.world.describe(), **about, **self.about}

    def frames(self) -> Iterator[Frame]:
        """Play the scenario, one frame for each tick."""
        planned = self._ticks_in(self.scenario.duration)
        collisions: Sequence[Event] = ()
        for tick in itertools.count():
            scene, controls, notes = self._director.decide(self._cockpit.acting)
            if tick == 0:
                notes = self._opening_notes(scene.time) + notes
            if self._director.is_over:
                planned = min(planned, tick)
            row = scene.index(self.ego) if self.ego in scene else None
            self._apply(controls, scene, is_final=False)
            self.progress = min(tick / max(planned, 1), 1.0)
            crashed = any(event.kind == "collision" and self.ego in (event.actor, event.other) for event in collisions)
            is_over = row is None or (crashed and self.scenario.stop_on_collision)
            if row is not None and not is_over and tick >= planned:
                overtime = self._ticks_in(self._director.overtime)
                is_over = not _closes_in(scene, row, (planned + overtime - tick) * self.scenario.dt)
                if is_over:
                    notes += self._closing_notes(scene, row)
            self.is_over = is_over
            yield Frame(self._read_with_lights(), (self.ego,), (*collisions, *notes))
            if is_over:
                return
            self._apply(controls, scene, is_final=True)
            if self.stack_link:
                self.stack_link.set_commanded(self._cockpit.is_commanded)
            collisions = self._director.step(self._cockpit.human or self._cockpit.acting)

    def apply(self, ego: int, command: Command | None) -> None:
        """Control the ego from the next step on. None gives it back to its driver."""
        if ego != self.ego:
            raise InputError(f"only the ego, actor {self.ego}, takes commands, not actor {ego}")
        self._cockpit.command = command

    def set_driver(self, command: Command | None, reverse: bool = False) -> None:
        """Put a human at the wheel, who can override the controller. None gives it back to the scenario's driver."""
        if (command is None) != (self._cockpit.human is None):
            self._director.set_manual(command is not None)
        self._cockpit.human = command
        self._cockpit.reverse = reverse and command is not None

    def warn_driver(self, time: float) -> None:
        """The loop tells of each tick on which the ego's warning is on, for `when: {warning: true}`."""
        self._director.warned_at = min(self._director.warned_at, time)

    def driver_pedals(self) -> tuple[float, float]:
        """The throttle and brake of the ego's driver in the latest frame, whatever a controller makes of them."""
        return self._cockpit.pedals

    def ego_route(self) -> Route:
        # The way that the ego is meant to go from where it is, in a new object.
        return self._director.ego_route()

    def unplayed(self) -> Unplayed:
        # Of its storyboard, so far.
        return self._director.unplayed()

    def close(self) -> None:
        self.world.close()

    def _read_with_lights(self) -> Scene:
        scene = self._director.read()
        if hasattr(self.world, "show_lights"):
            self.world.show_lights(scene.signals)
        return scene

    def _ticks_in(self, time: float) -> int:
        return math.floor(time / self.scenario.dt + 1e-6)

    def _opening_notes(self, time: float) -> list[Event]:
        notes = list(self.scenario.notes)
        if self.scenario.weather and isinstance(self.world, BuiltinWorld):
            notes.append("the weather is shown only in CARLA")
        if self.scenario.expect.max_red_lights is not None and set(self._director.read().signals.values()) == {"off"}:
            notes.append("every light is off, so none can be run; `--set signals=cycle` turns them on")
        return [Event(time, "note", detail=note) for note in notes]

    def _closing_notes(self, scene: Scene, row: int) -> list[Event]:
        notes = self._director.unused()
        if _closes_in(scene, row, CUT_SHORT):
            notes.append("the run ended while the ego was closing in on someone; `overtime` lets it go on")
        return [Event(scene.time, "note", detail=note) for note in notes]

    def _apply(self, controls: NDArray[np.void], scene: Scene, *, is_final: bool) -> None:
        if self.ego in scene:
            row = scene.index(self.ego)
            if self.stack_link:
                self._cockpit.full_brake = self.stack_link.full_braking()
            controls = self._cockpit.controls(controls, row, scene.rows[row], is_final=is_final)
        self.world.apply(controls)


def _make_director(scenario: Scenario, world: World, lag: float) -> BaseDirector:
    if isinstance(scenario, RecordedScenario):
        return RecordedDirector(scenario, world)
    if isinstance(scenario, OpenScenario):
        return StoryboardDirector(scenario, world, lag)
    return ScriptDirector(scenario, world, lag)


def _closes_in(scene: Scene, row: int, time: float) -> bool:
    """Whether a gap would be gone within this time, at the rate that it shrinks."""
    gaps = (separation(scene.rows, row, other) for other in range(len(scene)) if other != row)
    return time > 0 and any(0 < gap < closing * time for gap, closing in gaps)


def open_simulation(
    scenario: Scenario, sim: str = "builtin", *, host: str = "localhost", port: int = 2000, poses: bool = False
) -> Simulation:
    """Load the scenario's map and spawn its actors, in the simulator `builtin` or `carla`.

    `host` and `port` are the CARLA server's. With `poses`, CARLA's actors are put where the built-in plant says, and
    its own physics is off.
    """
    if sim not in SIMULATORS:
        raise InputError(f"the simulator is {' or '.join(SIMULATORS)}, not {sim!r}")
    carla_world = _open_carla(scenario, host, port, poses) if sim == "carla" else None
    world = carla_world or BuiltinWorld(load_road(scenario), scenario.dt, scenario.plant, scenario.friction)
    with ExitStack() as undo:
        undo.callback(world.close)
        instant = scenario.plant == "kinematic" and (sim == "builtin" or poses)
        simulation = Simulation(scenario, world, 0.0 if instant else STEER_LAG)
        if carla_world and not poses:
            simulation.stack_link = StackLink(scenario, carla_world, simulation.ego_route)
        undo.pop_all()
    return simulation


def _open_carla(scenario: Scenario, host: str, port: int, poses: bool) -> "CarlaWorld":
    from carla_ssm.sim.carla.world import CarlaWorld

    specs = {scenario.ids[name]: spec for name, spec in scenario.actors.items()}
    return CarlaWorld(
        _carla_map(scenario),
        dt=scenario.dt,
        host=host,
        port=port,
        physics=not poses,
        plant=scenario.plant,
        friction=scenario.friction if scenario.plant == "dynamic" or "friction" in scenario.model_fields_set else None,
        weather=scenario.weather,
        night=scenario.night,
        blueprints={actor: spec.blueprint for actor, spec in specs.items() if spec.blueprint},
        external={actor for actor, spec in specs.items() if spec.drive == "external"},
    )


def _carla_map(scenario: Scenario) -> Road | str:
    """A town's name, or a road to generate."""
    if isinstance(scenario, RecordedScenario):
        return scenario.read().carla_map()
    return scenario.map if _is_town(scenario.map) else load_road(scenario)


def _is_town(name: str) -> bool:
    """A bare name that is neither a file nor one of ours is for CARLA to know."""
    return not name.lower().endswith(".xodr") and _map_file(name) is None


def _map_file(name: str) -> Path | None:
    files = (Path(name), shipped("maps") / name.lower(), shipped("maps") / f"{name.lower()}.xodr")
    return next((file for file in files if is_file(file)), None)


def load_road(scenario: Scenario) -> Road:
    if isinstance(scenario, RecordedScenario):
        return scenario.read().road or Road.from_opendrive(FLAT_MAP)  # The plant needs some ground, which is not shown.
    try:
        file = town_file(scenario.map) if _is_town(scenario.map) else _map_file(scenario.map)
        if file is None:
            return Road.from_opendrive(scenario.map)
        return _read_road(file.resolve(), file.stat().st_mtime_ns)
    except (InputError, OSError) as error:
        raise scenario.error(("map",), str(error)) from None


@lru_cache(maxsize=8)
def _read_road(file: Path, _modified: int) -> Road:
    """The cases of a suite share their maps."""
    return Road.from_opendrive(file)
