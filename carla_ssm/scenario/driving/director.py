"""Plays a scenario in a world: who is there, and what each driver does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.junctions import Junctions
from carla_ssm.scenario.driving.lane_drops import leave_ending_lanes
from carla_ssm.scenario.driving.lights import Lights
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.driving.signal_stops import Duties, SignalStops
from carla_ssm.scenario.driving.traffic import Traffic
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scene import Command, Event, Scene
from carla_ssm.sim.world import World

PERIOD = 0.2  # s between updates of the junctions and of the background traffic
CRASH_DECEL = 6.0  # m/s²


class Unplayed(NamedTuple):
    """What a storyboard asks for that has not happened, by name."""

    events: frozenset[str] = frozenset()  # that would move someone
    entities: frozenset[str] = frozenset()  # that never appeared


class BaseDirector(ABC):
    """What a simulation asks of whoever plays its scenario. Each tick goes: decide, read, step."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.is_over = False  # The scenario itself has called for the end.
        self.warned_at = math.inf  # s, when the ego's warning first came
        self.overtime = scenario.overtime
        self.flaw = ""  # why the run is no fair test
        self.caveat = ""  # why its outcome is in doubt
        self.road: Road | None = world.road
        self._world = world
        self._ego = scenario.ids[scenario.ego_name]
        self._ticks = 0

    @abstractmethod
    def decide(self, command: Command | None = None) -> tuple[Scene, NDArray[np.void], list[Event]]:
        """The world once actors have come and gone, everyone's controls for the coming tick, and what happened.

        `command` is what a controller asked of the ego in the last tick.
        """

    @abstractmethod
    def read(self) -> Scene:
        """The present with its lights, and with the controls that the world has been given."""

    @abstractmethod
    def step(self, acting: Command | None) -> Sequence[Event]:
        """Advance the world, and tell of its collisions. `acting` is what a person or a controller does meanwhile."""

    def unplayed(self) -> Unplayed:
        """A script's author may well write a trigger that is not meant to fire, so only a storyboard has any."""
        return Unplayed()

    @abstractmethod
    def unused(self) -> list[str]:
        """What the scenario asks for that has not happened."""

    @abstractmethod
    def ego_route(self) -> Route:
        """The way that the ego is meant to go from where it is, in a new object."""

    @abstractmethod
    def set_manual(self, manual: bool) -> None:
        """Say whether a human drives the ego."""


class Director(BaseDirector):
    """What YAML scripts and OpenSCENARIO storyboards share: the drivers, the traffic, junctions and lights."""

    def __init__(self, scenario: Scenario, world: World, lag: float) -> None:
        """`lag` [s] is how slowly the world answers the controls. A subclass spawns the named actors."""
        super().__init__(scenario, world)
        self.lights = Lights(scenario, world.road)
        self._drivers = Drivers(world.road, scenario.dt, lag)
        self._junctions = Junctions(self._drivers)
        self._signal_stops = SignalStops(self._drivers) if scenario.has_signals else None
        self._every = max(round(PERIOD / scenario.dt), 1)
        rng = np.random.default_rng([scenario.seed, 0])
        first_id = len(scenario.actors) + 1
        self._traffic = scenario.traffic and Traffic(scenario.traffic, self._drivers, rng, first_id)

    def decide(self, command: Command | None = None) -> tuple[Scene, NDArray[np.void], list[Event]]:
        scene, events = self._act(self._read(), command)
        if self._ticks % self._every == 0 and (self._traffic or self._drivers.rows["yields"].any()):
            scene = self._renew_traffic(self._remove(scene, self._off_the_map(scene)))
            leave_ending_lanes(self._drivers, scene)
            duties = self._signal_stops and self._signal_stops.update(scene, self.lights.at(scene.time))
            self._junctions.update(scene, duties or Duties({}, set(), {}))
        self._ticks += 1
        return scene, self._drivers.drive(scene), events

    def read(self) -> Scene:
        scene = self._world.read()
        states = self.lights.at(scene.time)
        return scene.replace(signals=states) if states else scene

    def step(self, acting: Command | None) -> Sequence[Event]:  # noqa: ARG002
        events = self._step_world()
        for event in events:
            self.stop_crashed(event)
        return events

    def stop_crashed(self, event: Event) -> None:
        """Whoever collides, but for the ego, brakes to a stop."""
        for row, actor in enumerate(self._drivers.rows["id"].tolist()):
            if event.kind == "collision" and actor in (event.actor, event.other) and actor != self._ego:
                self._drivers.reach_speed(row, 0.0, CRASH_DECEL)
                self._drivers.rows["yields"][row] = False
                self._cancel(actor)

    @abstractmethod
    def _act(self, scene: Scene, command: Command | None) -> tuple[Scene, list[Event]]:
        """Do what is due at this tick. Gives the scene after that, and the notes."""

    @abstractmethod
    def _cancel(self, actor: int) -> None:
        """Drop whatever else the actor was to do."""

    def _step_world(self) -> Sequence[Event]:
        return self._world.step()

    def _read(self) -> Scene:
        scene = self._world.read()
        self._drivers.locate(scene)
        return scene

    def _remove(self, scene: Scene, actors: list[int]) -> Scene:
        actors = [actor for actor in actors if actor in scene]
        if not actors:
            return scene
        self._world.remove(actors)
        return self._read()

    def _off_the_map(self, scene: Scene) -> list[int]:
        """Where the road ends, traffic leaves. The ego stops instead."""
        rows = self._drivers.rows
        routes = {actor: route for actor, route in self._drivers.routes.items() if route.drop is None}
        ends = np.array([routes[actor].end if actor in routes else math.inf for actor in scene.ids])
        rows["end"] = np.where(rows["id"] == self._ego, ends, math.inf)
        leaving = rows["yields"] & (rows["along"] + 5 > ends) & (rows["id"] != self._ego)
        return list(rows["id"][leaving].tolist())

    def _renew_traffic(self, scene: Scene) -> Scene:
        if not self._traffic or self._ego not in scene:
            return scene
        ego = scene.rows[scene.index(self._ego)]
        centre = complex(ego["x"], ego["y"])
        scene = self._remove(scene, self._traffic.leaving(scene, centre))
        arrivals = self._traffic.arriving(scene, centre, first=self._ticks == 0)
        if not arrivals:
            return scene
        self._world.spawn(arrivals)
        return self._read()
