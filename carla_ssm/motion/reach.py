"""Bounds on where the built-in equations can take an actor, so that one that cannot reach the focus is not solved.

`slices[0]` holds the rectangles of the focus, one for each slice of the horizon. `slices[1]` is room for another's.
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, subroutine
from carla_ssm.motion.equations import BICYCLE, Equations
from carla_ssm.motion.focus import SLICES, rectangle, store, sweep_slices
from carla_ssm.motion.forecast import overlap, rotate
from carla_ssm.motion.knots import Knots, knot_at, makes_sense
from carla_ssm.motion.ode import Matrix
from carla_ssm.motion.runge_kutta import RK4
from carla_ssm.motion.segments import path_curvature
from carla_ssm.motion.solution import KNOT_SPACING, Method
from carla_ssm.motion.speed import net_accel, resistance, travel_bounds
from carla_ssm.motion.trig import cos_sin
from carla_ssm.scene import GRAVITY

UNBOUNDED, NEAR_HELD, LINEARISED, SLIDING = range(4)
MARGIN = 0.5  # m, for a solver's error
GENTLE_TURN = 0.25  # rad in a step, up to which `rk4` stays within millimetres of an arc


def bound_for(equations: Equations, method: Method) -> int:
    """Long steps, or a tableau of the user's own, may stray by any amount."""
    if method.is_linear:
        return LINEARISED if equations.code == BICYCLE else UNBOUNDED
    if equations.code != BICYCLE:
        return SLIDING if method.is_adaptive else UNBOUNDED
    return NEAR_HELD if method.weights is RK4.weights and method.step <= KNOT_SPACING else UNBOUNDED


@subroutine
def may_meet(
    bound: int,
    actor: Record,
    held: Record,
    segments: Rows,
    steepest: float,
    method: Method,
    slices: NDArray[np.float64],
) -> bool:
    """Before solving. `held` is the actor's track by the exact solver."""
    horizon = method.step * method.steps
    if bound == NEAR_HELD and _is_gentle(actor, segments[held.first : held.end], method.step):
        sweep_slices(segments, held, slices[1])
    elif bound == LINEARISED:
        _sweep_linearised(actor, held.reach, steepest, horizon, slices[1])
    elif bound == SLIDING:
        _sweep_sliding(actor, held.reach, horizon, slices[1])
    else:
        return True
    for part in range(SLICES):
        west, south, east, north = rectangle(slices[1, part])
        if overlap(rectangle(slices[0, part]), (west - MARGIN, south - MARGIN, east + MARGIN, north + MARGIN)):
            return True
    return False


@inlined
def _is_gentle(actor: Record, segments: Rows, step: float) -> bool:
    """Where a grade acts on the speed, the two solvers look at it in different places and may part."""
    for segment in segments:
        if segment.most_spin * step > GENTLE_TURN or (actor.has_torque and segment.low != segment.high):
            return False
    return True


@inlined
def _sweep_linearised(actor: Record, reach: float, steepest: float, horizon: float, slices: Matrix) -> None:
    """The linearised bicycle goes s ahead on its first course, and curvature · first speed · ∫s dt to its left."""
    steepest = max(steepest, abs(actor.grade))
    if actor.has_torque:  # Linearised, drag and rolling can push, by less than they now resist.
        steepest += resistance(actor, actor.speed, 0.0, 1.0) / GRAVITY
    cos, sin = cos_sin(actor.heading + actor.slip)
    curvature = path_curvature(actor)
    duration = horizon / SLICES
    most_left = 0.0
    for part in range(SLICES):
        least, most = travel_bounds(actor, steepest, part * duration, (part + 1) * duration)
        least_left = curvature * least**2 / 2
        most_left += curvature * abs(actor.speed * most) * duration
        x, y = rotate((least + most) / 2, (least_left + most_left) / 2, cos, sin)
        half_length = abs(most - least) / 2
        half_width = abs(most_left - least_left) / 2
        half_x = reach + half_length * abs(cos) + half_width * abs(sin)
        half_y = reach + half_length * abs(sin) + half_width * abs(cos)
        store(slices[part], (actor.x + x - half_x, actor.y + y - half_y, actor.x + x + half_x, actor.y + y + half_y))


@inlined
def _sweep_sliding(car: Record, reach: float, horizon: float, slices: Matrix) -> None:
    """A single-track car may go any way. Its tyres only take energy away, that of its yaw included."""
    speed = car.speed * math.sqrt(1 + (path_curvature(car) * car.wheelbase / 2) ** 2)
    accel = max(net_accel(car, 0.0, car.grade, 1.0), 0.0)
    for part in range(SLICES):
        time = (part + 1) * horizon / SLICES
        margin = reach + time * (speed + accel * time / 2)
        store(slices[part], (car.x - margin, car.y - margin, car.x + margin, car.y + margin))


@subroutine
def knots_may_meet(knots: Knots, reach: float, horizon: float, slices: Matrix) -> bool:
    """After solving: whether the path is ever in the focus's rectangle. One that makes no sense may be anywhere."""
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
