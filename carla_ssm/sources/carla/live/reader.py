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
from carla_ssm.sources.carla.live.link import Diagnostics


class ActorHandle(NamedTuple):
    handle: Any  # carla.Actor
    body: ActorProfile


class Reading(NamedTuple):
    episode: int
    frame: int
    time: float  # s
    members: dict[int, ActorHandle]  # in the order of the rows; the same object for as long as nobody comes or goes
    values: NDArray[np.float64]  # (actors, 10), in CARLA's units


class Reader:
    def __init__(self, world: Any, remarks: Diagnostics) -> None:
        self._world = world
        self._remarks = remarks
        self._episode: int | None = None
        self._known: dict[int, ActorHandle | None] = {}  # None for what is no road user
        self._ids: list[int] = []
        self._members: dict[int, ActorHandle] = {}
        self._plan: list[tuple[int, Any]] = []  # each member's place in a snapshot, and its `get_control`

    def read(self, snapshot: Any) -> Reading:
        """Only the snapshot says who exists: the handle of an actor that another client destroyed still answers."""
        if self._episode not in (None, snapshot.id):
            self._known = {}
            self._ids = []
            self._members = {}
            self._plan = []
        self._episode = snapshot.id
        states = list(snapshot)
        ids = [state.id for state in states]
        if ids != self._ids:
            self._line_up(ids)
        values: list[float] = []
        for place, get_control in self._plan:
            values += _values(states[place], get_control)
        stamp = snapshot.timestamp
        return Reading(snapshot.id, stamp.frame, stamp.elapsed_seconds, self._members, np.reshape(values, (-1, 10)))

    def admit(self, handle: Any) -> ActorHandle | None:
        """Learn what does not change about an actor."""
        attributes = handle.attributes
        kind = kind_of(handle.type_id, attributes.get("base_type", ""))
        member = None
        if kind and not (kind == "obstacle" and handle.parent):  # A load cannot be hit by its carrier.
            bounds = self._remarks.attempt(lambda: bounds_of(handle.bounding_box), "sizes are estimated")
            label = Label(handle.type_id, attributes.get("role_name", ""))
            member = ActorHandle(handle, ActorProfile(label, kind, bounds, self._chassis(handle)))
        self._known[handle.id] = member
        return member

    def _line_up(self, ids: list[int]) -> None:
        if unseen := [actor for actor in ids if actor not in self._known]:
            for handle in self._world.get_actors(unseen):
                self.admit(handle)
        self._known = {actor: self._known.get(actor) for actor in ids}
        self._ids = ids
        members = {actor: member for actor in sorted(ids) if (member := self._known[actor])}
        if members.keys() != self._members.keys():
            self._members = members
        places = {actor: place for place, actor in enumerate(ids)}
        self._plan = [
            (places[actor], member.handle.get_control if isinstance(member.handle, carla.Vehicle) else None)
            for actor, member in members.items()
        ]

    def _chassis(self, handle: Any) -> Chassis | None:
        if not isinstance(handle, carla.Vehicle):
            return None
        physics = self._remarks.attempt(
            lambda: physics_of(handle.get_physics_control()), "typical masses and wheelbases stand in for CARLA's"
        )
        return Chassis.of(physics) if physics else None


def _values(state: Any, get_control: Any) -> tuple[float, ...]:
    transform = state.get_transform()
    velocity = state.get_velocity()
    place = transform.location
    spin = state.get_angular_velocity().z
    motion = (place.x, place.y, place.z, transform.rotation.yaw, velocity.x, velocity.y, spin)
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
    radius, place = (wheel.wheel_radius, wheel.location) if chaos else (wheel.radius, wheel.position)
    return WheelPhysics(wheel.max_steer_angle, radius, wheel.max_brake_torque, (place.x, place.y, place.z))
