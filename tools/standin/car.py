"""A car as CARLA's recordings show one: its engine, gearbox, brakes, steering and jitter.

It shares no code with the product, so that each checks the other.
"""

import math
import random

import numpy as np

from carla_ssm.sources.carla.chassis import Physics

GRAVITY = 9.8  # m/s²
TYRE_GRIP = 2.0 * GRAVITY  # m/s². CARLA's tyres hold far more than real ones
WHEEL_MASS_SHARE = 0.2  # The least share of the body's mass that the wheels and the driveline add by turning.
ENGINE_EFFICIENCY = 0.85  # The recordings match the torque curve to about this.
MAX_ENGINE_BRAKING = 3.8  # m/s², the median in second gear
BRAKE_GAIN = 1.04  # A full brake against the wheels' brake torques.
LOCK_SPEED = 2.5  # m/s, below which a full brake locks the wheels
LOCK_DECEL = 25.0  # m/s²
PEDAL_RATES = (6.0, 10.0)  # 1/s, rising and falling
SHIFT_TIME = 0.3  # s in neutral
ENGAGE_TIME = 0.6  # s of throttle before a new car leaves neutral
SHIFT_INTERVAL = 2.0  # s between automatic shifts
SHIFT_POINTS = (0.23, 0.65)  # of the top engine speed: down and up
STEER_LAG = 0.085  # s
UNDERSTEER = 0.0009  # s²/m²
PIVOT_SHARE = 0.9  # of the way back to the rear axle is the point that does not slip
SPEED_JITTER = 1.2 / math.sqrt(2)  # m/s², which makes the acceleration's 1.2 from tick to tick
YAW_JITTER = 0.5 / math.sqrt(2)  # degrees/s
MAX_YAW_BIAS = 0.9  # degrees/s, reported but not turned
JITTER_SPEED = 2.0  # m/s, from which there is jitter


class Car:
    """Its wheels start at rest and its gearbox in neutral. Angles are positive to the right, as in CARLA."""

    def __init__(self, physics: Physics, seed: int) -> None:
        self.gear = 0
        self.wheel_speed = 0.0  # m/s at the rim
        self.wheel_angles = (0.0, 0.0)  # rad, front left and right
        self.traction = 0.0  # m/s² from the tyres
        self._physics = physics
        self._radius = physics.wheels[0].radius / 100
        self._throttle = 0.0
        self._brake = 0.0
        self._curvature = 0.0  # 1/m
        self._next_gear = 1
        self._shift_left = ENGAGE_TIME  # s
        self._since_shift = 0.0  # s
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
        self._shift(control, speed, step)
        speed = self._grip(speed, step)
        drive, drag = self._engine(speed)
        air = 0.5 * 1.25 * self._physics.drag_coefficient * 2.52 * speed * abs(speed) / self._physics.mass
        free = speed + (drive - air - GRAVITY * math.sin(grade)) * step
        after = math.copysign(max(abs(free) - self._resistance(drag, speed) * step, 0.0), free)
        self.traction = (after - speed) / step + air + GRAVITY * math.sin(grade)
        self.wheel_speed += after - speed
        return after

    def turn(self, steer: float, speed: float, step: float) -> float:
        """The yaw rate [rad/s]. The command sets the inner wheel, and the outer follows by Ackermann's rule."""
        left, right, rear = (wheel.position for wheel in self._physics.wheels[:3])
        wheelbase = (left[0] - rear[0]) / 100
        track = (right[1] - left[1]) / 100
        factor = _read(self._physics.steering_curve, abs(speed) * 3.6)
        inner = math.radians(min(abs(steer), 1.0) * self._physics.wheels[0].max_steer * factor) or 1e-12
        outer = math.atan(1 / (1 / math.tan(inner) + track / wheelbase))
        self.wheel_angles = (outer, inner) if steer > 0 else (-inner, -outer)
        slope = 2 / sum(1 / math.tan(angle) for angle in self.wheel_angles)
        wanted = slope / (wheelbase * (1 + UNDERSTEER * speed**2))
        self._curvature += (wanted - self._curvature) * (1 - math.exp(-step / STEER_LAG))
        return speed * self._curvature

    def jitter(self, speed: float, step: float) -> tuple[float, float]:
        """What to add to this tick's speed [m/s] and reported yaw rate [degrees/s]. Neither accumulates."""
        before = self._jitter
        self._jitter = 0.0
        if abs(speed) < JITTER_SPEED:
            return 0.0, 0.0
        self._jitter = self._rng.gauss(0.0, SPEED_JITTER * min(step, 0.05))
        self.wheel_speed += self._jitter - before
        return self._jitter - before, self._yaw_bias + self._rng.gauss(0.0, YAW_JITTER)

    def _ratio(self, gear: int) -> float:
        """Radians of the engine for each metre. Reverse is geared as first."""
        return self._physics.ratios[min(max(gear, 1), len(self._physics.ratios)) - 1] / self._radius

    def _turning_mass(self) -> float:
        return self._physics.engine_inertia * self._ratio(self.gear or self._next_gear) ** 2

    def _grip(self, speed: float, step: float) -> float:
        """Where the body and the wheels differ in speed, the tyres share out their momentum."""
        share = max(self._turning_mass() / self._physics.mass, WHEEL_MASS_SHARE)
        loss = (speed - self.wheel_speed) * share / (1 + share)
        loss = min(max(loss, -TYRE_GRIP * step), TYRE_GRIP * step)
        self.wheel_speed += loss / share
        return speed - loss

    def _engine(self, speed: float) -> tuple[float, float]:
        """The engine's signed push, and its drag [m/s²]. One of them is zero."""
        if self.gear == 0:
            return 0.0, 0.0
        ratio = self._ratio(self.gear)
        omega = abs(speed) * ratio
        rpm = omega * 60 / math.tau
        closed, wide_open = self._physics.engine_damping
        peak = _read(self._physics.torque_curve, rpm) if rpm < self._physics.torque_curve[-1][0] else 0.0
        torque = self._throttle * peak * ENGINE_EFFICIENCY - (closed + (wide_open - closed) * self._throttle) * omega
        accel = torque * ratio / (self._physics.mass + self._turning_mass())
        return math.copysign(max(accel, 0.0), self.gear), min(max(-accel, 0.0), MAX_ENGINE_BRAKING)

    def _resistance(self, engine_drag: float, speed: float) -> float:
        """The brakes and the engine together [m/s²]. The engine adds nothing to a full brake."""
        if self._brake == 1.0 and abs(speed) < LOCK_SPEED:
            return LOCK_DECEL
        torque = sum(wheel.brake_torque for wheel in self._physics.wheels)
        full = BRAKE_GAIN * torque / (self._radius * self._physics.mass)
        return engine_drag + self._brake * (full - engine_drag)

    def _shift(self, control: list, speed: float, step: float) -> None:
        reverse, manual, gear = control[4:7]
        self._since_shift += step
        if reverse:
            self.gear = -1
        elif manual:
            self.gear = gear
        elif self.gear < 0:
            self.gear = 1
        elif self.gear == 0:
            self._shift_left -= step if self._throttle > 0 or self._next_gear > 1 else 0.0
            self.gear = self._next_gear if self._shift_left <= 0 else 0
        elif self._since_shift > SHIFT_INTERVAL:
            self._choose_gear(speed)

    def _choose_gear(self, speed: float) -> None:
        share = abs(speed) * self._ratio(self.gear) * 60 / math.tau / self._physics.torque_curve[-1][0]
        wanted = self.gear + (share > SHIFT_POINTS[1]) - (share < SHIFT_POINTS[0])
        if wanted != self.gear and 1 <= wanted <= len(self._physics.ratios):
            self._next_gear = wanted
            self._shift_left = SHIFT_TIME
            self._since_shift = 0.0
            self.gear = 0


def _slewed(pedal: float, command: float, step: float) -> float:
    wanted = min(max(command, 0.0), 1.0) if math.isfinite(command) else 0.0
    return min(max(wanted, pedal - PEDAL_RATES[1] * step), pedal + PEDAL_RATES[0] * step)


def _read(curve: list, where: float) -> float:
    return float(np.interp(where, *zip(*curve, strict=True)))
