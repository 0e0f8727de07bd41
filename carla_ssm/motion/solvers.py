"""Choosing a solver's settings, and running it on one actor."""

import math

import numpy as np

from carla_ssm.jit import Rows, kernel, subroutine
from carla_ssm.motion.bicycles import bicycle_start
from carla_ssm.motion.equations import BICYCLE, SINGLE_TRACK, Equations, Problem
from carla_ssm.motion.knots import Knots
from carla_ssm.motion.linear import MATRICES, solve_linear
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.motion.runge_kutta import DORMAND_PRINCE, DORMAND_PRINCE_ERRORS, RK4, Tableau, solve_runge_kutta
from carla_ssm.motion.single_track import single_track_start
from carla_ssm.motion.solution import KNOT_SPACING, Method, Workspace, set_knots
from carla_ssm.road.tables import Network

LONGEST_ADAPTIVE_STEP = 0.1  # s, over which a cubic follows a vehicle to a micrometre


def method_of(solver: str | Tableau, step: float, count: int) -> Method:
    """For `count` steps of `step` [s]. "exact" covers the same time in steps of its own choosing."""
    if solver == "exact":
        fewest = max(math.ceil(step * count / LONGEST_ADAPTIVE_STEP - 1e-9), 1)
        return Method(DORMAND_PRINCE.weights, DORMAND_PRINCE_ERRORS, step * count / fewest, fewest, KNOT_SPACING / 2)
    tableau = RK4 if solver == "rk4" else solver
    weights = tableau.weights if isinstance(tableau, Tableau) else np.zeros((0, 0))
    steps_between_rows = max(round(KNOT_SPACING / step), 1)
    return Method(weights, np.zeros(0), step, count, (steps_between_rows - 0.5) * step)


def workspace(equations: Equations, method: Method) -> Workspace:
    most_rows = math.ceil(method.step * method.steps / method.spacing) + 3
    length = equations.size + equations.width + 1
    return Workspace(
        start=np.empty(equations.size),
        work=np.empty((len(method.weights) + 4, length + 2)),
        matrices=np.empty((MATRICES, equations.size, length)),
        solution=np.empty((most_rows, 1 + 2 * equations.size)),
        knots=np.empty((most_rows + 2, 7)),
    )


def solve(equations: Equations, method: Method, actor: Rows, network: Network, start: Vector | None = None) -> Matrix:
    """Rows of the time, the state and its rates, for one row of a scene; none if adaptive steps could not get through.

    The bicycle and the single-track model need no `start`.
    """
    room = workspace(equations, method)
    if start is not None:
        room.start[:] = start
    return room.solution[: _solve(equations, method, actor, network, room)]


def to_knots(equations: Equations, method: Method, actor: Rows, network: Network, solution: Matrix) -> Knots:
    knots = np.empty((len(solution) + 2, 7))
    work = np.empty((4, equations.size + 3))
    return knots[: _to_knots(equations, actor, network, solution, method.step * method.steps, work, knots)]


@kernel
def _solve(equations: Equations, method: Method, actor: Rows, network: Network, room: Workspace) -> int:
    return integrate(Problem(equations, actor[0], network), method, room)


@kernel
def _to_knots(
    equations: Equations, actor: Rows, network: Network, solution: Matrix, horizon: float, work: Matrix, knots: Knots
) -> int:
    return set_knots(Problem(equations, actor[0], network), solution, horizon, work, knots)


@subroutine
def integrate(problem: Problem, method: Method, room: Workspace) -> int:
    """Fill in the workspace's solution, and return its number of rows."""
    equations, actor, network = problem
    if equations.code == BICYCLE:
        bicycle_start(actor, network, equations.values, room.start)
    elif equations.code == SINGLE_TRACK:
        for index, value in enumerate(single_track_start(actor)):
            room.start[index] = value
    if len(method.weights) == 0:
        return solve_linear(problem, method, room)
    return solve_runge_kutta(problem, method, room)
