"""Explicit Runge-Kutta methods (the paper's section 4.3, eqs. 64 to 66).

    kᵢ = f(χ + h·Σ aᵢⱼ·kⱼ, u(t + cᵢ·h))        χ(t + h) = χ + h·Σ bⱼ·kⱼ

The paper prints h in both the stages and their sum. It belongs in one.
"""

import math

import numpy as np

from carla_ssm.jit import allocating_subroutine, inlined, subroutine
from carla_ssm.motion.models.dispatch import set_inputs, set_rates
from carla_ssm.motion.models.equations import Problem
from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.motion.solvers.method import Method
from carla_ssm.motion.solvers.solution import SolverStep, copy, keep, keep_stop, share_until_stop, stays_at_rest

TOLERANCE = 1e-8  # on the fourth-order estimate of an adaptive step's error. The step itself is of fifth order
RELATIVE_TOLERANCE = 1e-10
SHORTEST_STEP = 1e-12  # s
SPARE_STEPS = 20_000  # beyond ten times the fewest. A model that needs more is stiff, or has blown up


@allocating_subroutine
def solve_runge_kutta(problem: Problem, method: Method, start: Vector, solution: Matrix) -> int:
    """Returns the number of rows of the solution, which is 0 if adaptive steps could not get through."""
    points = np.empty((2, len(start) + problem.equations.width))
    stages = np.empty((len(method.weights) + 1, len(start)))
    return _integrate(problem, method, start, points, stages, solution)


@subroutine
def _integrate(
    problem: Problem, method: Method, start: Vector, points: Matrix, stages: Matrix, solution: Matrix
) -> int:
    equations = problem.equations
    state = points[0]
    point = points[1]
    copy(start, state, equations.size)
    copy(start, point, equations.size)
    _evaluate(problem, 0.0, point, stages[0])
    used = keep(solution, 0, 0.0, state, stages[0])
    if stays_at_rest(equations, state, stages[0]):
        return used
    horizon = method.step * method.steps
    time = 0.0
    duration = method.step
    for taken in range(1, 10 * method.steps + SPARE_STEPS):
        end = time + duration if len(method.errors) else taken * duration  # A sum would just miss a schedule's switch.
        step = SolverStep(time, end, state, stages[0], point)
        _take_step(problem, method.weights, step, stages)
        error = _error(method.errors, duration, equations.size, state, stages)
        if error <= 1:
            share = share_until_stop(equations, start, step, False)
            if share <= 1:
                return keep_stop(solution, used, step, share)
            time = end
            copy(point, state, equations.size)
            copy(stages[len(method.weights)], stages[0], equations.size)
            if time >= horizon - SHORTEST_STEP:
                return keep(solution, used, horizon, state, stages[0])
            if time - solution[used - 1, 0] >= method.spacing:
                used = keep(solution, used, time, state, stages[0])
        if len(method.errors):
            duration = min(duration * _growth(error), method.step, horizon - time)
            if duration < SHORTEST_STEP:
                break
    return 0


@subroutine
def _evaluate(problem: Problem, time: float, point: Vector, rates: Vector) -> None:
    set_inputs(problem, time, point)
    set_rates(problem, point, rates)


@inlined
def _take_step(problem: Problem, weights: Matrix, step: SolverStep, stages: Matrix) -> None:
    """From the first stage, fill in the others, and the state at the end of the step."""
    time, end, state, _, point = step
    duration = end - time
    for stage in range(len(weights)):
        node = 0.0
        for earlier in range(stage + 1):
            node += weights[stage, earlier]
        for index in range(problem.equations.size):
            change = 0.0
            for earlier in range(stage + 1):
                change += weights[stage, earlier] * stages[earlier, index]
            point[index] = state[index] + duration * change
        set_inputs(problem, end if abs(node - 1) < 1e-12 else time + node * duration, point)
        set_rates(problem, point, stages[stage + 1])


@inlined
def _error(errors: Vector, step: float, size: int, state: Vector, stages: Matrix) -> float:
    """Of a step, as a share of what is tolerated. It is 0 for fixed steps, and nan where the model gives nan."""
    total = 0.0
    if len(errors) == 0:
        return total
    for index in range(size):
        rate = 0.0
        for stage in range(len(errors)):
            rate += errors[stage] * stages[stage, index]
        total += (step * rate / (TOLERANCE + RELATIVE_TOLERANCE * abs(state[index]))) ** 2
    return math.sqrt(total / size)


@inlined
def _growth(error: float) -> float:
    """The factor from one adaptive step to the next."""
    return float(min(0.9 * error**-0.2, 5.0)) if error < 1000 else 0.2
