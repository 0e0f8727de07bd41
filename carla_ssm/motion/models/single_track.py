"""A dynamic single-track model with saturating tyres. The mass centre is midway between the axles.

χ = (x, y, heading, forward speed, sideways speed, yaw rate) and u = (steer, accel).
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
FORWARD, SIDEWAYS = 3, 4  # indices in the state

Tyres = tuple[float, float, float]  # the fields of SingleTrack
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

    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        car = situation.actor
        accel = inputs[1]
        if car.torque is not None and car.dynamics is not None:
            accel = car.dynamics.accel(car.torque, abs(state[FORWARD]), car.grade)
        tyres = (float(self.friction), float(self.front_stiffness), float(self.rear_stiffness))
        return _rates(tyres, car.wheelbase or 0.0, state, inputs[0], accel)


def single_track(model: SingleTrack) -> Equations:
    tyres = np.array([model.friction, model.front_stiffness, model.rear_stiffness], float)
    return Equations(SINGLE_TRACK, size=6, width=2, values=tyres, speed_index=FORWARD, sideways_index=SIDEWAYS)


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
def single_track_inputs(car: ActorRow, point: Vector) -> None:
    point[6] = car.steer
    point[7] = car.accel


@inlined
def single_track_rates(car: ActorRow, tyres: Vector, point: Vector, rates: Vector) -> None:
    accel = net_accel(car, point[FORWARD], car.grade, 1.0) if car.has_torque else point[7]
    for index, rate in enumerate(_rates((tyres[0], tyres[1], tyres[2]), car.wheelbase, point, point[6], accel)):
        rates[index] = rate


@kernel
def _rates(tyres: Tyres, wheelbase: float, state: Vector, steer: float, accel: float) -> Six:
    friction, front_stiffness, rear_stiffness = tyres
    forward = state[FORWARD]
    sideways = state[SIDEWAYS]
    yaw_rate = state[5]
    cos, sin = cos_sin(state[2])
    steer_cos, steer_sin = cos_sin(steer)
    arm = wheelbase / 2
    rolling = max(abs(forward), SOFT_SPEED)
    front_slip = (forward * steer_sin / steer_cos - sideways - arm * yaw_rate) / rolling
    rear_slip = (arm * yaw_rate - sideways) / rolling
    front = _side_force(friction, front_stiffness, front_slip)
    rear = REAR_RESERVE * _side_force(friction, rear_stiffness, rear_slip)
    return (
        forward * cos - sideways * sin,
        forward * sin + sideways * cos,
        yaw_rate,
        _traction(friction, accel, forward, sideways) - front * steer_sin + sideways * yaw_rate,
        front * steer_cos + rear - forward * yaw_rate,
        (front * steer_cos - rear) / arm,  # The yaw inertia is mass · arm².
    )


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
