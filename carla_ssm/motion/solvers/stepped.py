"""Solving a model's equations in steps: for one actor, or for a whole scene in one compiled pass."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel, allocating_subroutine, inlined
from carla_ssm.motion.forecast.ground import network_of
from carla_ssm.motion.forecast.knots import Knots, enlarged, join_knots
from carla_ssm.motion.forecast.segments import Forecast, has_forecast
from carla_ssm.motion.forecast.sweeps import SLICES, sweep_slices
from carla_ssm.motion.models.dispatch import applies, set_start
from carla_ssm.motion.models.equations import Equations, Problem
from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.motion.solvers.culling import focus_first
from carla_ssm.motion.solvers.linear import solve_linear
from carla_ssm.motion.solvers.method import Method
from carla_ssm.motion.solvers.reach import Reach, bound_for, knots_may_meet, may_meet
from carla_ssm.motion.solvers.runge_kutta import solve_runge_kutta
from carla_ssm.motion.solvers.solution import knots_of
from carla_ssm.road import Road
from carla_ssm.road.tables import Network


def solve(equations: Equations, method: Method, actor: Rows, network: Network, start: Vector | None = None) -> Matrix:
    """Rows of the time, the state and its rates, for one row of a scene; none if adaptive steps could not get through.

    The bicycle and the single-track model need no `start`.
    """
    return _solve_one(equations, method, actor, network, np.empty(equations.size) if start is None else start.copy())


@allocating_kernel
def to_knots(equations: Equations, method: Method, actor: Rows, network: Network, solution: Matrix) -> Knots:
    return knots_of(Problem(equations, actor[0], network), solution, method.step * method.steps)


def stepped_forecast(
    held: Forecast, rows: NDArray[np.void], road: Road | None, equations: Equations, method: Method, focus: int
) -> Forecast:
    """A copy of the `held` forecast, in which the actors that the equations apply to move by them.

    Given a row to focus on, an actor that cannot come near that one keeps only its present state.
    """
    forecast = enlarged(held, len(rows) * (method.most_rows + 2))
    reach = Reach(focus, bound_for(equations, method), road.steepest if road else 0.0, *np.empty((2, SLICES, 4)))
    used = _solve_all(rows, network_of(road), equations, method, reach, forecast)
    return Forecast(forecast.segments[:used], forecast.tracks)


@allocating_kernel
def _solve_one(equations: Equations, method: Method, actor: Rows, network: Network, start: Vector) -> Matrix:
    return _solve(Problem(equations, actor[0], network), method, start)


@allocating_subroutine
def _solve(problem: Problem, method: Method, start: Vector) -> Matrix:
    solution = np.empty((method.most_rows, 1 + 2 * len(start)))
    set_start(problem, start)
    if len(method.weights) == 0:
        return solution[: solve_linear(problem, method, start, solution)]
    return solution[: solve_runge_kutta(problem, method, start, solution)]


@allocating_kernel
def _solve_all(
    actors: Rows, network: Network, equations: Equations, method: Method, reach: Reach, forecast: Forecast
) -> int:
    """Returns how many of the forecast's segments are then in use."""
    horizon = method.step * method.steps
    start = np.empty(equations.size)
    used = 0
    for track in forecast.tracks:
        used = max(used, track.end)
    for turn in range(len(actors)):
        row = focus_first(turn, reach.focus)
        problem = Problem(equations, actors[row], network)
        is_other = reach.focus not in (-1, row)
        if applies(problem) and has_forecast(forecast, row):
            if is_other and not may_meet(actors[row], forecast, row, method, reach):
                _leave_out(forecast, row)
                continue
            knots = knots_of(problem, _solve(problem, method, start), horizon)
            if is_other and not knots_may_meet(knots, forecast.tracks[row].reach, horizon, reach.focus_slices):
                _leave_out(forecast, row)
                continue
            used = join_knots(actors, network, knots, forecast, row, used)
        if row == reach.focus:
            sweep_slices(forecast, row, reach.focus_slices)
    return used


@inlined
def _leave_out(forecast: Forecast, row: int) -> None:
    """Keep only an actor's present state."""
    track = forecast.tracks[row]
    track.end = track.first + 1
    forecast.segments[track.first].end = 0.0
