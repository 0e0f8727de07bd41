"""Bounds on where a solver that takes steps can take an actor, so that one that cannot reach the focus is spared."""

from typing import NamedTuple

from carla_ssm.jit import Rows, inlined, subroutine
from carla_ssm.motion.forecast.knots import Knots, knot_at, makes_sense
from carla_ssm.motion.forecast.segments import Forecast, rotate, segments_of
from carla_ssm.motion.forecast.sweeps import SLICES, overlap, rectangle, store, sweep_slices
from carla_ssm.motion.forecast.writing import path_curvature
from carla_ssm.motion.models.equations import BICYCLE, Equations
from carla_ssm.motion.models.force_balance import resistance, travel_bounds
from carla_ssm.motion.models.model import Matrix
from carla_ssm.motion.models.single_track import single_track_reach
from carla_ssm.motion.solvers.method import KNOT_SPACING, Method
from carla_ssm.motion.solvers.tableaus import RK4
from carla_ssm.motion.trig import cos_sin
from carla_ssm.scene import GRAVITY
from carla_ssm.scene.actor import ActorRow

UNBOUNDED, NEAR_HELD, LINEARISED, SLIDING = range(4)
MARGIN = 0.5  # m, for a solver's error
GENTLE_TURN = 0.25  # rad in a step, up to which `rk4` stays within millimetres of an arc


class Reach(NamedTuple):
    focus: int  # the row whose contacts are wanted; −1 if everyone's are
    bound: int  # UNBOUNDED, or one of those after it
    steepest: float  # rad, the greatest grade on the map
    focus_slices: Matrix  # (SLICES, 4), a rectangle around the focus for each slice of the horizon
    other_slices: Matrix  # room for the same around another actor


def bound_for(equations: Equations, method: Method) -> int:
    """Long steps, or a tableau of the user's own, may stray by any amount."""
    if method.is_linear:
        return LINEARISED if equations.code == BICYCLE else UNBOUNDED
    if equations.code != BICYCLE:
        return SLIDING if method.is_adaptive else UNBOUNDED
    return NEAR_HELD if method.weights is RK4.weights and method.step <= KNOT_SPACING else UNBOUNDED


@subroutine
def may_meet(actor: ActorRow, held: Forecast, row: int, method: Method, reach: Reach) -> bool:
    """Before solving. `held` has the actor's track by the exact solver."""
    horizon = method.step * method.steps
    radius = held.tracks[row].reach
    if reach.bound == NEAR_HELD and _is_gentle(actor, segments_of(held, row), method.step):
        sweep_slices(held, row, reach.other_slices)
    elif reach.bound == LINEARISED:
        _sweep_linearised(actor, radius, reach.steepest, horizon, reach.other_slices)
    elif reach.bound == SLIDING:
        _sweep_sliding(actor, radius, horizon, reach.other_slices)
    else:
        return True
    for part in range(SLICES):
        west, south, east, north = rectangle(reach.other_slices[part])
        if overlap(rectangle(reach.focus_slices[part]), (west - MARGIN, south - MARGIN, east + MARGIN, north + MARGIN)):
            return True
    return False


@inlined
def _is_gentle(actor: ActorRow, segments: Rows, step: float) -> bool:
    """Where a grade acts on the speed, the two solvers look at it in different places and may part."""
    for segment in segments:
        if segment.most_spin * step > GENTLE_TURN or (actor.has_torque and segment.low != segment.high):
            return False
    return True


@inlined
def _sweep_linearised(actor: ActorRow, reach: float, steepest: float, horizon: float, slices: Matrix) -> None:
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
def _sweep_sliding(car: ActorRow, reach: float, horizon: float, slices: Matrix) -> None:
    for part in range(SLICES):
        margin = reach + single_track_reach(car, (part + 1) * horizon / SLICES)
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
