"""Reading one snapshot. A new actor costs up to two blocking calls, once; after that, nothing blocks."""

import math
from typing import Any, NamedTuple

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Label
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.bodies import ActorProfile, Bounds
from carla_ssm.sources.carla.chassis import Chassis, Physics, WheelPhysics, chaos_physics
from carla_ssm.sources.carla.conversion import READING_SIZE
from carla_ssm.sources.carla.live.link import Diagnostics


class ActorHandle(NamedTuple):
    handle: Any  # carla.Actor
    profile: ActorProfile


class Reading(NamedTuple):
    episode: int
    frame: int
    time: float  # s
    actors: dict[int, ActorHandle]  # in the order of the rows; the same object for as long as nobody comes or goes
    values: NDArray[np.float64]  # (actors, 10), in CARLA's units


class Reader:
    def __init__(self, world: Any, diagnostics: Diagnostics) -> None:
        self._world = world
        self._diagnostics = diagnostics
        self._episode: int | None = None
        self._known: dict[int, ActorHandle | None] = {}  # None for what is no road user
        self._ids: list[int] = []
        self._actors: dict[int, ActorHandle] = {}
        self._plan: list[tuple[int, Any]] = []  # each actor's index in a snapshot, and its `get_control`

    def read(self, snapshot: Any) -> Reading:
        """Only the snapshot says who exists: the handle of an actor that another client destroyed still answers."""
        if self._episode not in (None, snapshot.id):
            self._known = {}
            self._ids = []
            self._actors = {}
            self._plan = []
        self._episode = snapshot.id
        states = list(snapshot)
        ids = [state.id for state in states]
        if ids != self._ids:
            self._update_actors(ids)
        values: list[float] = []
        for index, get_control in self._plan:
            values += _values(states[index], get_control)
        stamp = snapshot.timestamp
        return Reading(
            snapshot.id, stamp.frame, stamp.elapsed_seconds, self._actors, np.reshape(values, (-1, READING_SIZE))
        )

    def register(self, handle: Any) -> ActorHandle | None:
        """Learn what does not change about an actor."""
        attributes = handle.attributes
        kind = kind_of(handle.type_id, attributes.get("base_type", ""))
        known = None
        if kind and not (kind == "obstacle" and handle.parent):  # A load cannot be hit by its carrier.
            bounds = self._diagnostics.attempt(lambda: bounds_of(handle.bounding_box), "sizes are estimated")
            label = Label(handle.type_id, attributes.get("role_name", ""))
            known = ActorHandle(handle, ActorProfile(label, kind, bounds, self._chassis(handle)))
        self._known[handle.id] = known
        return known

    def _update_actors(self, ids: list[int]) -> None:
        if unseen := [actor for actor in ids if actor not in self._known]:
            for handle in self._world.get_actors(unseen):
                self.register(handle)
        self._known = {actor: self._known.get(actor) for actor in ids}
        self._ids = ids
        actors = {actor: known for actor in sorted(ids) if (known := self._known[actor])}
        if actors.keys() != self._actors.keys():
            self._actors = actors
        indices = {actor: index for index, actor in enumerate(ids)}
        self._plan = [
            (indices[actor], known.handle.get_control if isinstance(known.handle, carla.Vehicle) else None)
            for actor, known in actors.items()
        ]

    def _chassis(self, handle: Any) -> Chassis | None:
        if not isinstance(handle, carla.Vehicle):
            return None
        physics = self._diagnostics.attempt(
            lambda: physics_of(handle.get_physics_control()), "typical masses and wheelbases stand in for CARLA's"
        )
        return Chassis.of(physics) if physics else None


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


def bounds_of(box: Any) -> Bounds:
    centre = box.location
    extent = box.extent
    return Bounds(centre.x, centre.y, centre.z, extent.x, extent.y, extent.z)


def physics_of(control: Any) -> Physics:
    """A `carla.VehiclePhysicsControl`. 0.10.0 renamed most of its fields."""
    chaos = hasattr(control, "forward_gear_ratios")
    gears = control.forward_gear_ratios if chaos else [gear.ratio for gear in control.forward_gears]
    physics = Physics(
        control.mass,
        control.drag_coefficient,
        [_wheel(wheel, chaos) for wheel in control.wheels],
        [(point.x, point.y) for point in control.steering_curve],
        [(point.x, point.y) for point in control.torque_curve],
        [gear * control.final_ratio for gear in gears],
        0.0 if chaos else control.moi,
    )
    if chaos:
        return chaos_physics(physics, control.drag_area, control.max_torque * control.transmission_efficiency)
    return physics


def _wheel(wheel: Any, chaos: bool) -> WheelPhysics:
    radius = wheel.wheel_radius if chaos else wheel.radius
    location = wheel.location if chaos else wheel.position
    return WheelPhysics(wheel.max_steer_angle, radius, wheel.max_brake_torque, (location.x, location.y, location.z))
