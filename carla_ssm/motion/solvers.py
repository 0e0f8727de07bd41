"""Running a `Model` for one actor, by any of the solvers."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.motion.knots import Knots, standing_until
from carla_ssm.motion.linear import linearise
from carla_ssm.motion.ode import Model, Situation, Vector
from carla_ssm.motion.runge_kutta import Rate, Tableau
from carla_ssm.scene import REST_SPEED

KNOT_SPACING = 0.05  # s
MOST_ADAPTIVE_STEPS = 20_000


class Solution(NamedTuple):
    times: Vector  # s. They end early if the actor stops
    states: Vector  # (times, state)
    rates: Vector


def solve(model: Model, situation: Situation, solver: str | Tableau, step: float, count: int) -> Solution:
    """`solver` is "exact" (adaptive, to 1e-10), "linear" or a tableau."""

    def inputs(time: float, state: Vector) -> Vector:
        return np.array(model.inputs(time, state, situation), float)

    def derivative(state: Vector, given: Vector) -> Vector:
        rates = np.array(model.derivative(state, given, situation), float)
        if rates.shape != state.shape:
            raise InputError(f"{type(model).__name__}.derivative gave {rates.size} rates for {state.size} states")
        return rates

    def rate(time: float, state: Vector) -> Vector:
        return (system.rate if system else derivative)(state, inputs(time, state))

    start = np.array(model.initial(situation), float)
    system = linearise(derivative, start, inputs(0.0, start)) if solver == "linear" else None
    if system:
        steps = system.steps(inputs, start, step, count)
    elif isinstance(solver, Tableau):
        steps = solver.steps(rate, start, step, count)
    else:
        steps = _adaptive(rate, start, step, count)
    with np.errstate(all="ignore"):  # A model that blows up leaves its actor unknown.
        times, states = zip(*_until_stopped(steps, start, rate, step, count, model.speed_index), strict=True)
        return Solution(np.array(times), np.array(states), np.array(list(map(rate, times, states))))


def _adaptive(rate: Rate, state: Vector, step: float, count: int) -> Iterator[Vector]:
    from scipy.integrate import LSODA  # Slow to import. It copes with stiff models, as tyres are at low speed.

    integrator = LSODA(rate, 0.0, state, step * count, rtol=1e-10, atol=1e-10, max_step=5 * step)
    taken = 0
    for index in range(1, count + 1):
        while integrator.t < index * step and integrator.status == "running" and taken < MOST_ADAPTIVE_STEPS:
            integrator.step()
            taken += 1
        yield integrator.dense_output()(index * step) if integrator.t >= index * step else state * math.nan


def _until_stopped(
    steps: Iterable[Vector], state: Vector, rate: Rate, step: float, count: int, speed: int | None
) -> Iterator[tuple[float, Vector]]:
    """Times and states about KNOT_SPACING apart, to the horizon or to where the speed changes sign."""
    yield 0.0, state
    direction = -1 if speed is not None and state[speed] < -REST_SPEED else 1
    if speed is not None and abs(state[speed]) <= REST_SPEED and rate(0.0, state)[speed] <= 0:
        return
    stride = max(round(KNOT_SPACING / step), 1)
    for index, following in enumerate(steps, start=1):
        if not np.isfinite(following).all():
            yield index * step, state * math.nan
            return
        if speed is not None and following[speed] * direction < 0 <= state[speed] * direction:
            share = state[speed] / (state[speed] - following[speed])
            slope = rate((index - 1) * step, state) * step
            yield (index - 1 + share) * step, state + share * slope + share**2 * (following - state - slope)
            return
        state = following
        if index % stride == 0 or index == count:
            yield index * step, state


def to_knots(model: Model, situation: Situation, solution: Solution, horizon: float) -> Knots:
    def pose(states: Vector) -> Vector:
        return np.array([model.pose(state, situation) for state in states], float)

    nudge = 1e-3  # s
    later = pose(solution.states + nudge * solution.rates)
    earlier = pose(solution.states - nudge * solution.rates)
    pose_rates = (later - earlier) / (2 * nudge)
    knots = np.column_stack([solution.times, pose(solution.states), pose_rates])
    return standing_until(knots, horizon) if solution.times[-1] < horizon - 1e-9 else knots
