"""A `Situation` for compiled code. It is built from addresses on every call, and what a model does not read is free."""

import math
from dataclasses import fields
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from carla_ssm.jit import Record
from carla_ssm.motion.forecast.segments import SEGMENT, TRACK, Forecast, state_at
from carla_ssm.motion.user.building import constructor_of, helper
from carla_ssm.motion.user.layout import Layout
from carla_ssm.motion.user.structs import struct
from carla_ssm.scene import ACTOR, KINDS, Dynamics

CONTEXT = np.dtype(
    [
        ("size", "<i8"),  # of the state
        ("width", "<i8"),  # of the inputs
        ("row", "<i8"),  # of the actor in the scene
        ("time", "<f8"),  # of the scene
        *((name, "<i8") for name in ("rows", "tracks", "segments", "numbers")),  # addresses
        *((name, "<i8") for name in ("row_count", "segment_count", "number_count")),
    ]
)

_BALANCE = [each.name for each in fields(Dynamics)]
_dynamics, _ = constructor_of(Layout().describe(Dynamics(), [*_BALANCE, "accel", "torque"])[0])
_shape = struct(["length", "width"], {})
_actor = struct(
    [
        *("x", "y", "z", "heading", "speed", "id", "kind", "accel", "steer", "wheelbase", "curvature", "slip"),
        *("mass", "height", "grade", "shape", "torque", "dynamics", "throttle", "brake"),
    ],
    {},
)


@intrinsic  # type: ignore[untyped-decorator]
def pointer(_: Any, _address: Any) -> Any:
    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], target.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@helper
def context_at(address: int) -> Record:
    return carray(pointer(address), 1, CONTEXT)[0]


@helper
def _row(context: Record, index: int) -> Record:
    return carray(pointer(context.rows), context.row_count, ACTOR)[index]


@helper
def _index_of(context: Record, actor_id: int) -> int:
    for index in range(context.row_count):
        if _row(context, index).id == actor_id:
            return index
    raise KeyError


@helper
def _posed(row: Record, x: float, y: float, z: float, heading: float, speed: float) -> Any:
    """The Actor of a row, in this state."""
    curvature = math.tan(row.steer) / row.wheelbase if row.wheelbase else math.nan
    torque = row.torque if row.has_torque else None
    balance = (row.mass, row.wheel_radius, row.drag_area, row.rolling, row.air_density)
    dynamics = _dynamics(balance) if row.has_torque else None
    throttle = None if math.isnan(row.throttle) else row.throttle
    brake = None if math.isnan(row.brake) else row.brake
    motion = (
        x,
        y,
        z,
        heading,
        speed,
        row.id,
        KINDS[row.kind],
        row.accel,
        row.steer,
        row.wheelbase,
        curvature,
        row.slip,
    )
    body = (row.mass, row.height, row.grade, _shape((row.length, row.width)))
    return _actor((*motion, *body, torque, dynamics, throttle, brake))


@helper
def _present(context: Record, index: int) -> Any:
    row = _row(context, index)
    return _posed(row, row.x, row.y, row.z, row.heading, row.speed)


def _by_id(self: Any, actor_id: int) -> Any:
    context = context_at(self._context)
    return _present(context, _index_of(context, actor_id))


def _predicted(self: Any, actor_id: int, time: float) -> Any:
    context = context_at(self._context)
    index = _index_of(context, actor_id)
    segments = carray(pointer(context.segments), context.segment_count, SEGMENT)
    tracks = carray(pointer(context.tracks), context.row_count, TRACK)
    x, y, z, heading, speed, _, _ = state_at(Forecast(segments, tracks), index, float(time))
    return _posed(_row(context, index), x, y, z, heading, speed)


_scene = struct(["_context", "time"], {"__getitem__": _by_id})
_situation = struct(["_context", "actor", "scene"], {"predicted": _predicted})


@helper
def situation_at(address: int) -> Any:
    context = context_at(address)
    return _situation((address, _present(context, context.row), _scene((address, context.time))))
