"""What every solver writes: a row of the time, the state and its rates about every KNOT_SPACING, until a stop."""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, kernel, subroutine
from carla_ssm.motion.equations import NO_INDEX, Equations, Problem, set_pose
from carla_ssm.motion.knots import Knots
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.scene import REST_SPEED

KNOT_SPACING = 0.05  # s
POSE_NUDGE = 1e-3  # s, for the rates of a pose


class Method(NamedTuple):
    """How to solve, as the kernels take it. With no `weights`, the linear solver is meant."""

    weights: Matrix  # The rows of a tableau's a after the first, and then its b.
    errors: Vector  # The stages' weights in an estimate of a step's error. Empty for fixed steps
    step: float  # s; for adaptive steps, the longest
    steps: int  # step · steps is the horizon
    spacing: float  # s that must pass between two rows of the solution

    @property
    def is_linear(self) -> bool:
        return len(self.weights) == 0

    @property
    def is_adaptive(self) -> bool:
        return len(self.errors) > 0


class Workspace(NamedTuple):
    """Room to solve one actor in."""

    start: Vector
    work: Matrix  # rows that can hold a point
    matrices: Matrix  # (n, state, point), for the linear solver
    solution: Matrix
    knots: Knots


@inlined
def copy(source: Vector, target: Vector, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@inlined
def keep(solution: Matrix, used: int, time: float, state: Vector, rates: Vector) -> int:
    """Write a row, and return how many there now are."""
    size = solution.shape[1] // 2
    solution[used, 0] = time
    for index in range(size):
        solution[used, 1 + index] = state[index]
        solution[used, 1 + size + index] = rates[index]
    return used + 1


@kernel
def stays_at_rest(equations: Equations, state: Vector, rates: Vector) -> bool:
    index = equations.speed_index
    if index == NO_INDEX or (
        equations.sideways_index != NO_INDEX and abs(state[equations.sideways_index]) > REST_SPEED
    ):
        return False
    return bool(abs(state[index]) <= REST_SPEED and rates[index] <= 0)


@inlined
def share_until_stop(equations: Equations, start: Vector, state: Vector, following: Vector, is_linear: bool) -> float:
    """The share of a step after which the actor stops, or inf.

    A car that can slide has stopped only when its whole velocity is down to REST_SPEED, whichever way it points.
    Linearised, its velocity need never pass through rest, so it stops on no longer moving the way that it set off.
    """
    forward = equations.speed_index
    sideways = equations.sideways_index
    if forward == NO_INDEX:
        return math.inf
    if sideways == NO_INDEX:
        direction = -1.0 if start[forward] < -REST_SPEED else 1.0
        before = direction * state[forward]
        after = direction * following[forward]
    elif is_linear:
        before = start[forward] * state[forward] + start[sideways] * state[sideways]
        after = start[forward] * following[forward] + start[sideways] * following[sideways]
    else:
        speed = math.sqrt(state[forward] ** 2 + state[sideways] ** 2)
        before = speed - REST_SPEED
        after = (state[forward] * following[forward] + state[sideways] * following[sideways]) / speed - REST_SPEED
    return before / (before - after) if after < 0 <= before else math.inf


@subroutine
def keep_stop(
    solution: Matrix, used: int, time: float, step: float, share: float, state: Vector, rates: Vector, following: Vector
) -> int:
    """`keep` for a share of the way through a step, on the parabola through its two ends."""
    size = solution.shape[1] // 2
    solution[used, 0] = time + share * step
    for index in range(size):
        bend = following[index] - state[index] - step * rates[index]
        solution[used, 1 + index] = state[index] + share * (step * rates[index] + share * bend)
        solution[used, 1 + size + index] = rates[index] + 2 * share * bend / step
    return used + 1


@kernel
def keep_stop_of(
    equations: Equations, start: Vector, last: Vector, time: float, following: Vector, solution: Matrix
) -> bool:
    """Whether the actor stops between the `last` row and a state at `time`. If so, write that as the first row."""
    state = last[1 : 1 + equations.size]
    share = share_until_stop(equations, start, state, following, False)
    if share <= 1:
        keep_stop(solution, 0, last[0], time - last[0], share, state, last[1 + equations.size :], following)
    return share <= 1


@subroutine
def set_knots(problem: Problem, solution: Matrix, horizon: float, work: Matrix, knots: Knots) -> int:
    """Write the solution's poses, and then rest until the horizon. Returns the number of knots."""
    size = problem.equations.size
    used = len(solution)
    for row in range(used):
        knots[row, 0] = solution[row, 0]
        if problem.equations.has_pose:
            _set_posed_knot(problem, solution[row], work, knots[row])
        else:
            for index in range(1, 4):
                knots[row, index] = solution[row, index]
                knots[row, 3 + index] = solution[row, size + index]
    if used == 0 or knots[used - 1, 0] >= horizon - 1e-9:
        return used
    for row in range(used, used + 2):
        for index in range(7):
            knots[row, index] = knots[used - 1, index] if index < 4 else 0.0
    knots[used + 1, 0] = horizon
    return used + 2


@subroutine
def _set_posed_knot(problem: Problem, row: Vector, work: Matrix, knot: Vector) -> None:
    """The pose a moment earlier and later gives its rates."""
    size = problem.equations.size
    for moment in range(3):
        for index in range(size):
            work[3, index] = row[1 + index] + (moment - 1) * POSE_NUDGE * row[1 + size + index]
        set_pose(problem, work[3], work[moment])
    for index in range(3):
        knot[1 + index] = work[1, index]
        knot[4 + index] = (work[2, index] - work[0, index]) / (2 * POSE_NUDGE)
