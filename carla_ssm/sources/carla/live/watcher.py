"""From readings of someone else's world to frames. It never ticks and changes no setting."""

from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sources.carla.conversion import reported_speed
from carla_ssm.sources.carla.frame_order import FrameOrder
from carla_ssm.sources.carla.live.autopilot import Autopilot
from carla_ssm.sources.carla.live.generated import is_inside_generated_road
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.override import Override
from carla_ssm.sources.carla.live.placed_signs import with_placed_signs
from carla_ssm.sources.carla.live.reader import ActorHandle, Reading
from carla_ssm.sources.carla.live.scenery import read_scenery
from carla_ssm.sources.carla.live.sensors import Sensors
from carla_ssm.sources.carla.live.telemetry import Telemetry
from carla_ssm.sources.carla.scene_builder import SceneBuilder
from carla_ssm.sources.carla.signals import Pole, SignalMatcher
from carla_ssm.sources.egos import Egos
from carla_ssm.sources.picture import CameraSettings, Picture, Viewpoint

RESTART_AFTER = 20  # frames out of order in a row: the clock was reset


class Watcher:
    """What `monitor` and `attach` share. `ego` is an id, a role, "all", None for the hero, or a `carla.Actor`.

    `traffic_manager` is the port of the one that drives the ego, if any does.
    """

    def __init__(
        self,
        world: Any,
        diagnostics: Diagnostics,
        ego: Any,
        *,
        sensors: bool,
        telemetry: bool,
        road: Road | None = None,
        traffic_manager: int | None = None,
    ) -> None:
        self._world = world
        self._traffic_manager = traffic_manager
        self._diagnostics = diagnostics
        self._user_handle = ego if hasattr(ego, "apply_control") else None
        self.egos = Egos(getattr(ego, "id", ego), linger=True)
        self._sensors = Sensors(world, diagnostics) if sensors else None
        self._telemetry = Telemetry(diagnostics) if telemetry else None
        self._episode: int = world.get_snapshot().id
        self._events: list[Event] = []
        self._reading: Reading | None = None
        self._actors: dict[int, ActorHandle] = {}
        self._overrides: dict[int, Override] = {}
        self._load_world(road)

    def frame(self, reading: Reading) -> Frame | None:
        """None for a frame that is out of order."""
        if self._episode != reading.episode or self._order.refused >= RESTART_AFTER:
            self._restart(same_world=self._episode == reading.episode)
        self._episode = reading.episode
        if not self._order.accepts(reading.frame, reading.time, self._events):
            return None
        self._reading = reading
        if reading.actors is not self._actors:
            self._actors = reading.actors
            self._builder.set_actors(list(reading.actors), [actor.profile for actor in reading.actors.values()])
            self._overrides = {ego: each for ego, each in self._overrides.items() if ego in reading.actors}
        scene, found = self._builder.scene(reading.values, reading.time, reading.frame)
        if reading.poles is not self._poles:
            self._match_poles(reading)
        scene.signals = self._matcher.states(reading.lights)
        egos, notes = self.egos.select(scene)
        self._events += [*found, *notes, *self._sense(reading, scene, egos)]
        if not egos:
            self._diagnostics.add(f"waiting for {self.egos}")
        self.scene = self._scenery.add_to(scene, egos)
        return Frame(self.scene, egos, self._take_events())

    def _take_events(self) -> tuple[Event, ...]:
        notes = [Event(self.scene.time, "note", detail=note) for note in self._diagnostics.take()]
        events = (*notes, *self._events)
        self._events = []
        return events

    def apply(self, ego: int, command: Command | None, driver: Any = None) -> None:
        if ego not in self._actors or (command is None and ego not in self._overrides):
            return
        if self._actors[ego].profile.kind not in ("vehicle", "cyclist"):
            raise InputError(f"actor {ego} is not a vehicle, so it takes no commands")
        if ego not in self._overrides:
            user_handle = self._user_handle if getattr(self._user_handle, "id", None) == ego else None
            autopilot = None if self._traffic_manager is None else Autopilot(self._traffic_manager, self.road)
            self._overrides[ego] = Override(self._world, self._actors[ego], self._diagnostics, user_handle, autopilot)
        self._overrides[ego].apply(command, self.scene.rows[self.scene.index(ego)], self.scene.time, driver)

    def open_camera(self, width: int, height: int, viewpoint: Viewpoint = "chase") -> None:
        if self._sensors:
            self._sensors.camera = CameraSettings(width, height, viewpoint)

    @property
    def picture(self) -> Picture | None:
        return self._sensors.picture(self._reading) if self._sensors and self._reading else None

    def close(self, *, reachable: bool) -> None:
        is_same_world = reachable and self._world.get_snapshot().id == self._episode
        with ExitStack() as stack:
            if self._sensors:
                stack.callback(self._sensors.drop, destroy=is_same_world)
            for override in self._overrides.values() if is_same_world else ():
                with suppress(RuntimeError):  # The vehicle may have been destroyed since the last frame.
                    override.close()

    def _load_world(self, road: Road | None = None) -> None:
        self.road = road or self._read_road()
        self._scenery = read_scenery(self._world, self._diagnostics, self.road)
        self._builder = SceneBuilder(self.road)
        self._order = FrameOrder()
        self._poles: dict[int, Pole] | None = None
        self._actors = {}
        self._overrides = {}
        self.scene = Scene()

    def _match_poles(self, reading: Reading) -> None:
        if self._poles is None:  # Only once, since on a new road the monitor starts again.
            self.road = self.road and with_placed_signs(self.road, reading.poles)
            self._matcher = SignalMatcher(self.road)
        self._poles = reading.poles
        self._events += self._matcher.set_poles(reading.poles, reading.time)

    def _restart(self, *, same_world: bool) -> None:
        if self._sensors:
            self._sensors.drop(destroy=same_world)
        if not same_world:
            self._user_handle = None
            self.egos.change_world()
        self._load_world()
        town = self.road.name if self.road else "an unknown map"
        self._diagnostics.add("the clock was reset" if same_world else f"the map changed to {town}", again=True)

    def _read_road(self) -> Road | None:
        carla_map = self._diagnostics.attempt(self._world.get_map, "there is no map, so road edges are left out")
        try:
            return Road.from_carla(carla_map) if carla_map else None
        except InputError as error:
            self._diagnostics.add(f"road edges are left out: {error}")
            return None

    def _is_on_mesh(self, scene: Scene, actor: int) -> bool:
        return actor in scene and is_inside_generated_road(self._world.get_map(), scene.rows[scene.index(actor)])

    def _sense(self, reading: Reading, scene: Scene, egos: tuple[int, ...]) -> list[Event]:
        # Telemetry describes the server's present, so it is no use while we work through a backlog.
        if self._telemetry and egos and egos[0] in scene and self._world.get_snapshot().frame <= reading.frame + 2:
            index = scene.index(egos[0])
            speed = reported_speed(reading.values[index])
            self._telemetry.measure(self._actors[egos[0]].handle, scene.rows[index], speed, scene.time)
        if self._sensors is None:
            return []
        if self._world.get_snapshot().id == reading.episode:
            self._sensors.follow(egos, self._actors)
        if egos:
            self._sensors.await_hit(self.scene, scene, egos[0])
        hits = self._sensors.hits(reading.frame, partial(self._is_on_mesh, scene))
        return [event for hit in hits for event in self._builder.collision(hit.time, hit.actor, hit.other, hit.name)]
