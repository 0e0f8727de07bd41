"""How controls move an actor over one tick.

The kinematic plant is the paper's: controls act at once and in full. The dynamic plant gives wheeled actors a friction
circle, a limit on power, and a first-order lag on acceleration and steering.
"""

import cmath
import math

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.motion.models.force_balance import accel_from_torque, resistance, torque_for_accel
from carla_ssm.scene import GRAVITY
from carla_ssm.scene.actor import CYCLIST, VEHICLE

ACCEL_LAG = 0.15  # s
STEER_LAG = 0.1  # s
FULL_THROTTLE = 4.5  # m/s² of traction
FULL_BRAKE = 10.0  # m/s² of braking force, before the tyres limit it
POWER = 100.0  # W/kg
MAX_ACCEL = 1000.0  # m/s²: whatever is commanded, positions stay finite
MAX_STEER = 1.5  # rad: the tangent must stay finite and keep its sign


@inlined
def _direction(actor: Record, control: Record) -> float:
    if actor.speed != 0:
        return math.copysign(1.0, actor.speed)
    return -1.0 if control.reverse and not math.isnan(control.throttle) else 1.0


@inlined
def _full_throttle(speed: float) -> float:
    return min(FULL_THROTTLE, POWER / max(abs(speed), 1.0))


@kernel
def _demand(actor: Record, control: Record, speed: float, direction: float) -> float:
    """The acceleration [m/s²] that the controls ask for at this speed."""
    if not math.isnan(control.accel):
        return float(max(-MAX_ACCEL, min(control.accel, MAX_ACCEL)))
    if math.isnan(control.torque):
        drive = control.throttle * _full_throttle(speed)
        traction = (-drive if control.reverse else drive) - direction * control.brake * FULL_BRAKE
        accel = traction - resistance(actor, speed, actor.grade, direction)
    else:
        accel = accel_from_torque(actor, control.torque, speed, actor.grade, direction)
    return float(max(-MAX_ACCEL, min(accel, MAX_ACCEL)))


@inlined
def _traction(actor: Record, control: Record) -> float:
    """The force per unit mass [m/s²] that the controls ask of the wheels, along the travel."""
    direction = _direction(actor, control)
    losses = resistance(actor, actor.speed, actor.grade, direction)
    return direction * (_demand(actor, control, actor.speed, direction) + losses)


@kernel
def braking(actor: Record, control: Record) -> float:
    """The force per unit mass [m/s²] that the controls ask of the brakes, in whichever form they are given."""
    return max(-_traction(actor, control), 0.0) if math.isnan(control.brake) else float(control.brake * FULL_BRAKE)


@kernel
def set_braking(actor: Record, control: Record, force: float) -> None:
    """Change the controls so that they ask this of the brakes, and the same as before of the engine."""
    if math.isnan(control.brake):
        direction = _direction(actor, control)
        control.accel = _demand(actor, control, actor.speed, direction) + direction * (braking(actor, control) - force)
        control.torque = math.nan
    else:
        control.brake = max(0.0, min(force / FULL_BRAKE, 1.0))


@kernel
def pedals(actor: Record, control: Record) -> tuple[float, float]:
    """The throttle and brake that the controls come to."""
    if not math.isnan(control.brake):
        return control.throttle, control.brake
    is_waiting = actor.speed == 0 and control.accel <= 0
    throttle = 0.0 if is_waiting else _traction(actor, control) / _full_throttle(actor.speed)
    return max(0.0, min(throttle, 1.0)), min(braking(actor, control) / FULL_BRAKE, 1.0)


@kernel
def _within_grip(actor: Record, accel: float, steer: float, direction: float, friction: float) -> tuple[float, float]:
    """Tyres that are asked for too much give the same share of the braking and of the turn."""
    grip = friction * GRAVITY * math.cos(actor.grade)
    losses = resistance(actor, actor.speed, actor.grade, direction)
    pull = min(direction * (accel + losses), POWER / max(abs(actor.speed), 1.0))
    along = direction * max(-grip, min(pull, grip))
    across = actor.speed**2 * abs(math.tan(steer)) / actor.wheelbase
    share = min(1.0, grip / max(math.hypot(along, min(across, grip)), 1e-9))
    turn = share * min(1.0, grip / max(across, 1e-9))
    if share * along != accel + losses:
        accel = share * along - losses
    return accel, math.atan(turn * math.tan(steer))


@inlined
def _lagged(now: float, wanted: float, lag: float, dt: float) -> tuple[float, float]:
    """The mean over the tick, and the value at its end."""
    left = math.exp(-dt / lag)
    return wanted + (now - wanted) * (1 - left) * lag / dt, wanted + (now - wanted) * left


@kernel
def _travel(actor: Record, distance: float, steer: float) -> None:
    """Along the exact arc."""
    half_turn = distance * math.tan(steer) / actor.wheelbase / 2
    chord = distance * (math.sin(half_turn) / half_turn if half_turn != 0 else 1.0)
    actor.x += chord * math.cos(actor.heading + half_turn)
    actor.y += chord * math.sin(actor.heading + half_turn)
    actor.z += distance * actor.grade  # Near enough to stay on its level; the map then gives the height.
    actor.heading += 2 * half_turn
    if abs(actor.heading) > math.pi:
        actor.heading = math.atan2(math.sin(actor.heading), math.cos(actor.heading))


@kernel
def _move(actor: Record, accel: float, early_accel: float, steer: float, direction: float, dt: float) -> None:
    """`accel` is the mean over the tick, and `early_accel` the mean weighted by the time that is left."""
    speed = actor.speed + accel * dt
    if speed * direction > 1e-9:
        _travel(actor, actor.speed * dt + early_accel * dt**2 / 2, steer)
        actor.speed = speed
    elif actor.speed != 0:
        _travel(actor, -(actor.speed**2) / (2 * accel) if accel * direction < 0 else 0.0, steer)
        actor.speed = 0.0


@kernel
def _step_kinematic(actor: Record, control: Record, direction: float, dt: float) -> None:
    """Classic Runge-Kutta on the speed and the distance."""
    first = _demand(actor, control, actor.speed, direction)
    second = _demand(actor, control, actor.speed + first * dt / 2, direction)
    third = _demand(actor, control, actor.speed + second * dt / 2, direction)
    fourth = _demand(actor, control, actor.speed + third * dt, direction)
    _move(actor, (first + 2 * (second + third) + fourth) / 6, (first + second + third) / 3, actor.steer, direction, dt)


@kernel
def _step_dynamic(actor: Record, control: Record, direction: float, dt: float, friction: float) -> None:
    accel = _demand(actor, control, actor.speed, direction)
    steer = max(-MAX_STEER, min(control.steer, MAX_STEER))
    accel, steer = _within_grip(actor, accel, steer, direction, friction)
    mean_accel, actor.accel = _lagged(actor.accel, accel, ACCEL_LAG, dt)
    mean_steer, actor.steer = _lagged(actor.steer, steer, STEER_LAG, dt)
    _move(actor, mean_accel, mean_accel, mean_steer, direction, dt)
    if actor.speed == 0 and direction < 0:  # The braking that ended a reverse must not push the car forwards.
        actor.accel = min(actor.accel, 0.0)


@inlined
def is_wheeled(actor: Record) -> bool:
    return bool(actor.kind == VEHICLE or actor.kind == CYCLIST)


@inlined
def _is_dynamic(actor: Record, friction: float) -> bool:
    return math.isfinite(friction) and is_wheeled(actor)


@kernel
def show_controls(actors: Rows, controls: Rows, friction: float) -> None:
    """Write into the actors what is in force now. An infinite friction means the kinematic plant."""
    for index in range(len(actors)):
        actor = actors[index]
        control = controls[index]
        direction = _direction(actor, control)
        if not _is_dynamic(actor, friction):
            actor.accel = _demand(actor, control, actor.speed, direction)
            actor.steer = max(-MAX_STEER, min(control.steer, MAX_STEER))
        if control.pivot != 0:
            actor.slip = math.atan(control.pivot.real * math.tan(actor.steer) / actor.wheelbase)
        actor.throttle = control.throttle
        actor.brake = control.brake
        actor.has_torque = math.isnan(control.accel) and direction > 0 and math.isfinite(actor.mass)
        actor.torque_estimated = actor.kind == VEHICLE and not actor.has_torque
        torque = torque_for_accel(actor, direction)
        actor.torque = torque if actor.has_torque or actor.torque_estimated else math.nan
        if actor.speed == 0 and actor.accel * direction < 0:
            actor.accel = 0.0


@kernel
def advance(actors: Rows, controls: Rows, dt: float, friction: float) -> None:
    for index in range(len(actors)):
        actor = actors[index]
        control = controls[index]
        heading = actor.heading
        if _is_dynamic(actor, friction):
            _step_dynamic(actor, control, _direction(actor, control), dt, friction)
        else:
            _step_kinematic(actor, control, _direction(actor, control), dt)
        if control.pivot != 0:  # It turns about another point, such as its rear axle, so its centre swings out.
            swing = control.pivot * (cmath.rect(1.0, actor.heading) - cmath.rect(1.0, heading))
            actor.x += swing.real
            actor.y += swing.imag
