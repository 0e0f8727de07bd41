"""Forecasts of whole scenes by the built-in equations and a solver, in one compiled pass."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel, subroutine
from carla_ssm.motion.bicycles import bicycle_applies
from carla_ssm.motion.equations import BICYCLE, Equations, Problem
from carla_ssm.motion.exact import focus_first, network_of
from carla_ssm.motion.focus import SLICES, rectangle, sweep_slices
from carla_ssm.motion.forecast import NOWHERE, Forecast, overlap
from carla_ssm.motion.knots import Knots, enlarged, knot_at, lay, makes_sense
from carla_ssm.motion.ode import Matrix
from carla_ssm.motion.runge_kutta import RK4
from carla_ssm.motion.segments import path_curvature
from carla_ssm.motion.single_track import single_track_applies
from carla_ssm.motion.solution import KNOT_SPACING, Method, Workspace, set_knots
from carla_ssm.motion.solvers import integrate, workspace
from carla_ssm.motion.speed import net_accel
from carla_ssm.road import Road
from carla_ssm.road.tables import Network

MARGIN = 0.5  # m. `rk4` stays a hundred times nearer than this to the exact path
GENTLE_TURN = 0.25  # rad in a step, up to which that holds


def solved_forecast(
    held: Forecast, rows: NDArray[np.void], road: Road | None, equations: Equations, method: Method, focus: int
) -> Forecast:
    """A copy of the `held` forecast, in which the actors that the equations apply to move by them.

    Given a row to focus on, an actor that cannot come near that one keeps only its present state.
    """
    room = workspace(equations, method)
    segments, tracks = enlarged(held, len(rows) * len(room.knots))
    follows_held = equations.code == BICYCLE and method.weights is RK4.weights and method.step <= KNOT_SPACING
    slices = np.full((2, SLICES, 4), math.nan)  # which an unreadable focus leaves, and which meets nothing
    used = len(held.segments)
    network = network_of(road)
    used = _solve_all(rows, network, equations, method, focus, follows_held, room, slices, segments, tracks, used)
    return Forecast(segments[:used], tracks)


@kernel
def _solve_all(
    rows: Rows,
    network: Network,
    equations: Equations,
    method: Method,
    focus: int,
    follows_held: bool,
    room: Workspace,
    slices: NDArray[np.float64],
    segments: Rows,
    tracks: Rows,
    used: int,
) -> int:
    """`slices` is room for the rectangles of the focus and of one other actor."""
    horizon = method.step * method.steps
    whole = NOWHERE
    for turn in range(len(rows)):
        index = focus_first(turn, focus)
        actor = rows[index]
        track = tracks[index]
        applies = bicycle_applies(actor) if equations.code == BICYCLE else single_track_applies(actor)
        if applies and track.end > track.first:
            is_wanted = True
            is_other = focus not in (-1, index)
            if is_other and follows_held:
                is_wanted = _held_may_meet(actor, track, segments, method.step, slices)
            elif is_other and equations.code != BICYCLE and len(method.errors):
                is_wanted = overlap(whole, _sliding_range(actor, track.reach, horizon))
            if is_wanted:
                problem = Problem(equations, actor, network)
                solution = room.solution[: integrate(problem, method, room)]
                knots = room.knots[: set_knots(problem, solution, horizon, room.work, room.knots)]
                is_wanted = not is_other or _knots_may_meet(knots, track.reach, horizon, slices[0])
                if is_wanted:
                    used = lay(actor, track, network, knots, segments, used)
            if not is_wanted:
                track.end = track.first + 1
                segments[track.first].end = 0.0
        if index == focus:
            whole = sweep_slices(segments, track, slices[0])
    return used


@subroutine
def _held_may_meet(actor: Record, track: Record, segments: Rows, step: float, slices: NDArray[np.float64]) -> bool:
    """By its exact path, where that is sure to be close to the solver's: on a gentle arc, with no change of grade."""
    for segment in segments[track.first : track.end]:
        if segment.most_spin * step > GENTLE_TURN or (actor.has_torque and segment.low != segment.high):
            return True
    sweep_slices(segments, track, slices[1])
    for part in range(SLICES):
        west, south, east, north = rectangle(slices[1, part])
        if overlap(rectangle(slices[0, part]), (west - MARGIN, south - MARGIN, east + MARGIN, north + MARGIN)):
            return True
    return False


@inlined
def _sliding_range(car: Record, reach: float, horizon: float) -> tuple[float, float, float, float]:
    """Around wherever a single-track car can get to. Its tyres only take energy away, that of its yaw included."""
    speed = car.speed * math.sqrt(1 + (path_curvature(car) * car.wheelbase / 2) ** 2)
    accel = max(net_accel(car, 0.0, car.grade, 1.0), 0.0)
    margin = reach + MARGIN + horizon * (speed + accel * horizon / 2)
    return car.x - margin, car.y - margin, car.x + margin, car.y + margin


@subroutine
def _knots_may_meet(knots: Knots, reach: float, horizon: float, slices: Matrix) -> bool:
    """Whether the path is ever in the focus's rectangle for that time. One that makes no sense may be anywhere."""
    for index in range(len(knots) - 1):
        start = knot_at(knots, index)
        end = knot_at(knots, index + 1)
        bow = (end.time - start.time) * (abs(start.vx) + abs(start.vy) + abs(end.vx) + abs(end.vy)) / 3
        margin = reach + bow
        west = min(start.x, end.x) - margin
        south = min(start.y, end.y) - margin
        bounds = (west, south, max(start.x, end.x) + margin, max(start.y, end.y) + margin)
        if not makes_sense(end):
            return True
        for part in range(int(start.time * SLICES / horizon), min(int(end.time * SLICES / horizon) + 1, SLICES)):
            if overlap(bounds, rectangle(slices[part])):
                return True
    return len(knots) == 0
