"""A car as CARLA's recordings and PhysX's vehicle library show one: its tyres, brakes, steering and jitter.

It shares no code with the product, so that each checks the other.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from carla_ssm.sources.carla.chassis import Physics
from tools.standin.drivetrain import Drivetrain

GRAVITY = 9.8  # m/s²
STOCK_TYRES = 3.5  # CARLA's `tire_friction`, a factor on the surface's
SURFACE = 0.7  # Unreal's default friction
AXLE_MASS = 20.0  # kg that two wheels add by turning
AXLE_DAMPING = 0.5  # N·m per rad/s
SPLIT = (0.45, 0.55)  # of the engine's torque, to the front and the rear
SPIN_UP_SHARE = 0.25  # of the body's mass: what a new car's wheels weigh, so that they take a fifth of a set speed
TYRE_STIFFNESS = 4 * 3000 * GRAVITY  # N for each unit of slip, of all four
SLIP_SPEED = 4.0  # m/s, the least by which a slip is divided while no pedal is pressed
STICK_SPEED = 2.0  # m/s, below which wheels that stand still hold the car with all their grip
SLOW = 5.0  # m/s, below which PhysX takes three steps for one
PEDAL_RATES = (6.0, 10.0)  # 1/s, rising and falling
STEER_LAG = 0.085  # s
UNDERSTEER = 0.0009  # s²/m²
PIVOT_SHARE = 0.9  # of the way back to the rear axle is the point that does not slip
SPEED_JITTER = 1.2 / math.sqrt(2)  # m/s², which makes the acceleration's 1.2 from tick to tick
YAW_JITTER = 0.5 / math.sqrt(2)  # degrees/s
MAX_YAW_BIAS = 0.9  # degrees/s, reported but not turned
JITTER_SPEED = 2.0  # m/s, from which there is jitter


class Car:
    """Its wheels start at rest and its gearbox in neutral. Angles are positive to the right, as in CARLA."""

    def __init__(self, physics: Physics, seed: int, tire_friction: float = STOCK_TYRES) -> None:
        self.drivetrain = Drivetrain(physics)
        self.wheel_speeds = [0.0, 0.0]  # m/s at the rims, front and rear
        self.wheel_angles = (0.0, 0.0)  # rad, front left and right
        self.traction = 0.0  # m/s² from the tyres
        self._physics = physics
        self._grip = tire_friction * SURFACE * GRAVITY  # m/s²
        self._radius = physics.wheels[0].radius / 100
        self._full_brake = sum(wheel.brake_torque for wheel in physics.wheels) / self._radius  # N
        self._steering_curve = np.transpose(physics.steering_curve).copy()
        self._throttle = 0.0
        self._brake = 0.0
        self._curvature = 0.0  # 1/m
        self._jitter = 0.0  # m/s
        self._rng = random.Random(seed)
        self._yaw_bias = self._rng.uniform(-MAX_YAW_BIAS, MAX_YAW_BIAS)

    @property
    def pivot(self) -> float:
        """How far behind the origin the car turns [m]."""
        return -PIVOT_SHARE * self._physics.wheels[2].position[0] / 100

    def accelerate(self, control: list, speed: float, grade: float, step: float) -> float:
        """The speed after one step."""
        throttle, _, brake, hand_brake = control[:4]
        self._throttle = _slewed(self._throttle, throttle, step)
        self._brake = 1.0 if hand_brake else _slewed(self._brake, brake, step)
        self.drivetrain.shift(control, step)
        count = 1 if abs(speed) > SLOW else 3
        for _ in range(count):
            speed = self._roll(speed, grade, step / count)
        return speed

    def turn(self, steer: float, speed: float, step: float) -> float:
        """The yaw rate [rad/s]. The command sets the inner wheel, and the outer follows by Ackermann's rule."""
        left, right, rear = (wheel.position for wheel in self._physics.wheels[:3])
        wheelbase = (left[0] - rear[0]) / 100
        track = (right[1] - left[1]) / 100
        factor = float(np.interp(abs(speed) * 3.6, *self._steering_curve))
        inner = math.radians(min(abs(steer), 1.0) * self._physics.wheels[0].max_steer * factor) or 1e-12
        outer = math.atan(1 / (1 / math.tan(inner) + track / wheelbase))
        self.wheel_angles = (outer, inner) if steer > 0 else (-inner, -outer)
        slope = 2 / sum(1 / math.tan(angle) for angle in self.wheel_angles)
        wanted = slope / (wheelbase * (1 + UNDERSTEER * speed**2))
        spare_grip = math.sqrt(self._grip**2 - 0.9 * self.traction**2)
        wanted = math.copysign(min(abs(wanted), spare_grip / max(speed**2, 0.01)), wanted)
        self._curvature += (wanted - self._curvature) * (1 - math.exp(-step / STEER_LAG))
        return speed * self._curvature

    def jitter(self, speed: float, step: float) -> tuple[float, float]:
        """What to add to this tick's speed [m/s] and reported yaw rate [degrees/s]. Neither accumulates."""
        before = self._jitter
        self._jitter = 0.0
        if abs(speed) < JITTER_SPEED:
            return 0.0, 0.0
        self._jitter = self._rng.gauss(0.0, SPEED_JITTER * min(step, 0.05))
        self.wheel_speeds = [rims and rims + self._jitter - before for rims in self.wheel_speeds]
        return self._jitter - before, self._yaw_bias + self._rng.gauss(0.0, YAW_JITTER)

    def _roll(self, speed: float, grade: float, step: float) -> float:
        """The tyres' force is that of the slip before the step, as in PhysX. So it chatters below about 30 km/h."""
        mass = self._physics.mass
        air = 0.5 * 1.25 * self._physics.drag_coefficient * 2.52 * speed * abs(speed) / mass
        free = speed - (air + GRAVITY * math.sin(grade)) * step
        grip = self._grip * math.cos(grade)
        if not any(self.wheel_speeds) and self._brake > 0 and abs(speed) < STICK_SPEED:
            self.traction = min(max(-free / step, -grip), grip)
            self._turn_wheels([0.0, 0.0], step)
            return 0.0 if abs(self.traction) < grip else free + self.traction * step
        pulls = [self._pull(rims, speed, grip) / 2 for rims in self.wheel_speeds]
        self.traction = sum(pulls)
        self._turn_wheels([-mass * pull for pull in pulls], step)
        return free + self.traction * step

    def _pull(self, rims: float, speed: float, grip: float) -> float:
        """What the tyres would give [m/s²] if all turned at this speed."""
        faster = max(abs(speed), abs(rims))
        slip = (rims - speed) / (faster + 0.1 if self._throttle or self._brake else max(faster, SLIP_SPEED))
        demand = min(TYRE_STIFFNESS / max(self._physics.mass, 1000.0) * abs(slip) / grip, 3.0)
        return math.copysign(grip * (demand - demand**2 / 3 + demand**3 / 27), slip)

    def _turn_wheels(self, reactions: list[float], step: float) -> None:
        """One step of backward Euler, under the road's force on each axle [N].

        Wheels that come to rest under any brake at all stay locked until it is released.
        """
        push, drag = self.drivetrain.begin_step(self._throttle, step)
        mass = AXLE_MASS if self.drivetrain.has_engaged else SPIN_UP_SHARE * self._physics.mass / 2
        inertia = mass / step + AXLE_DAMPING / self._radius**2
        brake = self._brake * self._full_brake / 2
        momenta = [mass * rims / step + force for rims, force in zip(self.wheel_speeds, reactions, strict=True)]
        turning = [math.copysign(brake, rims) if rims else 0.0 for rims in self.wheel_speeds]
        coasting = (_dot(SPLIT, momenta) - _dot(SPLIT, turning)) / inertia
        shares = _torque_shares(*map(abs, self.wheel_speeds))
        drive = (push - drag * coasting) / (1 + drag * _dot(SPLIT, shares) / inertia)
        for axle, share in enumerate(shares):
            rims = (momenta[axle] + share * drive - turning[axle]) / inertia
            self.wheel_speeds[axle] = 0.0 if brake and rims * self.wheel_speeds[axle] <= 0 else rims
        self.drivetrain.end_step(_dot(SPLIT, self.wheel_speeds))


def _dot(first: Sequence[float], second: Sequence[float]) -> float:
    return first[0] * second[0] + first[1] * second[1]


def _torque_shares(front: float, rear: float) -> tuple[float, float]:
    """A limited-slip differential takes torque from the axle that spins."""
    faster = max(front, rear)
    excess = max(faster - 1.3 * min(front, rear), 0.0) / (faster or 1.0)
    share = SPLIT[0] * (1 - excess) + (excess if rear > front else 0.0)
    return share, 1 - share


def _slewed(pedal: float, command: float, step: float) -> float:
    wanted = min(max(command, 0.0), 1.0) if math.isfinite(command) else 0.0
    return min(max(wanted, pedal - PEDAL_RATES[1] * step), pedal + PEDAL_RATES[0] * step)
