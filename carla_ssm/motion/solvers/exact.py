"""The `exact` solver's forecast of a whole scene, for the models that have a closed form, in one compiled pass."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast.ground import SAME_HEIGHT, ground_under, known_z, network_of, set_level
from carla_ssm.motion.forecast.path_points import path_point, stand
from carla_ssm.motion.forecast.segments import SEGMENT, TRACK, Forecast
from carla_ssm.motion.forecast.writing import (
    MOST_STEPS,
    add_segment,
    is_readable,
    path_curvature,
    set_heights,
    set_shape,
)
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.lane import follow_lane
from carla_ssm.motion.solvers.arcs import Arc, follow_arc
from carla_ssm.motion.solvers.culling import RECTANGLES, Focus, focus_first, last_meeting, sweep_focus
from carla_ssm.road import Road
from carla_ssm.road.tables import Network
from carla_ssm.scene.actor import OBSTACLE, ActorRow

LONGEST_TRACK = MOST_STEPS + 8  # segments


def exact_forecast(rows: NDArray[np.void], road: Road | None, assumptions: Assumptions, focus: int = -1) -> Forecast:
    """Given a row to focus on, the others are worked out only as far as they may come near that one.

    One that never can gets only its present state. One that has passed for good stops following the road's grade.
    """
    return Forecast(*_forecast(rows, network_of(road), assumptions, focus, road.steepest if road else 0.0))


@allocating_kernel
def _forecast(
    actors: Rows, network: Network, assumptions: Assumptions, focus_row: int, steepest: float
) -> tuple[Rows, Rows]:
    room = LONGEST_TRACK + 100
    for actor in actors:
        room += 12 if actor.has_torque or assumptions.along_lanes else 4  # Usually enough.
    forecast = Forecast(np.empty(room, SEGMENT), np.empty(len(actors), TRACK))
    focus = Focus(focus_row, steepest, np.empty((RECTANGLES, 4)))
    used = 0
    for turn in range(len(actors)):
        if used + LONGEST_TRACK > len(forecast.segments):
            larger = np.empty(2 * (used + LONGEST_TRACK), SEGMENT)
            for index in range(used):
                larger[index] = forecast.segments[index]
            forecast = Forecast(larger, forecast.tracks)
        row = focus_first(turn, focus.row)
        track = forecast.tracks[row]
        track.first = track.end = used
        _write(actors, row, network, assumptions, focus, forecast)
        used = track.end
        if row == focus.row:
            sweep_focus(forecast, focus)
    return forecast.segments[:used], forecast.tracks


@subroutine
def _write(
    actors: Rows, row: int, network: Network, assumptions: Assumptions, focus: Focus, forecast: Forecast
) -> None:
    actor = actors[row]
    track = forecast.tracks[row]
    set_shape(track, actor.length, actor.width, actor.height, actor.circles)
    if not is_readable(actor):
        return
    point = path_point(actor.x, actor.y, actor.heading, actor.slip)
    until = assumptions.horizon
    if focus.row not in (-1, row):
        until = last_meeting(actor, point, track.reach, network, assumptions, focus)
    has_map = len(network.lanes) > 0
    z = actor.z
    if until > 0 or not has_map or _may_be_on_another_level(actor, actors[focus.row]):
        ground = ground_under(actor, network, point.cos, point.sin)
        set_level(track, actor, network, ground)
        z = ground.level + ground.lift
        if until > 0:
            if not (assumptions.along_lanes and has_map and follow_lane(actor, network, assumptions, forecast, row)):
                follow_arc(actor, Arc(point, path_curvature(actor), ground, until), network, assumptions, forecast, row)
            return
    segment = add_segment(forecast, row)
    stand(segment, point, 0.0, 0.0)
    set_heights(segment, z, z, z)


@inlined
def _may_be_on_another_level(actor: ActorRow, ego: ActorRow) -> bool:
    """Plain TTC has no horizon, so it needs the level even of an actor that is out of reach."""
    return actor.kind == OBSTACLE or not abs(known_z(actor) - known_z(ego)) < SAME_HEIGHT
