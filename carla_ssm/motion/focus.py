"""Telling cheaply that an actor cannot come near the one in focus, so that its future need not be worked out."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, subroutine
from carla_ssm.motion.forecast import NOWHERE, Rectangle, overlap, swept, union
from carla_ssm.motion.ground import OFF_ROAD_STEP, ground_under
from carla_ssm.motion.held import Place, moved, place_of
from carla_ssm.motion.segments import path_curvature
from carla_ssm.motion.speed import travel_bounds
from carla_ssm.road.tables import Network

SLICES = 6  # of the horizon, each with its own rectangle


@inlined
def rectangle(bounds: NDArray[np.float64]) -> Rectangle:
    return bounds[0], bounds[1], bounds[2], bounds[3]


@inlined
def store(bounds: NDArray[np.float64], value: Rectangle) -> None:
    bounds[0], bounds[1], bounds[2], bounds[3] = value


@subroutine
def sweep_slices(segments: Rows, track: Record, slices: NDArray[np.float64]) -> Rectangle:
    """Fill slices (SLICES, 4) with where a track is, and return their union. A track with no future is nowhere."""
    index, whole = track.first, NOWHERE
    length = segments[track.end - 1].end / SLICES if track.end > track.first else 0.0
    for part in range(SLICES if length > 0 else 0):
        start, end, bounds = part * length, (part + 1) * length, NOWHERE
        while True:
            segment = segments[index]
            bounds = union(bounds, swept(segment, track.reach, max(segment.start, start), min(segment.end, end)))
            if segment.end >= end or index == track.end - 1:
                break
            index += 1
        store(slices[part], bounds)
        whole = union(whole, bounds)
    return whole


@subroutine
def may_meet(
    actor: Record,
    reach: float,
    network: Network,
    steepest: float,
    horizon: float,
    along_lanes: bool,
    whole: Rectangle,
    slices: NDArray[np.float64],
) -> bool:
    """Whether an actor may be in one of the focus's rectangles during that rectangle's slice of the horizon."""
    place, curvature = place_of(actor.x, actor.y, actor.heading, actor.slip), path_curvature(actor)
    steepest = max(steepest, abs(actor.grade))
    if not overlap(whole, _range(place, curvature, reach, along_lanes, travel_bounds(actor, steepest, 0.0, horizon))):
        return False
    flat_for = 0.0
    if actor.has_torque and not along_lanes:
        ground = ground_under(actor, network, place.cos, place.sin)
        flat_for = ground.stride if ground.grade == 0 and ground.stride > OFF_ROAD_STEP else 0.0
    for part in range(SLICES):
        start, end = part * horizon / SLICES, (part + 1) * horizon / SLICES
        travel = travel_bounds(actor, 0.0, start, end)
        if actor.has_torque and abs(travel[1]) >= flat_for:
            travel = travel_bounds(actor, steepest, start, end)
        if overlap(rectangle(slices[part]), _range(place, curvature, reach, along_lanes, travel)):
            return True
    return False


@inlined
def _range(place: Place, curvature: float, reach: float, along_lanes: bool, travel: tuple[float, float]) -> Rectangle:
    """Around everywhere that an actor is between two distances travelled."""
    if along_lanes:  # A lane may lead anywhere, and a drift adds a little.
        margin = reach + 1.2 * abs(travel[1]) + 1.0
        return place.x - margin, place.y - margin, place.x + margin, place.y + margin
    near, far, length = (
        moved(place, curvature, travel[0]),
        moved(place, curvature, travel[1]),
        abs(travel[1] - travel[0]),
    )
    margin = reach + 0.05 + min(abs(curvature) * length**2 / 8, length / 2, 2 / abs(curvature))
    return (
        min(near.x, far.x) - margin,
        min(near.y, far.y) - margin,
        max(near.x, far.x) + margin,
        max(near.y, far.y) + margin,
    )
