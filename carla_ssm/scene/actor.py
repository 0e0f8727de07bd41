"""One road user: as an object for people, and as a row of the array that the kernels read."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, NamedTuple, Protocol, get_args

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.packing import Byte, dtype_of
from carla_ssm.scene import forces
from carla_ssm.scene.checks import require_number
from carla_ssm.scene.shapes import Box, Circle, Circles, Shape

REST_SPEED = 0.1  # m/s. Slower than this, only forward acceleration moves an actor
WHEELBASE_SHARE = 0.6  # of the length, where the wheelbase is not known


class _OnRoad(float):
    """The default z. It equals zero, but can be told apart from a height of zero that was given."""

    def __reduce__(self) -> str:
        return "ON_ROAD"


ON_ROAD = _OnRoad()

Kind = Literal["vehicle", "cyclist", "walker", "obstacle"]
KINDS: tuple[Kind, ...] = get_args(Kind)
VEHICLE, CYCLIST, WALKER, OBSTACLE = range(len(KINDS))  # as the rows hold them


class ActorRow(Protocol):
    """An actor as a Scene holds it, and as the kernels read it."""

    id: int
    x: float  # m, the centre of the shape
    y: float  # m
    z: float  # m, the ground under the actor
    heading: float  # rad, positive to the left
    speed: float  # m/s along heading + slip, negative in reverse
    accel: float  # m/s², the rate of change of the signed speed
    steer: float  # rad, the bicycle angle
    wheelbase: float  # m
    slip: float  # rad
    length: float  # m, overall, for every kind of shape
    width: float  # m; for circles, their diameter
    height: float  # m
    mass: float  # kg; inf for what cannot be moved
    grade: float  # rad, positive uphill along the heading
    torque: float  # N·m at the wheels; counts only where has_torque is set
    wheel_radius: float  # m
    drag_area: float  # m², Cd·S
    rolling: float  # rolling resistance coefficient
    air_density: float  # kg/m³
    throttle: float  # 0 to 1; nan where the source has no pedals
    brake: float  # 0 to 1; nan likewise
    kind: Byte  # index into KINDS
    circles: Byte  # 0 for a box, else how many circles fill the length
    has_torque: bool  # the force balance replaces accel
    torque_estimated: bool  # derived from the motion rather than measured or commanded
    size_estimated: bool  # taken from the blueprint or kind rather than measured
    z_omitted: bool  # no height was given: while z is 0, the actor stands on the road, wherever that is
    coupling: Byte  # a number that a tractor shares with its trailers; 0 for an actor on its own


ACTOR = dtype_of(ActorRow)


class Typical(NamedTuple):
    """What stands in for a size [m] or mass [kg] that a source does not give."""

    length: float
    width: float
    height: float
    mass: float


TYPICAL: dict[Kind, Typical] = {
    "vehicle": Typical(4.6, 1.9, 1.5, 1500.0),
    "cyclist": Typical(1.7, 0.6, 1.7, 90.0),
    "walker": Typical(0.5, 0.5, 1.8, 75.0),
    "obstacle": Typical(1.0, 1.0, 1.0, math.inf),
}


class Label(NamedTuple):
    """An actor's blueprint or scenario name, and its role, such as `hero`."""

    name: str = ""
    role: str = ""


@dataclass(frozen=True, slots=True)
class Dynamics:
    """The constants of the longitudinal force balance. The defaults are a mid-size car's.

    `mass` is in kg, `wheel_radius` in m and `air_density` in kg/m³. `drag_area` is the drag coefficient times the
    frontal area [m²], and `rolling` is the coefficient of rolling resistance.
    """

    mass: float = 1500.0  # kg
    wheel_radius: float = 0.33  # m
    drag_area: float = 0.7  # m², Cd·S
    rolling: float = 0.015
    air_density: float = 1.2  # kg/m³

    def __post_init__(self) -> None:
        for field in fields(self):
            require_number(field.name, getattr(self, field.name))
        if self.mass <= 0 or self.wheel_radius <= 0:
            raise InputError(f"mass and wheel_radius must be positive: {self}")
        if self.drag_area < 0 or self.rolling < 0 or self.air_density < 0:
            raise InputError(f"drag_area, rolling and air_density cannot be negative: {self}")

    def accel(self, torque: float, speed: float, grade: float = 0.0) -> float:
        """The acceleration [m/s²] that a wheel torque [N·m] gives: traction less drag, rolling and grade."""
        return forces.traction(self, torque) - self._resistance(speed, grade)

    def torque(self, accel: float, speed: float, grade: float = 0.0) -> float:
        """The wheel torque [N·m] that gives an acceleration [m/s²]."""
        return forces.wheel_torque(self, accel + self._resistance(speed, grade))

    def _resistance(self, speed: float, grade: float) -> float:
        direction = 1.0 if speed >= 0 else -1.0
        return forces.resistance(self, speed, direction, math.cos(grade), math.sin(grade))


_CAR = Dynamics()


@dataclass(frozen=True, slots=True)
class Actor:
    """A road user at one instant, in SI units and radians. What is left as None takes a value typical of its `kind`.

    `x` and `y` are the centre of the `shape`, and `z` is the ground under it. The centre moves along `heading` plus
    `slip`, on a path of curvature tan(`steer`) / `wheelbase`. Angles are positive to the left, `grade` is positive
    uphill, and `speed` is negative in reverse. With a wheel `torque`, the force balance of `dynamics` replaces `accel`.
    `mass` counts unless `dynamics` has been given a mass of its own.
    """

    id: int
    x: float
    y: float
    heading: float = 0.0
    speed: float = 0.0
    shape: Shape | None = None
    _: KW_ONLY
    z: float = ON_ROAD
    accel: float = 0.0
    steer: float = 0.0
    wheelbase: float | None = None
    kind: Kind = "vehicle"
    slip: float = 0.0
    mass: float | None = None
    height: float | None = None
    torque: float | None = None
    grade: float = 0.0
    dynamics: Dynamics | None = None
    throttle: float | None = None
    brake: float | None = None
    name: str = ""
    role: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.id, int | np.integer) and not (isinstance(self.id, float) and self.id.is_integer()):
            raise InputError(f"an actor's id is a whole number, not {self.id!r}; words go in its name")
        if self.kind not in KINDS:
            raise InputError(f"actor {self.id}: kind must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if not isinstance(self.shape, Box | Circle | Circles | None):
            raise InputError(
                f"actor {self.id}: shape must be Box(length, width), a Circle or Circles, not {self.shape!r:.60}"
            )
        if not isinstance(self.dynamics, Dynamics | None):
            raise InputError(f"actor {self.id}: dynamics must be a Dynamics, not {self.dynamics!r:.60}")

    @property
    def curvature(self) -> float:
        """Of the path [1/m], positive to the left."""
        length = self.shape.length if self.shape else TYPICAL[self.kind].length
        return math.tan(self.steer) / _given(self.wheelbase, WHEELBASE_SHARE * length)


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def to_row(actor: Actor) -> tuple[Any, ...]:
    """The actor's values in the order of `ACTOR`."""
    typical = TYPICAL[actor.kind]
    shape = _sized_shape(actor.shape, typical)
    dynamics = actor.dynamics or _CAR
    return (
        actor.id,
        actor.x,
        actor.y,
        actor.z,
        actor.heading,
        actor.speed,
        actor.accel,
        actor.steer,
        _given(actor.wheelbase, WHEELBASE_SHARE * shape.length),
        actor.slip,
        shape.length,
        shape.width,
        _given(actor.height, typical.height),
        _given(actor.mass, typical.mass) if dynamics.mass == _CAR.mass else dynamics.mass,
        actor.grade,
        _given(actor.torque, math.nan),
        dynamics.wheel_radius,
        dynamics.drag_area,
        dynamics.rolling,
        dynamics.air_density,
        _given(actor.throttle, math.nan),
        _given(actor.brake, math.nan),
        KINDS.index(actor.kind),
        _circle_count(shape),
        actor.torque is not None,  # has_torque
        False,  # torque_estimated
        shape is not actor.shape,  # size_estimated
        actor.z is ON_ROAD,  # z_omitted
        0,  # coupling
    )


def _sized_shape(shape: Shape | None, typical: Typical) -> Shape:
    """The shape itself, or a box with typical sizes in place of missing ones."""
    if shape is None:
        return Box(typical.length, typical.width)
    if shape.length == 0 or shape.width == 0:
        return Box(shape.length or typical.length, shape.width or typical.width)
    return shape


def _circle_count(shape: Shape) -> int:
    if isinstance(shape, Circles):
        return shape.count
    return 1 if isinstance(shape, Circle) else 0


def from_row(row: np.void, label: Label) -> Actor:
    """The inverse of `to_row`."""
    value = dict(zip(ACTOR.names or (), row.item(), strict=True))
    copied = ("id", "x", "y", "heading", "speed", "accel", "steer", "wheelbase", "slip", "mass", "height", "grade")
    balance = [value[name] for name in ("mass", "wheel_radius", "drag_area", "rolling", "air_density")]
    return Actor(
        **{name: value[name] for name in copied},
        z=ON_ROAD if value["z_omitted"] and value["z"] == 0 else value["z"],
        shape=_shape(value["length"], value["width"], value["circles"]),
        kind=KINDS[value["kind"]],
        torque=value["torque"] if value["has_torque"] else None,
        dynamics=Dynamics(*balance) if value["has_torque"] else None,
        throttle=None if math.isnan(value["throttle"]) else value["throttle"],
        brake=None if math.isnan(value["brake"]) else value["brake"],
        name=label.name,
        role=label.role,
    )


def _shape(length: float, width: float, circles: int) -> Shape:
    if circles == 0:
        return Box(length, width)
    if circles == 1:
        return Circle(width / 2)
    return Circles(width / 2, circles, (length - width) / (circles - 1))
