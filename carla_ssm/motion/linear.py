"""Linearisation at the present state, and the exact solution of χ' = Aχ + Bu + C (the paper's section 2.2).

Over a step h with inputs that are linear in time, χ becomes e^(Ah)·χ + h·φ₁(Ah)·(Bu + C) + h·φ₂(Ah)·B·Δu. The series
for these needs no eigenvectors, and so holds alike for a nilpotent, a diagonalisable and a defective A.

A `point` is χ, u and then a 1, so that one matrix [A B C] gives its rates.
"""

import math

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.equations import Problem, set_inputs, set_rates
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.motion.solution import Method, Workspace, copy, keep, keep_stop, share_until_stop, stays_at_rest

NUDGE = 1e-3  # for the Jacobian. With a fourth-order difference it is large enough for UTM coordinates
DIFFERENCE = ((-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0))  # nudges, and their weights in twelfths
TERMS = 18  # of the series, which are enough where ‖Ah‖ ≤ 1
MATRICES = 7  # that it needs as room to work in


@subroutine
def solve_linear(problem: Problem, method: Method, room: Workspace) -> int:
    """Returns the number of rows of the solution."""
    equations = problem.equations
    start, work, matrices, solution, _ = room
    size = equations.size
    length = size + equations.width + 1
    point = work[0, :length]
    following = work[1, :length]
    rates = work[2]
    system = matrices[0]
    transition = matrices[1]
    ramp = matrices[2]
    copy(start, point, size)
    point[-1] = 1.0
    set_inputs(problem, 0.0, point)
    _linearise(problem, point, rates, system)
    used = keep(solution, 0, 0.0, point, rates)
    if stays_at_rest(equations, point, rates):
        return used
    _discretise(matrices, method.step)
    for taken in range(1, method.steps + 1):
        time = taken * method.step
        _apply(transition, point, following)
        set_inputs(problem, time - 1e-9 * method.step, following)  # Just short of a schedule's switch.
        _add_ramp(ramp, point, following)
        share = share_until_stop(equations, start, point, following, True)
        if share <= 1:
            return keep_stop(solution, used, time - method.step, method.step, share, point, rates, following)
        copy(following, point, size)
        set_inputs(problem, time, point)
        _apply(system, point, rates)
        if taken == method.steps or time - solution[used - 1, 0] >= method.spacing:
            used = keep(solution, used, time, point, rates)
    return used


@inlined
def _apply(matrix: Matrix, point: Vector, result: Vector) -> None:
    for row in range(len(matrix)):
        total = 0.0
        for column in range(len(point)):
            total += matrix[row, column] * point[column]
        result[row] = total


@inlined
def _add_ramp(ramp: Matrix, point: Vector, following: Vector) -> None:
    """Add the effect of the inputs' change over the step."""
    for column in range(len(ramp), len(point) - 1):
        change = following[column] - point[column]
        if change != 0:
            for row in range(len(ramp)):
                following[row] += ramp[row, column] * change


@subroutine
def _linearise(problem: Problem, point: Vector, rates: Vector, system: Matrix) -> None:
    """Fill in [A B C], and the rates at the point."""
    constant = len(point) - 1
    for column in range(constant):
        value = point[column]
        for row in range(len(system)):
            system[row, column] = 0.0
        for nudges, twelfths in DIFFERENCE:
            point[column] = value + nudges * NUDGE
            set_rates(problem, point, rates)
            for row in range(len(system)):
                system[row, column] += twelfths * rates[row]
        point[column] = value
    set_rates(problem, point, rates)
    for row in range(len(system)):
        system[row, constant] = rates[row]
        for column in range(constant):
            system[row, column] /= 12 * NUDGE
            system[row, constant] -= system[row, column] * point[column]


@subroutine
def _discretise(matrices: Matrix, step: float) -> None:
    """From the system, fill in the transition over a step, and the ramp, whose columns for u are h·φ₂·B."""
    system = matrices[0]
    transition = matrices[1]
    ramp = matrices[2]
    size, length = system.shape
    first = matrices[3]
    second = matrices[4]
    _exponential(system, step, transition, first, second, matrices[5], matrices[6])
    _multiply(first, system, step, size, length, transition)
    _multiply(second, system, step, size, length, ramp)


@subroutine
def _exponential(
    system: Matrix, step: float, exponential: Matrix, first: Matrix, second: Matrix, term: Matrix, product: Matrix
) -> None:
    """e^(Ah), φ₁(Ah) and φ₂(Ah), by their series for a fraction of the step and then by doubling."""
    size = len(system)
    norm = 0.0
    for row in range(size):
        for column in range(size):
            norm += abs(system[row, column]) * step
            term[row, column] = exponential[row, column] = first[row, column] = row == column
            second[row, column] = term[row, column] / 2
    doublings = math.ceil(math.log(norm) / math.log(2)) if 1 < norm < math.inf else 0
    for power in range(1, TERMS):
        _multiply(term, system, step / 2.0**doublings / power, 0, size, product)
        _blend(term, 0.0, product, 1.0)
        _blend(exponential, 1.0, term, 1.0)
        _blend(first, 1.0, term, 1 / (power + 1))
        if _blend(second, 1.0, term, 1 / ((power + 1) * (power + 2))) < 1e-19:
            break
    for _ in range(doublings):
        _multiply(first, first, 1.0, 0, size, product)
        _blend(second, 0.5, product, 0.25)
        _multiply(exponential, first, 1.0, 0, size, product)
        _blend(first, 0.5, product, 0.5)
        _multiply(exponential, exponential, 1.0, 0, size, product)
        _blend(exponential, 0.0, product, 1.0)


@subroutine
def _multiply(left: Matrix, right: Matrix, factor: float, first: int, end: int, product: Matrix) -> None:
    """The columns from `first` to `end` of factor · left · right."""
    for row in range(len(left)):
        for column in range(first, end):
            total = 0.0
            for inner in range(len(left)):
                total += left[row, inner] * right[inner, column]
            product[row, column] = factor * total


@subroutine
def _blend(matrix: Matrix, weight: float, other: Matrix, other_weight: float) -> float:
    """Make a square matrix the weighted sum of itself and another. Returns the size of what the other added."""
    added = 0.0
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            added += abs(other_weight * other[row, column])
            matrix[row, column] = weight * matrix[row, column] + other_weight * other[row, column]
    return added
