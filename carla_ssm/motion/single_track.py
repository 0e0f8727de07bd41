"""A dynamic single-track model with saturating tyres. It uses nothing that a user's own model could not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from carla_ssm.motion.ode import Model, Situation, Vector
from carla_ssm.scene import GRAVITY, Actor

REAR_RESERVE = 1.1  # The rear grips more than the front, so that at the limit the car runs wide and does not spin.


@dataclass
class SingleTrack(Model):
    """χ = (x, y, heading, forward speed, sideways speed, yaw rate). The mass centre is midway between the axles."""

    friction: float = 0.9
    front_stiffness: float = 14.0  # 1/rad: side force per load and slip angle
    rear_stiffness: float = 18.0
    speed_index = 3

    def applies_to(self, actor: Actor) -> bool:
        return actor.kind == "vehicle" and actor.speed > 3.0  # Slower, tyres barely slip and `held` is right.

    def initial(self, situation: Situation) -> Sequence[float]:
        car = situation.actor
        return (
            car.x,
            car.y,
            car.heading,
            car.speed * math.cos(car.slip),
            car.speed * math.sin(car.slip),
            car.speed * car.curvature,
        )

    def derivative(self, state: Vector, inputs: Vector, situation: Situation) -> Sequence[float]:
        (_, _, heading, forward, sideways, yaw_rate) = state
        (steer, accel) = inputs
        car = situation.actor
        arm = (car.wheelbase or 0.0) / 2
        rolling = max(forward, 8.0)  # Softens the tyres at low speed, where an explicit solver would diverge.
        front = self._grip(self.front_stiffness, (forward * math.tan(steer) - sideways - arm * yaw_rate) / rolling)
        rear = REAR_RESERVE * self._grip(self.rear_stiffness, (arm * yaw_rate - sideways) / rolling)
        if car.torque is not None and car.dynamics:
            accel = car.dynamics.accel(car.torque, abs(forward), car.grade)
        return (
            forward * math.cos(heading) - sideways * math.sin(heading),
            forward * math.sin(heading) + sideways * math.cos(heading),
            yaw_rate,
            min(max(accel, -self.friction * GRAVITY), self.friction * GRAVITY)
            - front * math.sin(steer)
            + sideways * yaw_rate,
            front * math.cos(steer) + rear - forward * yaw_rate,
            (front * math.cos(steer) - rear) / arm,  # The yaw inertia is mass · arm².
        )

    def _grip(self, stiffness: float, slip: float) -> float:
        """An axle's side force per vehicle mass [m/s²]."""
        return self.friction * GRAVITY / 2 * math.tanh(stiffness * math.atan(slip) / self.friction)
