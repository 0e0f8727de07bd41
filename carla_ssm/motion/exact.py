"""Forecasts of whole scenes by the built-in models, in one compiled pass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast import NOWHERE, SEGMENT, TRACK, Forecast, Rectangle, overlap, swept, union
from carla_ssm.motion.held import begin, hold, moved, place_of
from carla_ssm.motion.lane import follow_lane
from carla_ssm.motion.segments import is_readable, path_curvature, set_arc, set_heights, set_shape, with_room
from carla_ssm.motion.speed import furthest, set_off
from carla_ssm.road import Road
from carla_ssm.road.tables import NO_NETWORK, Network


class Assumptions(NamedTuple):
    horizon: float  # s
    along_lanes: bool = False
    push_time: float = math.inf  # s; see `hold`
    drift_time: float = 0.0  # s; see `follow_lane`


def network_of(road: Road | None) -> Network:
    return road.tables.network if road else NO_NETWORK


def exact_forecast(rows: NDArray[np.void], road: Road | None, assumptions: Assumptions, focus: int = -1) -> Forecast:
    """Given a row to focus on, an actor that cannot come near that one gets only its present state."""
    return Forecast(*_forecast(rows, network_of(road), road.steepest if road else 0.0, assumptions, focus))


def at_constant_velocity(rows: NDArray[np.void]) -> NDArray[np.void]:
    """A copy with no steering or acceleration. Multiplying keeps a nan, so what was unreadable stays so."""
    steady = copy_rows(rows)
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
def _forecast(rows: Rows, network: Network, steepest: float, assumptions: Assumptions, focus: int) -> tuple[Rows, Rows]:
    segments, tracks, used = np.empty(4 * len(rows) + 1100, SEGMENT), np.empty(len(rows), TRACK), 0
    region = (-math.inf, -math.inf, math.inf, math.inf)
    for place in range(len(rows)):
        index = focus if place == 0 and focus > 0 else place - (place <= focus and place > 0)  # The focus goes first.
        segments = with_room(segments, used)
        used = _write(rows[index], network, steepest, assumptions, region, segments, used, tracks[index])
        if index == focus:
            region = NOWHERE
            for segment in segments[:used]:
                region = union(region, swept(segment, tracks[index].reach, segment.start, segment.end))
    return segments[:used], tracks


@subroutine
def _write(
    actor: Record,
    network: Network,
    steepest: float,
    assumptions: Assumptions,
    region: Rectangle,
    segments: Rows,
    used: int,
    track: Record,
) -> int:
    set_shape(track, actor.length, actor.width, actor.height, actor.circles)
    track.first = track.end = used
    if not is_readable(actor):
        return used
    (horizon, along_lanes, push_time, drift_time), curvature = assumptions, path_curvature(actor)
    if region[0] > -math.inf and not overlap(region, _range(actor, curvature, track.reach, steepest, assumptions)):
        begin(segments[used], place_of(actor.x, actor.y, actor.heading, actor.slip), 0.0, 0.0)
        set_arc(segments[used], curvature, set_off(actor.speed, 0.0)[0], 0.0, 0.0)
        set_heights(segments[used], actor.z, actor.z, actor.z)
        track.end = used + 1
    elif along_lanes and len(network.lanes):
        track.end = follow_lane(actor, network, horizon, push_time, drift_time, segments, used)
    if track.end == used:
        track.end = hold(actor, network, curvature, horizon, push_time, segments, used)
    return int(track.end)


@inlined
def _range(actor: Record, curvature: float, reach: float, steepest: float, assumptions: Assumptions) -> Rectangle:
    """Around everywhere that an actor can get to, whatever the grades on its way."""
    distance = furthest(actor, max(steepest, abs(actor.grade)), assumptions.horizon)
    x, y, margin = actor.x, actor.y, reach + abs(distance) + 1.0
    if not assumptions.along_lanes and abs(curvature * distance) < 2:
        end = moved(place_of(actor.x, actor.y, actor.heading, actor.slip), curvature, distance)
        x, y, margin = end.x, end.y, reach + abs(curvature) * distance**2 / 8 + 0.01
    return min(x, actor.x) - margin, min(y, actor.y) - margin, max(x, actor.x) + margin, max(y, actor.y) + margin
