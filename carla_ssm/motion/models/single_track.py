"""A dynamic single-track model with saturating tyres. The mass centre is midway between the axles.

χ = (x, y, heading, forward speed, sideways speed, yaw rate) and u = (the front wheels' angle, accel).

An actor's `steer` gives the curvature that was measured, and its acceleration is net of cornering drag. So the model is
first trimmed to hold that turn; else it would understeer, and lose speed, a second time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carla_ssm.jit import inlined, kernel
from carla_ssm.motion.forecast.writing import path_curvature
from carla_ssm.motion.models.equations import SINGLE_TRACK, Equations
from carla_ssm.motion.models.force_balance import net_accel
from carla_ssm.motion.models.model import Model, Situation, Vector
from carla_ssm.motion.trig import cos_sin
from carla_ssm.scene import GRAVITY, REST_SPEED, Actor
from carla_ssm.scene.actor import VEHICLE, ActorRow

REAR_RESERVE = 1.1  # The rear grips more than the front, so that at the limit the car runs wide and does not spin.
SLOWEST = 3.0  # m/s. Slower, tyres barely slip and `held` is right
SOFT_SPEED = 8.0  # m/s. Below it the tyres soften, since an explicit solver would diverge
MOST_USED = 0.95  # of the grip, that the trim counts on. In a tighter turn the car runs wide
SLIP_SLACK = 0.05  # rad. A slip that is further than this from any that a steady turn has is a slide
FORWARD, SIDEWAYS = 3, 4  # indices in the state
TRIM = 3  # the index in the equations' values, after the tyres, from which the actor's trim is kept

Tyres = tuple[float, float, float]  # the fields of SingleTrack
Trim = tuple[float, float, float]  # the front and the rear wheels' angles [rad], and the cornering drag [m/s²]
Six = tuple[float, float, float, float, float, float]


@dataclass
class SingleTrack(Model):
    """The `single-track` model, for other tyres than its defaults or as a base for a subclass."""

    friction: float = 0.9
    front_stiffness: float = 14.0  # 1/rad: side force per load and slip angle
    rear_stiffness: float = 18.0
    speed_index = FORWARD

    def applies_to(self, actor: Actor) -> bool:
        return actor.kind == "vehicle" and actor.speed > SLOWEST

    def initial(self, situation: Situation) -> Sequence[float]:
        return single_track_start(situation.scene.rows[situation.scene.index(situation.actor.id)])

    def inputs(self, time: float, state: Vector, situation: Situation) -> Sequence[float]:  # noqa: ARG002
        car = situation.actor
        tyres = (float(self.friction), float(self.front_stiffness), float(self.rear_stiffness))
        return trim_for(tyres, car.wheelbase or 0.0, car.speed, car.slip, car.steer)[0], car.accel

    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        car = situation.actor
        accel = inputs[1]
        if car.torque is not None and car.dynamics is not None:
            accel = car.dynamics.accel(car.torque, abs(state[FORWARD]), car.grade)
        tyres = (float(self.friction), float(self.front_stiffness), float(self.rear_stiffness))
        _, rear_angle, drag = trim_for(tyres, car.wheelbase or 0.0, car.speed, car.slip, car.steer)
        return _rates(tyres, car.wheelbase or 0.0, state, (inputs[0], rear_angle, drag), accel)


def single_track(model: SingleTrack) -> Equations:
    values = np.array([model.friction, model.front_stiffness, model.rear_stiffness, 0, 0, 0], float)
    return Equations(SINGLE_TRACK, size=6, width=2, values=values, speed_index=FORWARD, sideways_index=SIDEWAYS)


@inlined
def single_track_applies(car: ActorRow) -> bool:
    return bool(car.kind == VEHICLE and car.speed > SLOWEST)


@kernel
def single_track_start(car: ActorRow) -> Six:
    forward = car.speed * math.cos(car.slip)
    sideways = car.speed * math.sin(car.slip)
    return car.x, car.y, car.heading, forward, sideways, car.speed * math.tan(car.steer) / car.wheelbase


@inlined
def single_track_reach(car: ActorRow, time: float) -> float:
    """How far [m] it can get in a time, in any direction. Its tyres only take energy away, that of its yaw included."""
    speed = car.speed * math.sqrt(1 + (path_curvature(car) * car.wheelbase / 2) ** 2)
    accel = max(net_accel(car, 0.0, car.grade, 1.0), 0.0)
    return time * (speed + accel * time / 2)


@inlined
def single_track_trim(car: ActorRow, values: Vector) -> None:
    tyres = (values[0], values[1], values[2])
    for index, value in enumerate(trim_for(tyres, car.wheelbase, car.speed, car.slip, car.steer)):
        values[TRIM + index] = value


@inlined
def single_track_inputs(car: ActorRow, values: Vector, point: Vector) -> None:
    point[6] = values[TRIM]
    point[7] = car.accel


@inlined
def single_track_rates(car: ActorRow, values: Vector, point: Vector, rates: Vector) -> None:
    accel = net_accel(car, point[FORWARD], car.grade, 1.0) if car.has_torque else point[7]
    trim = (point[6], values[TRIM + 1], values[TRIM + 2])
    for index, rate in enumerate(_rates((values[0], values[1], values[2]), car.wheelbase, point, trim, accel)):
        rates[index] = rate


@kernel
def trim_for(tyres: Tyres, wheelbase: float, speed: float, slip: float, steer: float) -> Trim:
    """With which the car holds its measured turn and slip.

    The rear wheels get an angle too, since the slip depends on tyres that are not known, and many sources give none.
    """
    friction, front_stiffness, rear_stiffness = tyres
    most = MOST_USED * friction * GRAVITY / max(speed, REST_SPEED)  # rad/s
    measured = speed * math.tan(steer) / wheelbase
    yaw_rate = min(max(measured, -most), most)
    swing = yaw_rate * wheelbase / 2  # m/s sideways, of the front axle
    rear_slip = _slip_for(friction, rear_stiffness, speed * yaw_rate / 2 / REAR_RESERVE)
    own = swing - rear_slip * max(speed, SOFT_SPEED)  # m/s sideways, with the rear wheels straight
    slack = SLIP_SLACK * speed
    sideways = min(max(speed * math.sin(slip), min(own, 0.0) - slack), max(own, 0.0) + slack)
    forward = math.sqrt(max(speed**2 - sideways**2, REST_SPEED**2))
    rolling = max(forward, SOFT_SPEED)
    across = forward * yaw_rate / 2  # m/s² of each axle
    front = rear = 0.0  # the tangents of the angles
    for _ in range(4):  # A turned wheel must push harder to give as much across the car.
        front_slip = _slip_for(friction, front_stiffness, across * math.hypot(1.0, front))
        rear_slip = _slip_for(friction, rear_stiffness, across * math.hypot(1.0, rear) / REAR_RESERVE)
        front = (front_slip * rolling + sideways + swing) / forward
        rear = (rear_slip * rolling + sideways - swing) / forward
    beyond_grip = (measured - yaw_rate) * wheelbase / max(speed, REST_SPEED)
    return math.atan(front + beyond_grip), math.atan(rear), across * (front_slip + rear_slip) * rolling / forward


@kernel
def _rates(tyres: Tyres, wheelbase: float, state: Vector, trim: Trim, accel: float) -> Six:
    friction, front_stiffness, rear_stiffness = tyres
    front_angle, rear_angle, trim_drag = trim
    forward = state[FORWARD]
    sideways = state[SIDEWAYS]
    yaw_rate = state[5]
    cos, sin = cos_sin(state[2])
    front_cos, front_sin = cos_sin(front_angle)
    rear_cos, rear_sin = cos_sin(rear_angle)
    arm = wheelbase / 2
    rolling = max(abs(forward), SOFT_SPEED)
    front_slip = (forward * front_sin / front_cos - sideways - arm * yaw_rate) / rolling
    rear_slip = (forward * rear_sin / rear_cos - sideways + arm * yaw_rate) / rolling
    front = _side_force(friction, front_stiffness, front_slip)
    rear = REAR_RESERVE * _side_force(friction, rear_stiffness, rear_slip)
    power_lost = (front * front_cos * front_slip + rear * rear_cos * rear_slip) * rolling
    push = _traction(friction, accel, forward, sideways) + min(trim_drag, power_lost / max(forward, REST_SPEED))
    return (
        forward * cos - sideways * sin,
        forward * sin + sideways * cos,
        yaw_rate,
        push - front * front_sin - rear * rear_sin + sideways * yaw_rate,
        front * front_cos + rear * rear_cos - forward * yaw_rate,
        (front * front_cos - rear * rear_cos) / arm,  # The yaw inertia is mass · arm².
    )


@inlined
def _slip_for(friction: float, stiffness: float, force: float) -> float:
    """The inverse of `_side_force`."""
    used = min(max(force / (friction * GRAVITY / 2), -MOST_USED), MOST_USED)
    return math.tan(friction * math.atanh(used) / stiffness)


@inlined
def _side_force(friction: float, stiffness: float, slip: float) -> float:
    """Of one axle, per vehicle mass [m/s²]. `slip` is the tangent of the slip angle."""
    return friction * GRAVITY / 2 * math.tanh(stiffness * math.atan(slip) / friction)


@inlined
def _traction(friction: float, accel: float, forward: float, sideways: float) -> float:
    """[m/s²]. Brakes oppose the wheels' rolling, whichever way that is, and fade as the car slides square to it.

    Fading from twice REST_SPEED, and stopping at REST_SPEED, gives the stopping distance of a steady brake exactly.
    """
    traction = min(max(accel, -friction * GRAVITY), friction * GRAVITY)
    if traction >= 0:
        return traction
    return traction * min(max(forward / max(abs(sideways), 2 * REST_SPEED), -1.0), 1.0)
