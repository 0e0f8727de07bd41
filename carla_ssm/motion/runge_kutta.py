"""Explicit Runge-Kutta methods, each given by its Butcher tableau (the paper's section 4.3)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.equations import Problem, set_inputs, set_rates
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.motion.solution import Method, Workspace, copy, keep, keep_stop, share_until_stop, stays_at_rest

TOLERANCE = 1e-8  # on the fourth-order estimate of an adaptive step's error. The step itself is of fifth order
RELATIVE_TOLERANCE = 1e-10
SHORTEST_STEP = 1e-12  # s
SPARE_STEPS = 20_000  # beyond ten times the fewest. A model that needs more is stiff, or has blown up


@dataclass(frozen=True)
class Tableau:
    """The Butcher tableau of an explicit Runge-Kutta method, to give to `Monitor(solver=...)`.

    Row i of `a` weighs the i stages before stage i, and `b` weighs the stages in a step. The nodes are the rows' sums.
    """

    a: Sequence[Sequence[float]]
    b: Sequence[float]

    def __post_init__(self) -> None:
        if len(self.a) != len(self.b) or any(any(row[stage:]) for stage, row in enumerate(self.a)):
            raise InputError("an explicit tableau has a row of a for each weight in b, zero from the diagonal on")
        if abs(sum(self.b) - 1) > 1e-9:
            raise InputError(f"a tableau's weights b must add up to 1, not {sum(self.b):g}")

    @cached_property
    def weights(self) -> Matrix:
        # The last stage is the rate at the end of the step, which is also the next step's first.
        weights = np.zeros((len(self.b), len(self.b)))
        for stage, row in enumerate([*self.a[1:], self.b]):
            weights[stage, : len(row[: stage + 1])] = row[: stage + 1]
        return weights

    def steps(
        self, rate: Callable[[float, Vector], Vector], state: Vector, step: float, count: int
    ) -> Iterator[Vector]:
        """The state after each of `count` steps from time 0, for an equation `rate(time, state)` of your own."""
        for index in range(count):
            stages = [rate(index * step, state)]
            for stage, row in enumerate(self.weights[:-1], start=1):
                point = state + step * (row[:stage] @ stages)
                stages.append(rate((index + row.sum()) * step, point))
            state = state + step * (self.weights[-1] @ stages)
            yield state


RK4 = Tableau(a=((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), b=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
DORMAND_PRINCE = Tableau(
    a=(
        (),
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    ),
    b=(35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
DORMAND_PRINCE_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@subroutine
def solve_runge_kutta(problem: Problem, method: Method, room: Workspace) -> int:
    """Returns the number of rows of the solution, which is 0 if adaptive steps could not get through."""
    equations = problem.equations
    start, work, _, solution, _ = room
    state = work[0]
    point = work[1]
    stages = work[2:]
    copy(start, state, equations.size)
    copy(start, point, equations.size)
    _evaluate(problem, 0.0, point, stages[0])
    used = keep(solution, 0, 0.0, state, stages[0])
    if stays_at_rest(equations, state, stages[0]):
        return used
    horizon = method.step * method.steps
    time = 0.0
    step = method.step
    for taken in range(1, 10 * method.steps + SPARE_STEPS):
        end = time + step if len(method.errors) else taken * step  # A sum would miss a schedule's switch by a hair.
        _take_step(problem, method.weights, time, end, state, point, stages)
        error = _error(method.errors, step, equations.size, state, stages)
        if error <= 1:
            share = share_until_stop(equations, start, state, point, False)
            if share <= 1:
                return keep_stop(solution, used, time, step, share, state, stages[0], point)
            time = end
            copy(point, state, equations.size)
            copy(stages[len(method.weights)], stages[0], equations.size)
            if time >= horizon - SHORTEST_STEP:
                return keep(solution, used, horizon, state, stages[0])
            if time - solution[used - 1, 0] >= method.spacing:
                used = keep(solution, used, time, state, stages[0])
        if len(method.errors):
            step = min(step * _growth(error), method.step, horizon - time)
            if step < SHORTEST_STEP:
                break
    return 0


@subroutine
def _evaluate(problem: Problem, time: float, point: Vector, rates: Vector) -> None:
    set_inputs(problem, time, point)
    set_rates(problem, point, rates)


@inlined
def _take_step(
    problem: Problem, weights: Matrix, time: float, end: float, state: Vector, point: Vector, stages: Matrix
) -> None:
    """From the first stage, fill in the others, and leave the state at the end of the step in `point`."""
    step = end - time
    for stage in range(len(weights)):
        node = 0.0
        for earlier in range(stage + 1):
            node += weights[stage, earlier]
        for index in range(problem.equations.size):
            change = 0.0
            for earlier in range(stage + 1):
                change += weights[stage, earlier] * stages[earlier, index]
            point[index] = state[index] + step * change
        set_inputs(problem, end if abs(node - 1) < 1e-12 else time + node * step, point)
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
