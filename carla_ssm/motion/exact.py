"""Forecasts of whole scenes by the built-in models, in one compiled pass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.focus import SLICES, SUBSLICES, last_meeting, sweep_focus
from carla_ssm.motion.forecast import NOWHERE, SEGMENT, TRACK, Forecast, Rectangle
from carla_ssm.motion.ground import ground_under, set_level
from carla_ssm.motion.held import PathPoint, hold_from, path_point, stand
from carla_ssm.motion.lane import follow_lane
from carla_ssm.motion.segments import (
    MOST_STEPS,
    has_room,
    is_readable,
    path_curvature,
    set_heights,
    set_shape,
    with_room,
)
from carla_ssm.road import Road
from carla_ssm.road.tables import NO_NETWORK, Network
from carla_ssm.scene.actor import OBSTACLE


class Assumptions(NamedTuple):
    horizon: float  # s
    along_lanes: bool = False
    push_time: float = math.inf  # s; see `hold`
    drift_time: float = 0.0  # s; see `follow_lane`


Assumed = tuple[float, bool, float, float]  # the same without names, which numba would read at every call


class _Filled(NamedTuple):
    turn: int  # tracks written
    used: int  # segments written
    whole: Rectangle  # around the focus


def network_of(road: Road | None) -> Network:
    return road.tables.network if road else NO_NETWORK


def exact_forecast(rows: NDArray[np.void], road: Road | None, assumptions: Assumptions, focus: int = -1) -> Forecast:
    """Given a row to focus on, the others are worked out only as far as they may come near that one.

    One that never can gets only its present state. One that has passed for good stops following the road's grade.
    """
    steepest = road.steepest if road else 0.0
    return Forecast(*_forecast(rows, network_of(road), steepest, assumptions[:], focus))


def at_constant_velocity(rows: NDArray[np.void]) -> NDArray[np.void]:
    """A copy with no steering or acceleration. Multiplying keeps a nan, so what was unreadable stays so."""
    steady: NDArray[np.void] = copy_rows(rows)
    with np.errstate(invalid="ignore"):
        steady["accel"] = 0 * np.where(rows["has_torque"], rows["torque"], rows["accel"])
        steady["steer"] *= 0
    steady["has_torque"] = False
    return steady


@allocating_kernel
def copy_rows(rows: Rows) -> Rows:
    """NumPy copies a structured array field by field, which takes ten times as long."""
    copy = np.empty(len(rows), rows.dtype)
    for index in range(len(rows)):
        copy[index] = rows[index]
    return copy


@allocating_kernel
def _forecast(rows: Rows, network: Network, steepest: float, assumed: Assumed, focus: int) -> tuple[Rows, Rows]:
    room = MOST_STEPS + 100
    for actor in rows:
        room += 12 if actor.has_torque else 4  # Usually enough. A torque needs a step for each change of grade.
    segments = np.empty(room, SEGMENT)
    tracks = np.empty(len(rows), TRACK)
    slices = np.empty((SLICES * (1 + SUBSLICES), 4))
    filled = _Filled(0, 0, NOWHERE)
    while filled.turn < len(rows):
        segments = with_room(segments, filled.used)
        filled = _fill(rows, network, steepest, Assumptions(*assumed), focus, segments, tracks, slices, filled)
    return segments[: filled.used], tracks


@subroutine
def _fill(
    rows: Rows,
    network: Network,
    steepest: float,
    assumptions: Assumptions,
    focus: int,
    segments: Rows,
    tracks: Rows,
    slices: NDArray[np.float64],
    filled: _Filled,
) -> _Filled:
    """Write further tracks, for as long as the segments have room."""
    turn, used, whole = filled
    while turn < len(rows) and has_room(segments, used):
        index = focus_first(turn, focus)
        actor = rows[index]
        track = tracks[index]
        set_shape(track, actor.length, actor.width, actor.height, actor.circles)
        track.first = used
        if is_readable(actor):
            point = path_point(actor.x, actor.y, actor.heading, actor.slip)
            until = assumptions.horizon
            if focus not in (-1, index):
                until = last_meeting(
                    actor, point, track.reach, network, steepest, until, assumptions.along_lanes, whole, slices
                )
            used = _write(actor, track, point, network, assumptions, until, segments, used)
        track.end = used
        if index == focus:
            whole = sweep_focus(segments, track, slices)
        turn += 1
    return _Filled(turn, used, whole)


@inlined
def focus_first(turn: int, focus: int) -> int:
    """The row to work on at each turn: the focus, and then the others in their order."""
    if turn > focus:
        return turn
    return focus if turn == 0 else turn - 1


@inlined
def _write(
    actor: Record,
    track: Record,
    point: PathPoint,
    network: Network,
    assumptions: Assumptions,
    until: float,
    segments: Rows,
    used: int,
) -> int:
    """Write an actor's segments, and return their end. They matter up to `until` [s]; at 0, only its state does."""
    horizon, along_lanes, push_time, drift_time = assumptions
    has_map = len(network.lanes) > 0
    if until > 0 or actor.kind == OBSTACLE or not has_map:  # The map is asked only where it counts.
        ground = ground_under(actor, network, point.cos, point.sin)
        set_level(track, actor, network, ground)
        if until > 0 and along_lanes and has_map:
            end = follow_lane(actor, network, horizon, push_time, drift_time, segments, used)
            if end > used:
                return end
        if until > 0:
            curvature = path_curvature(actor)
            return hold_from(actor, point, ground, network, curvature, horizon, until, push_time, segments, used)
    stand(segments[used], point, 0.0, 0.0)
    set_heights(segments[used], actor.z, actor.z, actor.z)
    return used + 1
