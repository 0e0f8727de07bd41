"""A scenario's `World` on a CARLA server.

CARLA's physics moves the ego. Everyone else follows the built-in plant, as a test track's targets follow their
robots, since CARLA's own cars cannot brake as hard as protocols ask and its walkers take seconds to get going.
"""

import logging
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import StagingError
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Event, Scene, SignalStates
from carla_ssm.sim.builtin import BuiltinWorld, Plant
from carla_ssm.sim.carla.actor_driver import ActorDriver, Mode
from carla_ssm.sim.carla.lights import ServerLights
from carla_ssm.sim.carla.run_up import Treadmill, run_up
from carla_ssm.sim.carla.server_view import ServerView
from carla_ssm.sim.carla.session import Session
from carla_ssm.sim.carla.spawner import Cast, Spawner
from carla_ssm.sim.carla.spectator import chase_transform
from carla_ssm.sim.carla.stack import StackControls
from carla_ssm.sim.carla.staging import ScriptTracking, check_position
from carla_ssm.sim.carla.steering import measure_steering
from carla_ssm.sim.carla.weather import weather_parameters
from carla_ssm.sim.world import CONTROL, Guide
from carla_ssm.sources.carla.live.link import TIMEOUT, Diagnostics, Link, reporting_loss
from carla_ssm.sources.carla.live.physics import PhysicsReader
from carla_ssm.sources.carla.live.reader import Reader
from carla_ssm.sources.carla.live.releases import has_known_steering
from carla_ssm.sources.carla.live.sensors import Sensors
from carla_ssm.sources.picture import CameraSettings, Picture, Viewpoint

_NO_WEATHER = "the server does not take the scenario's weather, so its sky is as it was"
_BARE_ROAD = (
    "CARLA paints no markings on a generated road, and its verges look like road:"
    " a stack that drives by its cameras needs one of CARLA's towns"
)

log = logging.getLogger(__name__)
_warn_once = cache(log.warning)


class CarlaWorld:
    """`map` is a town's name or a road to generate. With `physics` off, the ego follows the plant too.

    `blueprints` and `external` are by actor id: the blueprint that plays it, and whether someone else drives it.
    A `friction` of None leaves CARLA's tyres as they are, and needs the kinematic plant.
    """

    def __init__(
        self,
        map: Road | str,
        *,
        dt: float,
        host: str = "localhost",
        port: int = 2000,
        physics: bool = True,
        plant: Plant = "kinematic",
        friction: float | None = None,
        timeout: float = TIMEOUT,
        weather: str | Mapping[str, float] | None = None,
        night: bool = False,
        blueprints: Mapping[int, str] | None = None,
        external: Collection[int] = (),
    ) -> None:
        sky = weather_parameters(weather, night=night) if weather or night else None
        link = Link(host, port, timeout)
        self._dt = dt
        self._cast = Cast(physics, friction, blueprints or {}, external)
        self._is_generated = not isinstance(map, str)
        self._spectator: Any = None
        self._server = f"the CARLA server at {link}"
        self._diagnostics = Diagnostics(link.notes)
        self._drivers: dict[int, ActorDriver] = {}
        with reporting_loss(self._server), ExitStack() as undo:
            self._session = Session(link)
            undo.callback(self._session.close)
            self._session.take_clock(dt)
            self.road = self._session.load(map)
            if sky is not None and not self._diagnostics.attempt(lambda: self._session.set_weather(sky), _NO_WEATHER):
                self._diagnostics.add(_NO_WEATHER)
            world = self._session.world
            reader = Reader(world, self._diagnostics, PhysicsReader(self._diagnostics, link.server_version))
            self._spawner = Spawner(self._session, reader, self._diagnostics, self._cast)
            self._view = ServerView(
                self._drivers, self.road, reader, Sensors(world, self._diagnostics), self._diagnostics
            )
            self._lights = ServerLights(world, self.road, self._diagnostics)
            self._plant = BuiltinWorld(self.road, dt, plant, friction or math.inf)
            undo.pop_all()
        if friction and not physics and plant == "kinematic":
            self._diagnostics.add("the friction is not used: poses follow the kinematic plant, which has none")
        self._tracking: dict[int, ScriptTracking] = {}
        self._commanded: set[int] = set()
        self._stacks: dict[int, StackControls] = {}
        self._treadmills: list[Treadmill] = []
        self._controls = np.zeros(0, CONTROL)
        self._frame = 0

    def describe(self) -> Mapping[str, Any]:
        mover = "physics" if self._cast.physics else "poses"
        grip = {"friction": self._cast.friction} if self._cast.physics and self._cast.friction else {}
        return {**self._plant.describe(), **grip, "moved_by": mover, "kind": "carla", **self._session.link.describe()}

    def open_camera(self, width: int, height: int, viewpoint: Viewpoint = "chase") -> None:
        self._view.sensors.camera = CameraSettings(width, height, viewpoint)

    @property
    def picture(self) -> Picture | None:
        return self._view.picture

    def spawn(self, actors: Sequence[Actor]) -> None:
        with reporting_loss(self._server):
            for actor in actors:
                driver = self._drivers[actor.id] = self._spawner.spawn(actor)
                if driver.first_mode is Mode.DRIVEN:
                    self._tracking[actor.id] = ScriptTracking(driver)
        self._plant.spawn([self._drivers[actor.id].actor for actor in actors])

    def place(self, actors: Sequence[Actor]) -> None:
        self._plant.place(actors)
        for actor in actors:
            self._drivers[actor.id].is_placed = False

    def remove(self, ids: Sequence[int]) -> None:
        self._plant.remove(ids)
        with reporting_loss(self._server):
            self._session.destroy([self._drivers.pop(actor).handle.id for actor in ids if actor in self._drivers])

    def read(self) -> Scene:
        """At time 0, and until the tick after it is spawned or placed, an actor is just as the scenario says."""
        planned = self._plant.read()
        for row, driver in zip(planned.rows, self._drivers.values(), strict=True):
            if self._frame > 0 and driver.is_placed and driver.actor.id in self._view.scene:
                _show(row, self._view.row(driver), driver)
        if self._cast.physics:
            driven = (driver for driver in self._drivers.values() if driver.profile.chassis)
            planned.brakes = {driver.actor.id: driver.chassis.full_braking for driver in driven}
            planned.friction = self._cast.friction or math.nan
        return planned

    def apply(self, controls: NDArray[np.void]) -> None:
        self._controls = controls.copy()
        self._plant.apply(controls)

    def show_lights(self, states: SignalStates) -> None:
        """The server's next frame shows them."""
        self._lights.wanted = states

    def guide(self, guide: Guide, free: Collection[int]) -> None:
        self._plant.guide(guide, free)
        for actor, driver in self._drivers.items():
            driver.is_guided = actor not in free

    def set_commanded(self, actor: int, is_commanded: bool) -> None:
        """Say whether a controller or a person has the actor's controls. Once one has, it is off its script."""
        if is_commanded:
            self._commanded.add(actor)
            self.leave_script(actor)
        else:
            self._commanded.discard(actor)

    def full_braking(self, actor: int) -> float:
        """The deceleration [m/s²] that the vehicle's brake pedal gives."""
        return self._drivers[actor].chassis.full_braking

    def leave_script(self, actor: int) -> None:
        """Stop checking that the actor keeps to the speed and the steering that it is given."""
        self._tracking.pop(actor, None)

    def connect(self, actor: int) -> tuple[Any, Any]:
        """The `carla.World` at time 0, and the actor's handle, for a stack."""
        with reporting_loss(self._server):
            self._stage()
            return self._session.world, self._stack(actor).vehicle

    def restage(self) -> None:
        """Put everyone back, in case a stack has ticked. The tick also gives its new sensors their first data."""
        with reporting_loss(self._server):
            self._session.send([command for each in self._treadmills for command in each.put_back(each.wanted)])
            self._session.tick()
            self._begin()

    def command_from(self, actor: int, answer: Any) -> Any:
        """A controller's answer, with a `carla.VehicleControl` that it returned or applied turned into a Command."""
        stack = self._stacks.get(actor)
        if stack and answer is None and stack.applied:
            answer = stack.applied[0]
        elif stack:
            stack.applied.clear()
        if not isinstance(answer, carla.VehicleControl):
            return answer
        scene = self.read()
        return self._stack(actor).to_command(answer, float(scene.rows["speed"][scene.index(actor)]))

    def step(self) -> Sequence[Event]:
        if self._spawner.problem:  # It is raised here, where the run can record it.
            raise StagingError(self._spawner.problem)
        with reporting_loss(self._server):
            if self._frame == 0:
                self._stage()
                self._warn_of_bare_road()
                self._spectator = self._diagnostics.attempt(self._session.take_spectator, "the server's view stays put")
            self._view.mount_sensors(collisions=self._cast.physics)
            before = self._plant.read()
            contacts = self._plant.step()
            planned = self._plant.read()
            self._session.send(list(self._commands(before, planned)))
            self._lights.send()
            self._follow_with_spectator(planned)
            self._frame += 1
            events = self._view.update(self._session.tick(), self._time(), self._frame)
            events += self._collisions(contacts)
            self._check(before, planned)
            self._follow_carla(planned)
        return [*events, *(Event(self._time(), "note", detail=note) for note in self._diagnostics.take())]

    def close(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._session.close)
            is_reachable = not self._session.lost and self._session.link.is_alive()
            if is_reachable:
                stack.callback(self._lights.close)
            self._view.sensors.drop(destroy=is_reachable)

    def _time(self) -> float:
        return round(self._frame * self._dt, 9)

    def _stack(self, actor: int) -> StackControls:
        if actor not in self._stacks:
            self._stacks[actor] = StackControls(self._drivers[actor], self._session.world)
        return self._stacks[actor]

    def _stage(self) -> None:
        """Bring CARLA to the scenario's time 0, unless it is there."""
        if all(driver.is_placed for driver in self._drivers.values()):
            return
        self._session.tick()  # A vehicle's physics does not exist until it has been through a frame.
        self._lights.send()
        posed = []
        self._treadmills = []
        for driver, row in zip(self._drivers.values(), self._plant.read().rows, strict=True):
            driver.is_placed = True
            if driver.mode is Mode.POSED:
                posed.append(driver.put_down(row))
            else:
                self._treadmills.append(Treadmill(driver, row, self._dt))
        self._session.send(posed)
        if not has_known_steering(self._session.link.server_version):
            for treadmill in (each for each in self._treadmills if each.driver.moves_itself):
                measure_steering(self._session, treadmill.driver, treadmill.row)
        run_up(self._session, self._treadmills)
        self._session.send([driver.release() for driver in self._drivers.values() if driver.mode is Mode.EXTERNAL])
        self._begin()

    def _warn_of_bare_road(self) -> None:
        """Before our own camera is mounted, any camera is a stack's. An external stack may mount its own later."""
        if self._is_generated and (self._cast.external or self._session.world.get_actors().filter("sensor.camera.*")):
            self._diagnostics.add(_BARE_ROAD)
            _warn_once(_BARE_ROAD)

    def _follow_with_spectator(self, planned: Scene) -> None:
        egos = [actor for actor, driver in self._drivers.items() if driver.actor.role == "hero"]
        if egos and self._spectator is not None:
            self._spectator.set_transform(chase_transform(planned.rows[planned.index(egos[0])]))  # It does not wait.

    def _begin(self) -> None:
        """Take the latest frame as time 0."""
        self._view.begin(self._session.world.get_snapshot(), self._dt)
        for driver, planned in zip(self._drivers.values(), self._plant.read().rows, strict=True):
            check_position(driver, self._view.row(driver), planned, 0.0, 0.0)

    def _commands(self, before: Scene, planned: Scene) -> Iterator[Any]:
        for index, driver in enumerate(self._drivers.values()):
            if self._view.has_lost(driver):
                continue
            if driver.mode is Mode.POSED:
                driver.is_placed = True
                yield driver.put_down(planned.rows[index])
            elif driver.mode is Mode.GUIDED:
                yield from driver.guide(before.rows[index], planned.rows[index], self._session.time, self._dt)
            else:
                yield from self._pedal_commands(driver, self._controls[index])

    def _pedal_commands(self, driver: ActorDriver, control: np.void) -> Iterator[Any]:
        actor = driver.actor.id
        if driver.mode is Mode.EXTERNAL and actor not in self._commanded:
            if driver.holds_our_control:
                yield driver.release()
        elif actor in self._stacks and (command := self._stacks[actor].verbatim(control)):
            driver.holds_our_control = True
            yield command
        else:
            yield driver.drive(control, self._view.row(driver), self._session.time)

    def _collisions(self, contacts: Sequence[Event]) -> list[Event]:
        events = self._view.collisions(contacts, self._dt, is_generated=self._is_generated)
        for event in events:
            for actor in self._drivers.keys() & {event.actor, event.other}:
                self._drivers[actor].has_crashed = True
                self.leave_script(actor)
        return events

    def _check(self, before: Scene, planned: Scene) -> None:
        for index, driver in enumerate(self._drivers.values()):
            seen = self._view.row(driver)
            if not self._view.has_lost(driver):
                check_position(driver, seen, planned.rows[index], self._time(), self._dt)
            if driver.moves_itself and (tracking := self._tracking.get(driver.actor.id)):
                tracking.check(before.rows[index], planned.rows[index], seen, self._time(), self._dt)

    def _follow_carla(self, planned: Scene) -> None:
        """Bring the plant into line with the actors that move by themselves."""
        moved = []
        for driver, seen, level in zip(self._drivers.values(), self._view.scene.rows, planned.rows["z"], strict=True):
            if driver.moves_itself and math.isfinite(seen["x"] + seen["speed"]):
                moved.append(Actor(*seen[["id", "x", "y", "heading", "speed"]].item(), z=level))
        if moved:
            self._plant.place(moved)


def _show(row: np.void, seen: np.void, driver: ActorDriver) -> None:
    """Write what CARLA shows into the plant's row. Of an actor that follows the plant, it knows only the pose."""
    if driver.moves_itself:
        for name in row.dtype.names or ():
            row[name] = seen[name]
        driver.apply_shape(row)
    elif math.isfinite(seen["x"]):
        for name in ("x", "y", "heading"):
            row[name] = seen[name]
