"""What CARLA shows of a scenario's actors, under the scenario's own ids and on its clock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import StagingError
from carla_ssm.road import Road
from carla_ssm.scene import Event, Scene
from carla_ssm.sim.carla.actor_driver import ActorDriver
from carla_ssm.sources.carla.conversion import READING_SIZE, VELOCITY_X, VELOCITY_Y, YAW, YAW_RATE, X, Y, reported_speed
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import Reader, Reading
from carla_ssm.sources.carla.live.sensors import Sensors
from carla_ssm.sources.carla.live.telemetry import Telemetry
from carla_ssm.sources.carla.scene_builder import SceneBuilder
from carla_ssm.sources.picture import Picture

HISTORY = 4  # ticks


class ServerView:
    """`drivers` is the world's own mapping, which changes as actors come and go."""

    def __init__(
        self, drivers: Mapping[int, ActorDriver], road: Road, reader: Reader, sensors: Sensors, diagnostics: Diagnostics
    ) -> None:
        self.scene = Scene()  # of the last frame, with a row for each driver
        self.sensors = sensors
        self._drivers = drivers
        self._road = road
        self._reader = reader
        self._telemetry = Telemetry(diagnostics)
        self._builder = SceneBuilder(road)
        self._reading: Reading | None = None
        self._scene_before = Scene()

    @property
    def picture(self) -> Picture | None:
        return self.sensors.picture(self._reading) if self._reading else None

    def begin(self, snapshot: Any, step: float) -> None:
        """Take this frame as time 0, as if everyone had been moving steadily before it.

        With no history, the estimator would take the first tick's jitter for an acceleration.
        """
        self._builder = SceneBuilder(self._road)
        self.scene = Scene()
        values = self._values(self._reader.read(snapshot))
        for tick in range(-HISTORY, 0):
            earlier = values.copy()
            earlier[:, [X, Y, YAW]] += values[:, [VELOCITY_X, VELOCITY_Y, YAW_RATE]] * tick * step
            self.scene, _ = self._builder.scene(earlier, tick * step, 0)
        self._reading = None
        self.update(snapshot, 0.0, 0)

    def update(self, snapshot: Any, time: float, frame: int) -> list[Event]:
        """Read the next frame. Only what moves by itself can have something to report."""
        reading = self._reader.read(snapshot)
        if self._reading and (reading.episode, reading.frame) != (self._reading.episode, self._reading.frame + 1):
            raise StagingError(f"the controller or another client ticked the world at {time:.2f} s")
        self._reading = reading
        values = self._values(reading)
        self._scene_before = self.scene
        self.scene, events = self._builder.scene(values, time, frame)
        if ego := self._driven_ego():
            index = self.scene.index(ego.actor.id)
            self._telemetry.measure(ego.handle, self.scene.rows[index], reported_speed(values[index]), time)
        return [event for event in events if event.actor is None or self._drivers[event.actor].moves_itself]

    def row(self, driver: ActorDriver) -> np.void:
        row: np.void = self.scene.rows[self.scene.index(driver.actor.id)]
        return row

    def has_lost(self, driver: ActorDriver) -> bool:
        """CARLA removes a walker some seconds after it was run over."""
        return driver.has_crashed and self._reading is not None and driver.handle.id not in self._reading.actors

    def mount_sensors(self, *, collisions: bool) -> None:
        handles = {driver.handle.id: driver.known for driver in self._drivers.values()}
        self.sensors.follow([driver.handle.id for driver in self._named()], handles, collisions=collisions)

    def collisions(self, contacts: Sequence[Event], step: float, *, is_generated: bool) -> list[Event]:
        """Of the last frame: the plant's contacts between outlines, and those that only CARLA's sensors know of."""
        events = [each for each in contacts if self._builder.collision(each.time, each.actor or 0, each.other)]
        if not events and (ego := self._driven_ego()):
            self.sensors.await_hit(self._scene_before, self.scene, ego.actor.id)
        return [*events, *self._reported_collisions(step, is_generated)]

    def _values(self, reading: Reading) -> NDArray[np.float64]:
        """A row for each driver, for which the builder is made ready. It is nan for an actor that has gone."""
        drivers = self._drivers.values()
        if list(self._drivers) != self.scene.ids:
            self._builder.set_actors(list(self._drivers), [driver.profile for driver in drivers])
        by_handle = dict(zip(reading.actors, reading.values, strict=True))
        gone = np.full(READING_SIZE, math.nan)
        return np.reshape([by_handle.get(driver.handle.id, gone) for driver in drivers], (-1, READING_SIZE))

    def _reported_collisions(self, step: float, is_generated: bool) -> Iterator[Event]:
        frame = self._reading.frame if self._reading else 0
        ids = {driver.handle.id: actor for actor, driver in self._drivers.items()}
        for hit in self.sensors.hits(frame, lambda _: is_generated):  # The worlds that we generate have no walls.
            time = round(self.scene.time - (frame - hit.frame) * step, 9)
            if hit.actor in ids:
                yield from self._builder.collision(time, ids[hit.actor], ids.get(hit.other), hit.name)

    def _named(self) -> list[ActorDriver]:
        """The ego first, then the scenario's named actors. Background traffic needs no sensor."""
        named = [driver for driver in self._drivers.values() if driver.actor.name or driver.actor.role]
        return sorted(named, key=lambda driver: driver.actor.role != "hero")

    def _driven_ego(self) -> ActorDriver | None:
        return next((ego for ego in self._named()[:1] if ego.moves_itself), None)
