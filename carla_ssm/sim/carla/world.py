"""A scenario's `World` on a CARLA server, moved by CARLA's physics or by imposing the built-in plant's poses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import SimulatorError
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Event, Scene
from carla_ssm.sim.builtin import BuiltinWorld, Plant
from carla_ssm.sim.carla.actor_driver import ActorDriver
from carla_ssm.sim.carla.blueprint_selection import choose_blueprint
from carla_ssm.sim.carla.session import Session
from carla_ssm.sim.world import CONTROL
from carla_ssm.sources.carla.conversion import reported_speed, to_carla
from carla_ssm.sources.carla.live.link import TIMEOUT, Diagnostics, Link, reporting_loss
from carla_ssm.sources.carla.live.reader import Reader, Reading
from carla_ssm.sources.carla.live.sensors import Sensors
from carla_ssm.sources.carla.live.telemetry import Telemetry
from carla_ssm.sources.carla.scene_builder import SceneBuilder
from carla_ssm.sources.picture import CameraSettings, Picture, Viewpoint

SPAWN_HEIGHT = 30.0  # m above its place at which an actor is spawned: CARLA refuses a spawn that touches anything


class CarlaWorld:
    """`map` is a town's name or a road to generate. `plant` and `friction` count only with `physics` off."""

    def __init__(
        self,
        map: Road | str,
        *,
        dt: float,
        host: str = "localhost",
        port: int = 2000,
        physics: bool = True,
        plant: Plant = "kinematic",
        friction: float = 0.9,
        timeout: float = TIMEOUT,
    ) -> None:
        link = Link(host, port, timeout)
        self._dt = dt
        self._physics = physics
        self._server = f"the CARLA server at {link}"
        self._diagnostics = Diagnostics(link.notes)
        with reporting_loss(self._server), ExitStack() as undo:
            self._session = Session(link)
            undo.callback(self._session.close)
            self.road = self._session.load(map)
            self._builder = SceneBuilder(self.road)
            self._session.take_clock(dt)
            self._library = self._session.world.get_blueprint_library()
            self._reader = Reader(self._session.world, self._diagnostics)
            self._sensors = Sensors(self._session.world, self._diagnostics)
            self._telemetry = Telemetry(self._diagnostics)
            # With physics on it is never stepped: it only holds each actor's first state, on the road's surface.
            self._plant = BuiltinWorld(self.road, dt, plant, friction)
            undo.pop_all()
        self._drivers: dict[int, ActorDriver] = {}
        self._controls = np.zeros(0, CONTROL)
        self._seen = Scene()  # in CARLA, at the last tick
        self._frame = 0
        self._server_frame = 0

    def describe(self) -> Mapping[str, Any]:
        mover = {"moved_by": "physics"} if self._physics else {**self._plant.describe(), "moved_by": "poses"}
        return {**mover, "kind": "carla", **self._session.link.describe()}

    def open_camera(self, width: int, height: int, viewpoint: Viewpoint = "chase") -> None:
        self._sensors.camera = CameraSettings(width, height, viewpoint)

    @property
    def picture(self) -> Picture | None:
        return self._sensors.picture(self._server_frame)

    def spawn(self, actors: Sequence[Actor]) -> None:
        self._plant.spawn(actors)
        with reporting_loss(self._server):
            for index, actor in enumerate(actors):
                self._drivers[actor.id] = self._spawn(actor, SPAWN_HEIGHT + 5 * (index % 20))

    def remove(self, ids: Sequence[int]) -> None:
        self._plant.remove(ids)
        with reporting_loss(self._server):
            self._session.destroy([self._drivers.pop(actor).handle.id for actor in ids if actor in self._drivers])

    def read(self) -> Scene:
        """CARLA does not show an actor until the tick after its spawn; until then it is as the scenario says."""
        planned = self._plant.read()
        seen = self._seen
        rows = planned.rows
        shown = [actor for actor in planned.ids if actor in seen]
        ours = [planned.index(actor) for actor in shown]
        theirs = [seen.index(actor) for actor in shown]
        if self._physics:
            rows[ours] = seen.rows[theirs]
            for row, driver in zip(rows, self._drivers.values(), strict=True):
                driver.apply_shape(row)
        else:  # With physics off, CARLA knows no more than the pose.
            for name in ("x", "y", "heading"):
                rows[name][ours] = seen.rows[name][theirs]
        return Scene.from_rows(rows, self._time(), self._frame, planned.labels)

    def apply(self, controls: NDArray[np.void]) -> None:
        self._controls = controls.copy()
        self._plant.apply(controls)

    def step(self) -> Sequence[Event]:
        with reporting_loss(self._server):
            if self._frame == 0:
                self._session.tick()  # A vehicle's physics does not exist until it has been through a frame.
            actors = {driver.handle.id: driver.known for driver in self._drivers.values()}
            self._sensors.follow([driver.handle.id for driver in self._by_rank()], actors, collisions=self._physics)
            events = self._drive() if self._physics else self._impose()
            self._frame += 1
            events += self._observe(self._reader.read(self._session.tick()))
        return [*events, *(Event(self._time(), "note", detail=note) for note in self._diagnostics.take())]

    def close(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._session.close)
            self._sensors.drop(destroy=not self._session.lost and self._session.link.is_listening())

    def _time(self) -> float:
        return round(self._frame * self._dt, 9)

    def _by_rank(self) -> list[ActorDriver]:
        """The ego first, then the scenario's named actors. Background traffic needs no sensor."""
        named = [driver for driver in self._drivers.values() if driver.actor.name or driver.actor.role]
        return sorted(named, key=lambda driver: driver.actor.role != "hero")

    def _spawn(self, actor: Actor, lift: float) -> ActorDriver:
        blueprint = self._library.find(choose_blueprint(actor, [each.id for each in self._library]))
        if blueprint.has_attribute("role_name"):
            blueprint.set_attribute("role_name", actor.role or "scenario")
        handle = self._session.spawn(blueprint, to_carla(actor.x, actor.y, actor.z + lift, actor.heading))
        if (known := self._reader.register(handle)) is None:
            raise SimulatorError(f"{blueprint.id} cannot play {actor.name}: nothing can hit it")
        if not self._physics or not isinstance(handle, carla.Vehicle | carla.Walker):
            handle.set_simulate_physics(False)
        return ActorDriver(actor, known, float(Scene([actor]).rows["wheelbase"][0]))

    def _drive(self) -> list[Event]:
        states = zip(self._drivers.values(), self._controls, self.read().rows, strict=True)
        orders = [driver.drive(control, row, self._time(), self._dt) for driver, control, row in states]
        self._session.send([command for commands in orders for command in commands])
        return []

    def _impose(self) -> list[Event]:
        events = list(self._plant.step())
        states = zip(self._drivers.values(), self._plant.read().rows, strict=True)
        self._session.send([driver.place(row) for driver, row in states])
        return events

    def _observe(self, reading: Reading) -> list[Event]:
        """An actor that another client has destroyed reads as nan, and so as unknown."""
        by_handle = dict(zip(reading.actors, reading.values, strict=True))
        gone = np.full(reading.values.shape[1], math.nan)
        values = np.reshape([by_handle.get(driver.handle.id, gone) for driver in self._drivers.values()], (-1, 10))
        if list(self._drivers) != self._seen.ids:
            self._builder.set_actors(list(self._drivers), [driver.profile for driver in self._drivers.values()])
        self._seen, events = self._builder.scene(values, self._time(), self._frame)
        self._server_frame = reading.frame
        if not self._physics:
            return []
        for ego in self._by_rank()[:1]:
            index = self._seen.index(ego.actor.id)
            speed = reported_speed(values[index])
            self._telemetry.measure(ego.handle, self._seen.rows[index], speed, self._time())
        return [*events, *self._collisions()]

    def _collisions(self) -> Iterator[Event]:
        ids = {driver.handle.id: actor for actor, driver in self._drivers.items()}
        for hit in self._sensors.hits(self._server_frame):
            time = round(self._time() - (self._server_frame - hit.frame) * self._dt, 9)
            if hit.actor in ids:
                yield from self._builder.collision(time, ids[hit.actor], ids.get(hit.other), hit.name)
