"""A map's lights and signs, with the lanes that they govern, and what else stands or is painted on it."""

import json
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

SignalKind = Literal["light", "stop", "yield", "speed_limit"]


class StopLine(NamedTuple):
    """Where a signal takes effect on one lane. Before a junction, that is the end of the lane that leads into it."""

    lane: int  # index into `Road.lanes`
    along: float  # m driven since the lane's start
    x: float  # m, the middle of the line
    y: float
    z: float
    heading: float  # rad, of the traffic that crosses it
    width: float  # m


class Signal(NamedTuple):
    """A traffic light or a sign."""

    id: str  # OpenDRIVE's
    kind: SignalKind
    x: float  # m, the foot of its pole
    y: float
    z: float
    heading: float  # rad, of the traffic that it faces
    limit: float  # m/s, of a speed limit; inf where one ends, and for the other kinds
    lanes: tuple[int, ...]  # that it governs, as indices into `Road.lanes`
    stop_lines: tuple[StopLine, ...]


class SignalController(NamedTuple):
    """The lights that are green together."""

    id: str
    name: str
    lights: list[str]


class Solid(NamedTuple):
    """A box that cannot be driven through: a pole, a building's wall, or a piece of a barrier."""

    id: str  # of the object that it is, or is a part of
    name: str
    x: float  # m, its centre
    y: float
    z: float  # m, its underside
    heading: float
    length: float
    width: float
    height: float


class Furniture(NamedTuple):
    signals: dict[str, Signal]
    groups: list[list[SignalController]]  # Each junction's take their turns in this order.
    crossings: list[list[list[float]]]  # the corners of each pedestrian crossing: x, y and z
    stated_limits: dict[int, list[list[float]]]  # by lane, from the map's <speed> records: `along` [m] and limit [m/s]


def packed(records: object) -> NDArray[np.uint8]:
    """As JSON, to lie among a map's tables until it is asked for."""
    return np.frombuffer(json.dumps(records).encode(), np.uint8)


def unpack_furniture(data: NDArray[np.uint8]) -> Furniture:
    signals, groups, crossings, limits = json.loads(data.tobytes())
    return Furniture(
        {key: _signal(values) for key, values in signals.items()},
        [list(map(SignalController._make, group)) for group in groups],
        crossings,
        {int(lane): steps for lane, steps in limits.items()},
    )


def unpack_solids(data: NDArray[np.uint8]) -> list[Solid]:
    return list(map(Solid._make, json.loads(data.tobytes())))


def _signal(values: list[Any]) -> Signal:
    *plain, lanes, lines = values
    return Signal._make([*plain, tuple(lanes), tuple(map(StopLine._make, lines))])
