"""How speed develops under a held acceleration (eq. 49), or under a held wheel torque by the force balance (eq. 56):

v' = T / (m·r) − ρ·Cd·S·v² / (2m) − f·g·cos α − g·sin α
"""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.writing import MOST_STEPS
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.trig import cos_sin
from carla_ssm.scene import GRAVITY, REST_SPEED, forces
from carla_ssm.scene.actor import ActorRow

TOLERANCE = 1e-5  # m that a cubic piece may stray from the force balance's solution


class Slope(NamedTuple):
    """The grade [rad] over a step, as a parabola in the signed distance [m]."""

    grade: float
    rate: float = 0.0
    bend: float = 0.0


class Moment(NamedTuple):
    time: float  # s after the scene's
    speed: float  # m/s, signed
    direction: float  # ±1, the way that the actor set off


class Stride(NamedTuple):
    duration: float  # s
    distance: float  # m, signed
    speed: float  # m/s at its end; exactly 0 if the actor has stopped


_traction = inlined(forces.traction)
_wheel_torque = inlined(forces.wheel_torque)
_resistance = inlined(forces.resistance)


@inlined
def resistance(actor: ActorRow, speed: float, grade: float, direction: float) -> float:
    """Drag, rolling and grade [m/s²]. Drag and rolling oppose `direction`, which is ±1."""
    cos, sin = (1.0, 0.0) if grade == 0 else cos_sin(grade)
    return _resistance(actor, speed, direction, cos, sin)


@inlined
def accel_from_torque(actor: ActorRow, torque: float, speed: float, grade: float, direction: float) -> float:
    return _traction(actor, torque) - resistance(actor, speed, grade, direction)


@inlined
def torque_for_accel(actor: ActorRow, direction: float) -> float:
    """The wheel torque [N·m] that explains an actor's present acceleration."""
    return _wheel_torque(actor, actor.accel + resistance(actor, actor.speed, actor.grade, direction))


@inlined
def _drag(actor: ActorRow) -> float:
    """Deceleration per squared speed [1/m], which is the resistance at 1 m/s with the weight left out."""
    return _resistance(actor, 1.0, 1.0, 0.0, 0.0)


@inlined
def net_accel(actor: ActorRow, speed: float, grade: float, direction: float) -> float:
    """The acceleration [m/s²] that the actor's held torque gives, or else its held acceleration."""
    if not actor.has_torque:
        return float(actor.accel)
    return accel_from_torque(actor, actor.torque, speed, grade, direction)


@inlined
def set_off(speed: float, forward_accel: float) -> tuple[float, float]:
    """The speed to start from, and its direction: 1, −1, or 0 for an actor that stays where it is."""
    direction = 1.0 if (speed > REST_SPEED) | (forward_accel > 0) else 0.0
    direction = -1.0 if speed < -REST_SPEED else direction
    return (speed if speed * direction > 0 else 0.0), direction


@inlined
def time_to_cover(distance: float, speed: float, accel: float) -> float:
    """A lower bound on the time [s] to cover a distance, whichever way the acceleration points."""
    if math.isinf(distance):
        return math.inf
    return 2 * distance / (abs(speed) + math.sqrt(speed * speed + 2 * abs(accel) * distance))


@inlined
def smooth_duration(actor: ActorRow, speed: float, accel: float) -> float:
    """The longest step [s] over which one cubic follows the effect of drag to within TOLERANCE."""
    if not actor.has_torque:
        return math.inf
    drag = _drag(actor)
    snap = 2 * drag * abs(accel) * (abs(accel) + 2 * drag * speed * speed)  # the fourth derivative of distance
    return min(math.sqrt(math.sqrt(384 * TOLERANCE / snap)), 0.1 / (drag * abs(speed)))


@inlined
def plan_step(
    actor: ActorRow, now: Moment, grade: float, stride: float, assumptions: Assumptions
) -> tuple[float, float]:
    """The acceleration now, and how long [s] the next step may be if it is to cover at most `stride` [m]."""
    time, speed, direction = now
    accel = net_accel(actor, speed, grade, direction)
    until = assumptions.horizon
    if accel * direction > 0 and not actor.has_torque:
        if time < assumptions.push_time - 1e-9:
            until = min(assumptions.push_time, until)
        else:
            accel = 0.0
    duration = min(time_to_cover(stride, speed, accel), smooth_duration(actor, speed, accel))
    duration = max(duration, assumptions.horizon / MOST_STEPS)
    return accel, duration if duration < until - time - 1e-6 else until - time


@inlined
def steady_stride(speed: float, accel: float, duration: float) -> Stride:
    if speed * accel < 0 and abs(speed) <= abs(accel) * duration:
        return Stride(-speed / accel, -speed * speed / (2 * accel), 0.0)
    return Stride(duration, duration * (speed + accel * duration / 2), speed + accel * duration)


@inlined
def travel_bounds(actor: ActorRow, steepest: float, start: float, end: float) -> tuple[float, float]:
    """Signed distances [m] that the actor has passed by `start` and not by `end`, whatever grades lie on its way."""
    direction = -1.0 if actor.speed < -REST_SPEED else 1.0
    speed = abs(actor.speed)
    least = most = direction * actor.accel
    if actor.has_torque:
        traction = direction * _traction(actor, actor.torque)
        most = traction + GRAVITY * steepest
        least = traction - GRAVITY * (steepest + actor.rolling) - _drag(actor) * (speed + max(most, 0.0) * end) ** 2
    # Acceleration does not count towards the lower bound, since `push_time` may end it early.
    passed = steady_stride(speed, min(least, 0.0), start).distance if speed > REST_SPEED else 0.0
    return direction * passed, direction * steady_stride(speed + REST_SPEED, most, end).distance


@subroutine
def forced_stride(actor: ActorRow, speed: float, direction: float, slope: Slope, duration: float) -> Stride:
    """A step of the force balance, cut short where the actor stops."""
    stride = _integrate(actor, speed, direction, slope, duration)
    if stride.speed * direction > 0:
        return stride
    for _ in range(4):  # The speed is nearly linear in time, so the secant converges at once.
        if speed != 0:
            stride = _integrate(actor, speed, direction, slope, stride.duration * speed / (speed - stride.speed))
    return Stride(stride.duration, stride.distance if speed != 0 else 0.0, 0.0)


@inlined
def grade_at(slope: Slope, distance: float) -> float:
    return slope.grade + distance * (slope.rate + distance * slope.bend)


@subroutine
def _integrate(actor: ActorRow, speed: float, direction: float, slope: Slope, duration: float) -> Stride:
    half = duration / 2
    first = net_accel(actor, speed, slope.grade, direction)
    second = net_accel(actor, speed + half * first, grade_at(slope, half * speed), direction)
    third = net_accel(actor, speed + half * second, grade_at(slope, half * (speed + half * first)), direction)
    fourth = net_accel(actor, speed + duration * third, grade_at(slope, duration * (speed + half * second)), direction)
    distance = duration * (speed + duration * (first + second + third) / 6)
    return Stride(duration, distance, speed + duration * (first + 2 * second + 2 * third + fourth) / 6)
