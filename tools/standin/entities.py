"""The server's actors, in CARLA's own units, and their forms on the wire."""

import cmath
import math
import struct
from dataclasses import dataclass, field
from typing import Any

from carla_ssm.sources.carla.blueprints import Size
from carla_ssm.sources.carla.chassis import Physics, WheelPhysics
from tools.standin import catalogue
from tools.standin.car import STOCK_TYRES, Car
from tools.standin.catalogue import BOOLEAN, STRING
from tools.standin.drivetrain import CLUTCH, NEUTRAL_DAMPING, SHIFT_TIME

Vector = list[float]
RED, GREEN = 0, 2
BLANK_WHEEL = [3.5, 0.25, 70.0, 30.0, 1500.0, 3000.0, 2, 17, 1000, [0.0, 0.0, 0.0]]  # as reported with physics off


@dataclass
class Entity:
    id: int
    type_id: str
    attributes: dict[str, str] = field(default_factory=dict)
    parent: int = 0
    location: Vector = field(default_factory=lambda: [0.0] * 3)  # m; relative to the parent, if there is one
    rotation: Vector = field(default_factory=lambda: [0.0] * 3)  # degrees: pitch, yaw, roll
    velocity: Vector = field(default_factory=lambda: [0.0] * 3)  # m/s
    spin: Vector = field(default_factory=lambda: [0.0] * 3)  # degrees/s
    acceleration: Vector = field(default_factory=lambda: [0.0] * 3)
    box: Vector = field(default_factory=lambda: [0.0] * 6)  # m: centre, half sizes
    control: list[Any] = field(default_factory=lambda: [0.0, 0.0, 0.0, False, False, False, 0])
    physics: Physics | None = None  # Its wheels are in the actor's frame, unless it is replayed.
    tire_friction: float = STOCK_TYRES
    steer_exponent: float = 1.0
    wheel_torque: float = 0.0  # N·m, of the tyres on the road
    wheel_angles: Vector = field(default_factory=lambda: [0.0] * 4)  # degrees
    walking: Vector = field(default_factory=lambda: [0.0] * 2)  # m/s, the velocity that a walker has been given
    spawn_yaw: float = 0.0  # degrees
    mover: str = "nothing"  # with physics off; or "plant", "velocity" (scripted) or "recording"
    car: Car | None = None  # Made anew whenever its physics is switched on.
    signal: str = ""  # a light's or a sign's OpenDRIVE id
    trigger: Vector = field(default_factory=lambda: [0.0] * 6)  # its volume, as `box`
    light_state: int = GREEN  # a light's own, or the one that a vehicle has been told of
    at_light: int = 0  # the light in whose box a vehicle is
    is_frozen: bool = False

    @classmethod
    def of(cls, actor: int, type_id: str, attributes: dict[str, str], size: Size | None) -> "Entity":
        entity = cls(actor, type_id, attributes)
        if size:
            length, width, height = size
            centre = 0.0 if type_id.startswith("walker.") else height / 2
            entity.box = [0.0, 0.0, centre, length / 2, width / 2, height / 2]
        if entity.is_vehicle:
            entity.physics = catalogue.physics(type_id)
        if type_id.startswith(("vehicle.", "walker.")):
            entity.mover = "plant"
        return entity

    @property
    def foot(self) -> float:
        """The height of the bottom of its box [m]."""
        return self.location[2] + self.box[2] - self.box[5]

    @foot.setter
    def foot(self, height: float) -> None:
        self.location = [*self.location[:2], height - self.box[2] + self.box[5]]

    @property
    def has_physics(self) -> bool:
        """A recording with no physics in it plays as CARLA's own replay does, with physics off."""
        return self.mover != "nothing" and self.physics is not None

    def to_world(self, ahead: float, right: float, up: float) -> Vector:
        cos = math.cos(math.radians(self.rotation[1]))
        sin = math.sin(math.radians(self.rotation[1]))
        x, y, z = self.location
        return [x + ahead * cos - right * sin, y + ahead * sin + right * cos, z + up]

    def pose(self, parent: "Entity | None") -> Vector:
        """Location and rotation in the world."""
        if parent is None:
            return [*self.location, *self.rotation]
        pitch, yaw, roll = self.rotation
        return [*parent.to_world(*self.location), pitch, yaw + parent.rotation[1], roll]

    def state(self, parent: "Entity | None") -> bytes:
        """Its 119 bytes of an episode state."""
        motion = (*self.pose(parent), *self.velocity, *self.spin, *self.acceleration)
        control = [*self.control[:6], self.car.drivetrain.gear if self.car else self.control[6]]
        own = b""
        if self.is_vehicle:
            own = struct.pack("<3f3?ifB?IB", *control, 30.0, self.light_state, bool(self.at_light), self.at_light, 0)
        elif self.type_id.startswith("traffic."):
            own = struct.pack("<32s4fI?B", self.signal.encode(), 10, 3, 2, 0, 0, self.is_frozen, self.light_state)
        return struct.pack("<IB15f54s", self.id, 1, *motion, own)

    @property
    def is_vehicle(self) -> bool:
        return self.type_id.startswith("vehicle.")

    def wire_box(self) -> list[Any]:
        """CARLA turns a prop's half sizes, as a vector, by its yaw at spawn."""
        if self.type_id.startswith("traffic."):
            return [self.trigger[:3], self.trigger[3:], [0, 0, 0], 0]
        yaw = self.spawn_yaw if self.type_id.startswith("static.") else 0.0
        turned = complex(*self.box[3:5]) * cmath.rect(1.0, math.radians(yaw))
        return [self.box[:3], [abs(turned.real), abs(turned.imag), self.box[5]], [0, yaw, 0], 0]

    def wire(self, token: bytes = b"") -> list[Any]:
        kinds = {"true": BOOLEAN, "false": BOOLEAN}  # The client insists on this for `sticky_control`.
        typed = [[name, kinds.get(value, STRING), value] for name, value in self.attributes.items()]
        description = [0, self.type_id, typed]
        return [self.id, self.parent, description, self.wire_box(), b"", token]

    def wire_physics(self) -> list[Any]:
        physics = self.physics or catalogue.physics(self.type_id)
        wheels = [
            [
                self.tire_friction,
                0.25,
                wheel.max_steer,
                wheel.radius,
                wheel.brake_torque,
                0,
                3,
                20,
                3000,
                self._hub(wheel),
            ]
            for wheel in physics.wheels
        ]
        if not self.has_physics:
            wheels = [BLANK_WHEEL] * len(wheels)
        closed, wide_open = physics.engine_damping
        top = physics.max_rpm if physics.shift_points else physics.torque_curve[-1][0]  # A recording's are not read.
        engine = [physics.torque_curve, top, physics.engine_inertia, wide_open, closed, NEUTRAL_DAMPING]
        shifts = physics.shift_points or [(0.5, 0.65)] * len(physics.ratios)
        gearbox = [
            True,
            SHIFT_TIME,
            CLUTCH,
            1.0,
            [[ratio, *shift] for ratio, shift in zip(physics.ratios, shifts, strict=True)],
        ]
        body = [physics.mass, physics.drag_coefficient, [0, 0, 0]]
        return [*engine, *gearbox, *body, physics.steering_curve, wheels, False]

    def _hub(self, wheel: WheelPhysics) -> Vector:
        if self.mover == "recording":
            return list(wheel.position)
        return [100 * metres for metres in self.to_world(*(centimetres / 100 for centimetres in wheel.position))]
