"""Reading one snapshot. A new actor costs up to two blocking calls, once; after that, nothing blocks."""

import math
from collections import deque
from typing import Any, NamedTuple

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Kind, Label
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.bodies import ActorProfile, Bounds, with_ue5_defaults
from carla_ssm.sources.carla.conversion import READING_SIZE, from_location
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.physics import PhysicsReader
from carla_ssm.sources.carla.live.releases import IS_UE5
from carla_ssm.sources.carla.props import undo_spawn_yaw
from carla_ssm.sources.carla.signals import LIGHT, STOP_SIGN, Pole

RECENT_FRAMES = 40  # by which a camera's image may be late


class ActorHandle(NamedTuple):
    handle: Any  # carla.Actor
    profile: ActorProfile


class Reading(NamedTuple):
    episode: int
    frame: int
    time: float  # s
    actors: dict[int, ActorHandle]  # in the order of the rows; the same object for as long as nobody comes or goes
    values: NDArray[np.float64]  # (actors, 10), in CARLA's units
    recent: deque[Any]  # the reader's latest `carla.WorldSnapshot`s, which may be later than this frame
    poles: dict[int, Pole]  # of the lights and stop signs; the same object for as long as none comes or goes
    lights: dict[int, int]  # CARLA's code for each light's state


class Reader:
    def __init__(self, world: Any, diagnostics: Diagnostics, physics: PhysicsReader) -> None:
        self._world = world
        self._physics = physics
        self._recent: deque[Any] = deque(maxlen=RECENT_FRAMES)
        self._diagnostics = diagnostics
        self._episode: int | None = None
        self._known: dict[int, ActorHandle | None] = {}  # None for what is no road user
        self._ids: list[int] = []
        self._actors: dict[int, ActorHandle] = {}
        self._plan: list[tuple[int, Any]] = []  # each actor's index in a snapshot, and its `get_control`
        self._poles: dict[int, Pole] = {}
        self._lights: dict[int, Any] = {}  # their handles

    def read(self, snapshot: Any) -> Reading:
        """Only the snapshot says who exists: the handle of an actor that another client destroyed still answers."""
        if self._episode not in (None, snapshot.id):
            self._known = {}
            self._ids = []
            self._actors = {}
            self._plan = []
            self._poles = {}
            self._lights = {}
        self._episode = snapshot.id
        states = list(snapshot)
        ids = [state.id for state in states]
        if ids != self._ids:
            self._update_actors(ids)
        values: list[float] = []
        for index, get_control in self._plan:
            values += _values(states[index], get_control)
        self._recent.append(snapshot)
        stamp = snapshot.timestamp
        table = np.reshape(values, (-1, READING_SIZE))
        lights = {actor: int(handle.state) for actor, handle in self._lights.items()}  # From the snapshot.
        time = stamp.elapsed_seconds
        return Reading(snapshot.id, stamp.frame, time, self._actors, table, self._recent, self._poles, lights)

    def register(self, handle: Any, *, is_ours: bool = False) -> ActorHandle | None:
        """Learn what does not change about an actor. `is_ours` says that we have just spawned it."""
        kind = kind_of(handle.type_id, handle.attributes.get("base_type", ""))
        known = None
        if kind and not (kind == "obstacle" and handle.parent):  # A load cannot be hit by its carrier.
            known = ActorHandle(handle, self._profile(handle, kind, is_ours))
        self._known[handle.id] = known
        return known

    def _update_actors(self, ids: list[int]) -> None:
        if unseen := [actor for actor in ids if actor not in self._known]:
            for handle in self._world.get_actors(unseen):
                self.register(handle)
                if handle.type_id in (LIGHT, STOP_SIGN):
                    self._register_pole(handle)
        self._known = {actor: self._known.get(actor) for actor in ids}
        self._ids = ids
        if not self._poles.keys() <= self._known.keys():
            self._poles = {actor: pole for actor, pole in self._poles.items() if actor in self._known}
            self._lights = {actor: light for actor, light in self._lights.items() if actor in self._known}
        actors = {actor: known for actor in sorted(ids) if (known := self._known[actor])}
        if actors.keys() != self._actors.keys():
            self._actors = actors
        indices = {actor: index for index, actor in enumerate(ids)}
        self._plan = [
            (indices[actor], known.handle.get_control if isinstance(known.handle, carla.Vehicle) else None)
            for actor, known in actors.items()
        ]

    def _register_pole(self, handle: Any) -> None:
        pole = self._diagnostics.attempt(lambda: pole_of(handle), "a traffic light or a stop sign cannot be read")
        self._poles = {**self._poles, handle.id: pole or Pole(handle.type_id, math.nan, math.nan)}
        if pole and isinstance(handle, carla.TrafficLight):
            self._lights[handle.id] = handle

    def _profile(self, handle: Any, kind: Kind, is_ours: bool) -> ActorProfile:
        profile = ActorProfile(
            Label(handle.type_id, handle.attributes.get("role_name", "")),
            kind,
            self._diagnostics.attempt(lambda: _bounds(handle, kind), "sizes are estimated"),
            self._physics.chassis(handle, is_ours=is_ours) if isinstance(handle, carla.Vehicle) else None,
            handle.parent.id if handle.parent else -1,
        )
        return with_ue5_defaults(profile) if IS_UE5 else profile


def pole_of(handle: Any) -> Pole:
    transform = handle.get_transform()
    x, y, _ = from_location(transform.location)
    if handle.type_id == LIGHT:
        return Pole(LIGHT, x, y, handle.get_opendrive_id())
    volume = handle.trigger_volume
    middle = complex(*from_location(transform.transform(carla.Location(volume.location)))[:2])
    across = complex(*from_location(transform.get_forward_vector())[:2]) * volume.extent.x
    return Pole(STOP_SIGN, x, y, trigger=(middle - across, middle + across))


def _values(state: Any, get_control: Any) -> tuple[float, ...]:
    transform = state.get_transform()
    velocity = state.get_velocity()
    location = transform.location
    yaw_rate = state.get_angular_velocity().z
    motion = (location.x, location.y, location.z, transform.rotation.yaw, velocity.x, velocity.y, yaw_rate)
    if get_control is None:
        return (*motion, math.nan, math.nan, math.nan)
    control = get_control()
    return (*motion, control.steer, control.throttle, control.brake)


def _bounds(handle: Any, kind: Kind) -> Bounds:
    box = handle.bounding_box
    bounds = Bounds(box.location.x, box.location.y, box.location.z, box.extent.x, box.extent.y, box.extent.z)
    return undo_spawn_yaw(bounds, box.rotation.yaw, handle.attributes) if kind == "obstacle" else bounds
