"""Forecasts of whole scenes by the built-in equations and a solver, in one compiled pass."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.motion.bicycles import bicycle_applies
from carla_ssm.motion.equations import BICYCLE, Equations, Problem
from carla_ssm.motion.exact import focus_first, network_of
from carla_ssm.motion.focus import SLICES, sweep_slices
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.knots import enlarged, lay
from carla_ssm.motion.reach import bound_for, knots_may_meet, may_meet
from carla_ssm.motion.single_track import single_track_applies
from carla_ssm.motion.solution import Method, Workspace, set_knots
from carla_ssm.motion.solvers import integrate, workspace
from carla_ssm.road import Road
from carla_ssm.road.tables import Network


def solved_forecast(
    held: Forecast, rows: NDArray[np.void], road: Road | None, equations: Equations, method: Method, focus: int
) -> Forecast:
    """A copy of the `held` forecast, in which the actors that the equations apply to move by them.

    Given a row to focus on, an actor that cannot come near that one keeps only its present state.
    """
    room = workspace(equations, method)
    segments, tracks = enlarged(held, len(rows) * len(room.knots))
    bound = bound_for(equations, method)
    steepest = road.steepest if road else 0.0
    slices = np.full((2, SLICES, 4), math.nan)  # which an unreadable focus leaves, and which meets nothing
    used = len(held.segments)
    network = network_of(road)
    used = _solve_all(rows, network, equations, method, focus, bound, steepest, room, slices, segments, tracks, used)
    return Forecast(segments[:used], tracks)


@kernel
def _solve_all(
    rows: Rows,
    network: Network,
    equations: Equations,
    method: Method,
    focus: int,
    bound: int,
    steepest: float,
    room: Workspace,
    slices: NDArray[np.float64],
    segments: Rows,
    tracks: Rows,
    used: int,
) -> int:
    """`slices` is room for the rectangles of the focus and of one other actor."""
    horizon = method.step * method.steps
    for turn in range(len(rows)):
        index = focus_first(turn, focus)
        actor = rows[index]
        track = tracks[index]
        applies = bicycle_applies(actor) if equations.code == BICYCLE else single_track_applies(actor)
        if applies and track.end > track.first:
            is_other = focus not in (-1, index)
            is_wanted = not is_other or may_meet(bound, actor, track, segments, steepest, method, slices)
            if is_wanted:
                problem = Problem(equations, actor, network)
                solution = room.solution[: integrate(problem, method, room)]
                knots = room.knots[: set_knots(problem, solution, horizon, room.work, room.knots)]
                is_wanted = not is_other or knots_may_meet(knots, track.reach, horizon, slices[0])
                if is_wanted:
                    used = lay(actor, track, network, knots, segments, used)
            if not is_wanted:
                track.end = track.first + 1
                segments[track.first].end = 0.0
        if index == focus:
            sweep_slices(segments, track, slices[0])
    return used
