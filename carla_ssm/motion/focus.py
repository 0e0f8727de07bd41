"""Telling cheaply that an actor cannot come near the one in focus, so that its future need not be worked out."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, subroutine
from carla_ssm.motion.forecast import NOWHERE, Rectangle, overlap, rotate, swept, union
from carla_ssm.motion.ground import OFF_ROAD_STEP, ground_under
from carla_ssm.motion.held import PathPoint, moved
from carla_ssm.motion.segments import path_curvature
from carla_ssm.motion.speed import travel_bounds
from carla_ssm.road.tables import Network

SLICES = 6  # of the horizon, each with its own rectangle
SUBSLICES = 4  # of each, for a closer look at an actor that may be in the focus's rectangle


@inlined
def rectangle(bounds: NDArray[np.float64]) -> Rectangle:
    return bounds[0], bounds[1], bounds[2], bounds[3]


@inlined
def store(bounds: NDArray[np.float64], value: Rectangle) -> None:
    bounds[0], bounds[1], bounds[2], bounds[3] = value


@subroutine
def sweep_slices(segments: Rows, track: Record, slices: NDArray[np.float64]) -> Rectangle:
    """Fill slices (n, 4) with where a track is, and return their union. A track with no future is nowhere."""
    index = track.first
    whole = NOWHERE
    length = segments[track.end - 1].end / len(slices) if track.end > track.first else 0.0
    if length <= 0:
        return whole
    for part in range(len(slices)):
        start = part * length
        end = (part + 1) * length
        bounds = NOWHERE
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
def sweep_focus(segments: Rows, track: Record, slices: NDArray[np.float64]) -> Rectangle:
    """Fill slices (SLICES · (1 + SUBSLICES), 4) with a rectangle for each slice, and then one for each subslice."""
    whole = sweep_slices(segments, track, slices[SLICES:])
    for part in range(SLICES):
        bounds = NOWHERE
        for subslice in range(SUBSLICES):
            bounds = union(bounds, rectangle(slices[SLICES + part * SUBSLICES + subslice]))
        store(slices[part], bounds)
    return whole


@inlined
def last_meeting(
    actor: Record,
    point: PathPoint,
    reach: float,
    network: Network,
    steepest: float,
    horizon: float,
    along_lanes: bool,
    whole: Rectangle,
    slices: NDArray[np.float64],
) -> float:
    """A time [s] after which an actor cannot be in the rectangles that `sweep_focus` gave; 0 if it never can."""
    steepest = max(steepest, abs(actor.grade))
    travel = travel_bounds(actor, steepest, 0.0, horizon)
    if not overlap(whole, _any_way(actor, reach, travel)):  # The tests go from the cheapest to the most costly.
        return 0.0
    curvature = path_curvature(actor)
    if not (along_lanes or overlap(whole, _on_arc(point, curvature, reach, travel))):
        return 0.0
    flat_for = -1.0  # m; not yet looked up
    duration = horizon / SLICES / SUBSLICES
    for part in range(SLICES - 1, -1, -1):
        first = part * SUBSLICES
        travel = travel_bounds(actor, steepest, first * duration, (first + SUBSLICES) * duration)
        if not overlap(rectangle(slices[part]), _any_way(actor, reach, travel)):
            continue
        if along_lanes:
            return horizon
        if not overlap(rectangle(slices[part]), _on_arc(point, curvature, reach, travel)):
            continue
        if flat_for < 0:
            flat_for = _flat_for(actor, network, point)
        for subslice in range(first + SUBSLICES - 1, first - 1, -1):
            end = (subslice + 1) * duration
            travel = _travel(actor, steepest, flat_for, end - duration, end)
            if overlap(rectangle(slices[SLICES + subslice]), _on_arc(point, curvature, reach, travel)):
                return end
    return 0.0


@inlined
def _travel(actor: Record, steepest: float, flat_for: float, start: float, end: float) -> tuple[float, float]:
    travel = travel_bounds(actor, 0.0, start, end)
    return travel if abs(travel[1]) < flat_for else travel_bounds(actor, steepest, start, end)


@inlined
def _flat_for(actor: Record, network: Network, point: PathPoint) -> float:
    """How far [m] the ground is known to be level around an actor. Only a torque makes it matter."""
    if not actor.has_torque:
        return math.inf
    ground = ground_under(actor, network, point.cos, point.sin)
    return ground.stride if ground.grade == 0 and ground.stride > OFF_ROAD_STEP else 0.0


@inlined
def _any_way(actor: Record, reach: float, travel: tuple[float, float]) -> Rectangle:
    """Around wherever an actor can get to. A lane may lead anywhere, and a drift adds a little."""
    margin = reach + 1.2 * abs(travel[1]) + 1.0
    return actor.x - margin, actor.y - margin, actor.x + margin, actor.y + margin


@inlined
def _on_arc(point: PathPoint, curvature: float, reach: float, travel: tuple[float, float]) -> Rectangle:
    """Around everywhere that an actor with held steering is between two distances travelled."""
    middle = moved(point, curvature, (travel[0] + travel[1]) / 2)
    half = abs(travel[1] - travel[0]) / 2
    radius = 1 / abs(curvature)
    along = min(half, radius)  # The arc stays this near its middle along the tangent there,
    bow = min(abs(curvature) * half**2 / 2, half, 2 * radius)  # and bends this far to its inner side.
    x, y = rotate(0.0, math.copysign(bow / 2, curvature), middle.cos, middle.sin)
    half_x = reach + 0.05 + along * abs(middle.cos) + abs(x)
    half_y = reach + 0.05 + along * abs(middle.sin) + abs(y)
    return middle.x + x - half_x, middle.y + y - half_y, middle.x + x + half_x, middle.y + y + half_y
