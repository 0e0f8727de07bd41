"""What a solver that takes steps writes: rows of the time, the state and its rates, until the horizon or a stop."""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.jit import allocating_subroutine, inlined, kernel, subroutine
from carla_ssm.motion.forecast.knots import Knots
from carla_ssm.motion.models.dispatch import set_pose
from carla_ssm.motion.models.equations import NO_INDEX, Equations, Problem
from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.scene import REST_SPEED

POSE_NUDGE = 1e-3  # s, for the rates of a pose


class SolverStep(NamedTuple):
    time: float  # s, at its start
    end: float  # s
    state: Vector  # at its start
    rates: Vector  # likewise
    following: Vector  # the state at its end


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
def share_until_stop(equations: Equations, start: Vector, step: SolverStep, is_linear: bool) -> float:
    """The share of a step after which the actor stops, or inf.

    A car that can slide has stopped only when its whole velocity is down to REST_SPEED, whichever way it points.
    Linearised, its velocity need never pass through rest, so it stops on no longer moving the way that it set off.
    """
    state = step.state
    following = step.following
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
def keep_stop(solution: Matrix, used: int, step: SolverStep, share: float) -> int:
    """`keep` for a share of the way through a step, on the parabola through its two ends."""
    time, end, state, rates, following = step
    duration = end - time
    size = solution.shape[1] // 2
    solution[used, 0] = time + share * duration
    for index in range(size):
        bend = following[index] - state[index] - duration * rates[index]
        solution[used, 1 + index] = state[index] + share * (duration * rates[index] + share * bend)
        solution[used, 1 + size + index] = rates[index] + 2 * share * bend / duration
    return used + 1


@kernel
def keep_any_stop(equations: Equations, start: Vector, step: SolverStep, solution: Matrix) -> bool:
    """Whether the actor stops in a step. If so, write that as the first row."""
    share = share_until_stop(equations, start, step, False)
    if share <= 1:
        keep_stop(solution, 0, step, share)
    return share <= 1


@allocating_subroutine
def knots_of(problem: Problem, solution: Matrix, horizon: float) -> Knots:
    """The solution's poses, and then rest until the horizon."""
    knots = np.empty((len(solution) + 2, 7))
    work = np.empty((4, problem.equations.size + 3))
    return knots[: _set_knots(problem, solution, horizon, work, knots)]


@subroutine
def _set_knots(problem: Problem, solution: Matrix, horizon: float, work: Matrix, knots: Knots) -> int:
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
