"""The paper's analytical solution (section 2.2): linearise at the present state, and solve the linear system exactly.

    χ' = Aχ + Bu + C                                     (eqs. 4 and 5)
    χ(t) = e^(At)·χ(0) + ∫ e^(A(t − τ))·(Bu(τ) + C) dτ   (eq. 6)

Over a step h in which u is linear in time, the integral is h·φ₁(Ah)·(Bu + C) + h·φ₂(Ah)·B·Δu, where
φ₁(X) = I + X/2! + X²/3! + … and φ₂(X) = I/2! + X/3! + …. Like that of e^(At) (eq. 7), these series need no
eigenvectors. So they hold alike for a nilpotent, a diagonalisable and a defective A, and replace eqs. 8 to 16.
"""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.jit import allocating_subroutine, inlined, subroutine
from carla_ssm.motion.models.dispatch import set_inputs, set_rates
from carla_ssm.motion.models.equations import Problem
from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.motion.solvers.method import Method
from carla_ssm.motion.solvers.solution import SolverStep, copy, keep, keep_stop, share_until_stop, stays_at_rest

NUDGE = 1e-3  # for the Jacobian. With a fourth-order difference it is large enough for UTM coordinates
DIFFERENCE = ((-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0))  # nudges, and their weights in twelfths
TERMS = 18  # of the series, which are enough where ‖Ah‖ ≤ 1


class LinearSystem(NamedTuple):
    """Eq. 5, for n states and m inputs."""

    A: Matrix  # (n, n), ∂f/∂χ
    B: Matrix  # (n, m), ∂f/∂u
    C: Vector  # (n,), f − Aχ − Bu at the operating point


class StepResponse(NamedTuple):
    """Eq. 6 over one step h."""

    free: Matrix  # e^(Ah), of χ
    forced: Matrix  # h·φ₁(Ah)·B, of u
    ramp: Matrix  # h·φ₂(Ah)·B, of Δu
    constant: Vector  # h·φ₁(Ah)·C


class _Series(NamedTuple):
    exponential: Matrix
    phi1: Matrix
    phi2: Matrix


@allocating_subroutine
def solve_linear(problem: Problem, method: Method, start: Vector, solution: Matrix) -> int:
    """Returns the number of rows of the solution."""
    size = len(start)
    point = np.empty(size + problem.equations.width)
    rates = np.empty(size)
    copy(start, point, size)
    set_inputs(problem, 0.0, point)
    system = _linearise(problem, point, rates)
    used = keep(solution, 0, 0.0, point, rates)
    if stays_at_rest(problem.equations, point, rates):
        return used
    first = SolverStep(0.0, method.step, point, rates, np.empty(len(point)))
    return _follow(problem, method, system, _step_response(system, method.step), first, solution)


@subroutine
def _follow(
    problem: Problem, method: Method, system: LinearSystem, response: StepResponse, first: SolverStep, solution: Matrix
) -> int:
    """Take steps from the solution's first row."""
    _, _, point, rates, following = first
    size = len(rates)
    start = solution[0, 1 : 1 + size]
    used = 1
    for taken in range(1, method.steps + 1):
        time = taken * method.step
        _affine(response.free, response.forced, response.constant, point, following)
        set_inputs(problem, time - 1e-9 * method.step, following)  # Just short of a schedule's switch.
        _add_ramp(response.ramp, point, following)
        step = SolverStep(time - method.step, time, point, rates, following)
        share = share_until_stop(problem.equations, start, step, True)
        if share <= 1:
            return keep_stop(solution, used, step, share)
        copy(following, point, size)
        set_inputs(problem, time, point)
        _affine(system.A, system.B, system.C, point, rates)
        if taken == method.steps or time - solution[used - 1, 0] >= method.spacing:
            used = keep(solution, used, time, point, rates)
    return used


@allocating_subroutine
def _linearise(problem: Problem, point: Vector, rates: Vector) -> LinearSystem:
    """Eq. 4, with the point as the operating point. It also fills in the rates there."""
    size = len(rates)
    A = np.empty((size, size))
    B = np.empty((size, len(point) - size))
    C = np.empty(size)
    _differentiate(problem, point, 0, rates, A)
    _differentiate(problem, point, size, rates, B)
    set_rates(problem, point, rates)
    for row in range(size):
        C[row] = rates[row] - _dot(A, row, point, 0) - _dot(B, row, point, size)
    return LinearSystem(A, B, C)


@subroutine
def _differentiate(problem: Problem, point: Vector, first: int, rates: Vector, jacobian: Matrix) -> None:
    """Fill in the derivatives of f by the point's values from `first` on. `rates` is room to work in."""
    for column in range(jacobian.shape[1]):
        value = point[first + column]
        for row in range(len(jacobian)):
            jacobian[row, column] = 0.0
        for nudges, twelfths in DIFFERENCE:
            point[first + column] = value + nudges * NUDGE
            set_rates(problem, point, rates)
            for row in range(len(jacobian)):
                jacobian[row, column] += twelfths * rates[row]
        for row in range(len(jacobian)):
            jacobian[row, column] /= 12 * NUDGE
        point[first + column] = value


@allocating_subroutine
def _step_response(system: LinearSystem, step: float) -> StepResponse:
    A, B, C = system
    series = _Series(np.empty(A.shape), np.empty(A.shape), np.empty(A.shape))
    _sum_series(A, step, series, np.empty(A.shape), np.empty(A.shape))
    response = StepResponse(series.exponential, np.empty(B.shape), np.empty(B.shape), np.empty(len(C)))
    _multiply(series.phi1, B, step, response.forced)
    _multiply(series.phi2, B, step, response.ramp)
    for row in range(len(C)):
        response.constant[row] = step * _dot(series.phi1, row, C, 0)
    return response


@subroutine
def _sum_series(A: Matrix, step: float, series: _Series, term: Matrix, product: Matrix) -> None:
    """e^(Ah), φ₁(Ah) and φ₂(Ah), summed for a fraction of the step, which is then doubled until it is whole."""
    exponential, phi1, phi2 = series
    norm = 0.0
    for row in range(len(A)):
        for column in range(len(A)):
            norm += abs(A[row, column]) * step
            term[row, column] = exponential[row, column] = phi1[row, column] = row == column
            phi2[row, column] = term[row, column] / 2
    doublings = math.ceil(math.log(norm) / math.log(2)) if 1 < norm < math.inf else 0
    for power in range(1, TERMS):
        _multiply(term, A, step / 2.0**doublings / power, product)
        _blend(term, 0.0, product, 1.0)  # (Ah)^power / power!
        _blend(exponential, 1.0, term, 1.0)
        _blend(phi1, 1.0, term, 1 / (power + 1))
        if _blend(phi2, 1.0, term, 1 / ((power + 1) * (power + 2))) < 1e-19:
            break
    for _ in range(doublings):
        _multiply(phi1, phi1, 1.0, product)
        _blend(phi2, 0.5, product, 0.25)  # φ₂(2X) = φ₂(X) / 2 + φ₁(X)² / 4
        _multiply(exponential, phi1, 1.0, product)
        _blend(phi1, 0.5, product, 0.5)  # φ₁(2X) = (I + e^X)·φ₁(X) / 2
        _multiply(exponential, exponential, 1.0, product)
        _blend(exponential, 0.0, product, 1.0)  # e^(2X) = (e^X)²


@inlined
def _affine(of_state: Matrix, of_inputs: Matrix, constant: Vector, point: Vector, result: Vector) -> None:
    """result = of_state · χ + of_inputs · u + constant."""
    size = len(constant)
    for row in range(size):
        result[row] = _dot(of_state, row, point, 0) + _dot(of_inputs, row, point, size) + constant[row]


@inlined
def _dot(matrix: Matrix, row: int, values: Vector, first: int) -> float:
    """Of a matrix's row and the values from `first` on."""
    total = 0.0
    for column in range(matrix.shape[1]):
        total += matrix[row, column] * values[first + column]
    return total


@inlined
def _add_ramp(ramp: Matrix, point: Vector, following: Vector) -> None:
    """Add the effect of the inputs' change over the step."""
    size, width = ramp.shape
    for column in range(width):
        change = following[size + column] - point[size + column]
        if change != 0:
            for row in range(size):
                following[row] += ramp[row, column] * change


@subroutine
def _multiply(left: Matrix, right: Matrix, factor: float, product: Matrix) -> None:
    """product = factor · left · right."""
    for row in range(len(left)):
        for column in range(right.shape[1]):
            total = 0.0
            for inner in range(len(right)):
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
