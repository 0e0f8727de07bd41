"""The server's actors, in CARLA's own units, and their forms on the wire."""

import math
import struct
from dataclasses import dataclass, field
from typing import Any

from carla_ssm.sources.carla.blueprints import kind_of, size_of
from carla_ssm.sources.carla.chassis import DEFAULT_STEERING, Physics, WheelPhysics

Vector = list[float]
BOOLEAN, INTEGER, REAL, STRING = range(1, 5)  # attribute types

BLUEPRINTS = (
    *("vehicle.tesla.model3", "vehicle.lincoln.mkz_2020", "vehicle.audi.tt", "vehicle.audi.a2"),
    *("vehicle.carlamotors.carlacola", "vehicle.carlamotors.european_hgv", "vehicle.yamaha.yzf"),
    *("vehicle.diamondback.century", "walker.pedestrian.0001", "static.prop.streetbarrier", "static.prop.dirtdebris01"),
    *("sensor.other.collision", "sensor.camera.rgb"),
)
_CAMERA = {"image_size_x": (INTEGER, "800"), "image_size_y": (INTEGER, "600"), "fov": (REAL, "90")}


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
    wheel_torque: float = 0.0  # N·m, of the tyres on the road
    wheel_angles: Vector = field(default_factory=lambda: [0.0] * 4)  # degrees
    mover: str = "plant"  # or "nothing" (physics off), "velocity" (scripted), "recording"
    moved: bool = True  # by a client, since the plant last saw it

    @classmethod
    def of(cls, actor: int, type_id: str, attributes: dict[str, str]) -> "Entity":
        entity = cls(actor, type_id, attributes)
        kind = kind_of(type_id)
        if kind:
            length, width, height = size_of(type_id, kind)
            entity.box = [0.0, 0.0, 0.0 if kind == "walker" else height / 2, length / 2, width / 2, height / 2]
        if type_id.startswith("vehicle."):
            entity.physics = _physics(two_wheels=entity.box[4] < 0.5)
        return entity

    def to_world(self, ahead: float, right: float, up: float) -> Vector:
        cos = math.cos(math.radians(self.rotation[1]))
        sin = math.sin(math.radians(self.rotation[1]))
        x, y, z = self.location
        return [x + ahead * cos - right * sin, y + ahead * sin + right * cos, z + up]

    def state(self) -> bytes:
        """Its 119 bytes of an episode state."""
        motion = (*self.location, *self.rotation, *self.velocity, *self.spin, *self.acceleration)
        driving = struct.pack("<3f3?ifB?IB", *self.control, 30.0, 2, False, 0, 0) if self.is_vehicle else b""
        return struct.pack("<IB15f54s", self.id, 1, *motion, driving)

    @property
    def is_vehicle(self) -> bool:
        return self.type_id.startswith("vehicle.")

    def wire_box(self) -> list[Any]:
        return [self.box[:3], self.box[3:], [0, 0, 0], 0]

    def wire(self, token: bytes = b"") -> list[Any]:
        kinds = {"true": BOOLEAN, "false": BOOLEAN}  # The client insists on this for `sticky_control`.
        typed = [[name, kinds.get(value, STRING), value] for name, value in self.attributes.items()]
        description = [0, self.type_id, typed]
        return [self.id, self.parent, description, self.wire_box(), b"", token]

    def wire_physics(self) -> list[Any]:
        if (physics := self.physics) is None:
            raise LookupError(f"actor {self.id} has no physics control")
        wheels = [
            [3.5, 0.25, wheel.max_steer, wheel.radius, wheel.brake_torque, 0, 3, 20, 3000, self._hub(wheel)]
            for wheel in physics.wheels
        ]
        engine = [physics.torque_curve, 15000, physics.engine_inertia, 0.15, 2.0, 0.35, True, 0.5, 10.0]
        gears = [[ratio, 0.5, 0.65] for ratio in physics.ratios]
        body = [physics.mass, physics.drag_coefficient, [0, 0, 0]]
        return [*engine, 1.0, gears, *body, physics.steering_curve, wheels, False]

    def _hub(self, wheel: WheelPhysics) -> Vector:
        if self.mover == "recording":
            return list(wheel.position)
        return [100 * metres for metres in self.to_world(*(centimetres / 100 for centimetres in wheel.position))]


def _physics(two_wheels: bool) -> Physics:
    """A Model 3, with its brakes doubled to stop as hard as CARLA's cars do. The two-wheeler is made up."""
    axles, side, mass = ((55.0, -55.0), 0.0, 120.0) if two_wheels else ((161.85, -138.65), 83.35, 1845.0)
    scale = mass / 1845
    wheels = [
        WheelPhysics(70.0 * (ahead > 0), 37.0, 1400.0 * scale, (ahead, right, 37.0))
        for ahead in axles
        for right in (-side, side)
    ]
    torque = [(0.0, 743.0 * scale), (9000.0, 743.0 * scale), (15000.0, 502.0 * scale)]
    return Physics(mass, 0.15, wheels, DEFAULT_STEERING, torque, [9.0])


def definitions() -> list[Any]:
    def attributes(type_id: str) -> list[Any]:
        values = {"role_name": (STRING, "autopilot"), **(_CAMERA if "camera" in type_id else {})}
        return [[name, kind, value, [value], True, False] for name, (kind, value) in values.items()]

    return [[uid, name, name.replace(".", ","), attributes(name)] for uid, name in enumerate(BLUEPRINTS, 1)]
