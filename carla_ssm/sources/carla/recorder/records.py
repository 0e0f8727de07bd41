"""The layouts inside the recorder's packets. Where releases differ, the one that fills the packet exactly is right."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.carla.chassis import Physics, WheelPhysics, chaos_physics

Item = TypeVar("Item")

LONGEST_LIST = 4096  # wheels, gears or points of a curve

# An id and two vectors: location and rotation, linear and angular velocity, or a box's centre and half sizes.
# 0.10.0 has f64.
PAIR = tuple(np.dtype([("id", "<u4"), ("values", real, (6,))]) for real in ("<f4", "<f8"))
REMOVAL = np.dtype([("id", "<u4")])
LINK = np.dtype([("id", "<u4"), ("parent", "<u4")])
RECORDED_COLLISION = np.dtype([("serial", "<u4"), ("id", "<u4"), ("other", "<u4"), ("heroes", "u1", (2,))])
RECORDED_LIGHT = np.dtype([("id", "<u4"), ("frozen", "u1"), ("elapsed", "<f4"), ("state", "u1")])
RECORDED_CONTROL = np.dtype([("id", "<u4"), ("values", "<f4", (3,)), ("hand_brake", "u1"), ("gear", "<i4")])


class Damage(Exception):
    """The bytes fit no known layout."""


class Added(NamedTuple):
    id: int
    pose: tuple[float, ...]  # cm and degrees: x, y, z, roll, pitch, yaw
    blueprint: str
    attributes: dict[str, str]


class _Cursor:
    def __init__(self, body: bytes) -> None:
        self.body = body
        self.offset = 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from("<" + layout, self.body, self.offset)
        self.offset += struct.calcsize("<" + layout)
        return values

    def text(self) -> str:
        (length,) = self.take("H")
        return bytes(self.take(f"{length}s")[0]).decode("utf-8", "replace")

    def items(self, layout: str) -> list[Any]:
        (count,) = self.take("I")
        if count > LONGEST_LIST:
            raise struct.error
        return [self.take(layout) for _ in range(count)]


def frame_start(body: bytes) -> tuple[int, float]:
    """The frame's number and its elapsed time. Its duration is no use: that is the time to the next frame."""
    if len(body) != 24:
        raise Damage("a frame's header is malformed")
    number, _, elapsed = struct.unpack("<Qdd", body)
    return number % 2**63, elapsed


def table(body: bytes, layouts: Sequence[np.dtype[np.void]]) -> NDArray[np.void]:
    count = int.from_bytes(body[:2], "little")
    for layout in layouts:
        if len(body) == 2 + count * layout.itemsize:
            return np.frombuffer(body, layout, offset=2)
    raise Damage("a packet's size does not match its count")


def additions(body: bytes) -> list[Added]:
    added = _first_fit(body, [partial(_addition, real=real) for real in "fd"])
    if added is None:
        raise Damage("the list of new actors is malformed")
    return added


def physics(body: bytes) -> dict[int, Physics]:
    """Empty for an unknown layout: a run is still of use without masses and wheelbases."""
    return dict(_first_fit(body, [partial(_physx, stiffness=12), partial(_physx, stiffness=0), partial(_chaos)]) or [])


def _first_fit(body: bytes, readers: Sequence[Callable[[_Cursor], Item]]) -> list[Item] | None:
    for read in readers:
        cursor = _Cursor(body)
        with suppress(struct.error):
            items = [read(cursor) for _ in range(cursor.take("H")[0])]
            if cursor.offset == len(body):
                return items
    return None


def _addition(cursor: _Cursor, real: str) -> Added:
    actor, *pose = cursor.take(f"Ix6{real}4x")
    blueprint = cursor.text()
    attributes = {}
    for _ in range(cursor.take("H")[0]):
        cursor.take("x")
        name = cursor.text()
        attributes[name] = cursor.text()
    return Added(actor, tuple(pose), blueprint, attributes)


def _physx(cursor: _Cursor, stiffness: int) -> tuple[int, Physics]:
    """`stiffness` is the bytes of tyre stiffness in each wheel; early releases have none."""
    actor, inertia, final_ratio, mass, drag = cursor.take("I4xf12xx4xfff12x")
    torque = cursor.items("2f")
    gears = cursor.items("f8x")
    steering = cursor.items("2f")
    wheels = [WheelPhysics(*wheel[:3], wheel[3:]) for wheel in cursor.items(f"8x3f4x{stiffness}x3f")]  # type: ignore[call-arg]
    return actor, Physics(mass, drag, wheels, steering, torque, [gear * final_ratio for (gear,) in gears], inertia)


def _chaos(cursor: _Cursor) -> tuple[int, Physics]:
    """0.10.0 writes each wheel as 208 bytes of raw memory, pointers and padding included."""
    actor, peak_torque, final_ratio, efficiency, mass, drag, area = cursor.take("If20xx4xx4xf8xfff12x12xf12x8xx")
    torque = cursor.items("2f")
    gears = cursor.items("f")
    _ = cursor.items("f")
    steering = cursor.items("2f")
    images = cursor.items("16xf28xf104xf48x")
    wheels = [WheelPhysics(max_steer, radius, brake, (0.0, 0.0, 0.0)) for radius, max_steer, brake in images]
    unscaled = Physics(mass, drag, wheels, steering, torque, [gear * final_ratio for (gear,) in gears])
    return actor, chaos_physics(unscaled, area, peak_torque * efficiency)
