"""Telling cheaply that an actor cannot come near the one in focus, so that its arc or lane need not be worked out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.ground import OFF_ROAD_STEP, ground_under
from carla_ssm.motion.forecast.path_points import PathPoint, moved
from carla_ssm.motion.forecast.segments import Forecast, rotate
from carla_ssm.motion.forecast.sweeps import NOWHERE, SLICES, Rectangle, overlap, rectangle, store, sweep_slices, union
from carla_ssm.motion.forecast.writing import path_curvature
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.force_balance import travel_bounds
from carla_ssm.road.tables import Network
from carla_ssm.scene.actor import ActorRow

SUBSLICES = 4  # of each slice, for a closer look at an actor that may be in the focus's rectangle
RECTANGLES = SLICES * (1 + SUBSLICES) + 1


class Focus(NamedTuple):
    """The one actor whose contacts are wanted."""

    row: int  # −1 if everyone's are
    steepest: float  # rad, the greatest grade on the map
    bounds: NDArray[np.float64]  # (RECTANGLES, 4) around it: in each slice, in each subslice, and throughout


@inlined
def focus_first(turn: int, focus: int) -> int:
    """The row to work on at each turn: the focus, and then the others in their order."""
    if turn > focus:
        return turn
    return focus if turn == 0 else turn - 1


@subroutine
def sweep_focus(forecast: Forecast, focus: Focus) -> None:
    """Fill in the focus's bounds, once it has its forecast."""
    store(focus.bounds[-1], sweep_slices(forecast, focus.row, focus.bounds[SLICES:-1]))
    for part in range(SLICES):
        bounds = NOWHERE
        for subslice in range(SUBSLICES):
            bounds = union(bounds, rectangle(focus.bounds[SLICES + part * SUBSLICES + subslice]))
        store(focus.bounds[part], bounds)


@inlined
def last_meeting(
    actor: ActorRow, point: PathPoint, reach: float, network: Network, assumptions: Assumptions, focus: Focus
) -> float:
    """A time [s] after which an actor cannot be within the focus's bounds; 0 if it never can."""
    horizon = assumptions.horizon
    whole = rectangle(focus.bounds[-1])
    steepest = max(focus.steepest, abs(actor.grade))
    travel = travel_bounds(actor, steepest, 0.0, horizon)
    if not _is_in_range(whole, actor, reach, travel):  # The tests go from the cheapest to the most costly.
        return 0.0
    curvature = path_curvature(actor)
    if not (assumptions.along_lanes or overlap(whole, _on_arc(point, curvature, reach, travel))):
        return 0.0
    flat_for = -1.0  # m; not yet looked up
    duration = horizon / SLICES / SUBSLICES
    for part in range(SLICES - 1, -1, -1):
        first = part * SUBSLICES
        travel = travel_bounds(actor, steepest, first * duration, (first + SUBSLICES) * duration)
        if not _is_in_range(rectangle(focus.bounds[part]), actor, reach, travel):
            continue
        if assumptions.along_lanes:
            return horizon
        if not overlap(rectangle(focus.bounds[part]), _on_arc(point, curvature, reach, travel)):
            continue
        if flat_for < 0:
            flat_for = _flat_for(actor, network, point)
        for subslice in range(first + SUBSLICES - 1, first - 1, -1):
            end = (subslice + 1) * duration
            travel = _travel(actor, steepest, flat_for, end - duration, end)
            if overlap(rectangle(focus.bounds[SLICES + subslice]), _on_arc(point, curvature, reach, travel)):
                return end
    return 0.0


@inlined
def _travel(actor: ActorRow, steepest: float, flat_for: float, start: float, end: float) -> tuple[float, float]:
    travel = travel_bounds(actor, 0.0, start, end)
    return travel if abs(travel[1]) < flat_for else travel_bounds(actor, steepest, start, end)


@inlined
def _flat_for(actor: ActorRow, network: Network, point: PathPoint) -> float:
    """How far [m] the ground is known to be level around an actor. Only a torque makes it matter."""
    if not actor.has_torque:
        return math.inf
    ground = ground_under(actor, network, point.cos, point.sin)
    return ground.stride if ground.grade == 0 and ground.stride > OFF_ROAD_STEP else 0.0


@inlined
def _is_in_range(bounds: Rectangle, actor: ActorRow, reach: float, travel: tuple[float, float]) -> bool:
    """Whether an actor can get to a rectangle by any way. A lane may lead anywhere, and a drift adds a little."""
    west, south, east, north = bounds
    dx = max(west - actor.x, actor.x - east, 0.0)
    dy = max(south - actor.y, actor.y - north, 0.0)
    return dx * dx + dy * dy <= (reach + 1.2 * abs(travel[1]) + 1.0) ** 2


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
