"""A CARLA vehicle's physics in SI units, from the numbers that a server or a recording gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from carla_ssm.scene import Dynamics
from carla_ssm.sources.carla.conversion import KMH, MPH, SQUARE_CENTIMETRE, from_centimetres, from_degrees

Curve = Sequence[tuple[float, float]]

FRONTAL_AREA = 2.52  # m². PhysX's default; CARLA does not expose it
CURVE_POINTS = 8  # PhysX reads no more of a steering curve
USUAL_SHIFTS = (0.23, 0.5)  # of the top engine speed: down and up
CHAOS_STEER_SHARE = 0.85  # of the inner wheel's angle; the outer gets 0.7 of it
DEFAULT_STEERING = ((0.0, 1.0), (20.0, 0.9), (60.0, 0.8), (120.0, 0.7))  # km/h, factor


class WheelPhysics(NamedTuple):
    """In CARLA's units."""

    max_steer: float  # degrees
    radius: float  # cm
    brake_torque: float  # N·m
    position: tuple[float, float, float]  # cm, in the world. All zero on 0.10.0


class Physics(NamedTuple):
    """CARLA's physics control, in its own units and in one form for every release."""

    mass: float  # kg
    drag_coefficient: float
    wheels: Sequence[WheelPhysics]  # The front pair comes first.
    steering_curve: Curve  # km/h, or mph under Chaos
    torque_curve: Curve  # rpm, N·m
    ratios: Sequence[float]  # gear ratio times final ratio, first gear first
    engine_inertia: float = 0.0  # kg·m²
    chaos: bool = False  # Unreal 5's physics, in 0.10.0
    frontal_area: float = FRONTAL_AREA  # m²
    engine_damping: tuple[float, float] = (0.0, 0.0)  # N·m per rad/s, at no throttle and at full throttle
    max_rpm: float = math.nan
    shift_points: Curve = ()  # for each gear, the shares of `max_rpm` at which it is left: down and up


@dataclass(frozen=True)
class Chassis:
    """The defaults are those of CARLA's usual car, for when the real one cannot be read."""

    dynamics: Dynamics = field(default_factory=lambda: Dynamics(1700.0, 0.355, 0.3 * FRONTAL_AREA, 0.0, 1.25))
    wheelbase: float = math.nan  # m
    track_share: float = 0.55  # front track over wheelbase; 0 on two wheels
    max_steer: float = math.radians(70)  # of the inner wheel
    steering_curve: Curve = tuple((speed * KMH, factor) for speed, factor in DEFAULT_STEERING)  # m/s, factor
    brake_torque: float = 3200.0  # N·m, all wheels together
    torque_curve: Curve = ((0.0, 500.0),)  # rpm, N·m
    ratios: Sequence[float] = (6.0,)
    engine_inertia: float = 0.0  # kg·m²
    engine_damping: tuple[float, float] = (0.0, 0.0)  # N·m per rad/s, at no throttle and at full throttle
    shift_rpm: Curve = ()  # for each gear, the engine speeds at which it is left: down and up
    steer_exponent: float = 1.0  # of the steer command: 2 on 0.10.0, and 1 again in later builds
    chaos: bool = False  # The throttle acts squared, and the front wheels are not linked as Ackermann's.

    @classmethod
    def of(cls, physics: Physics) -> "Chassis | None":
        """None where the numbers describe no vehicle."""
        wheels = physics.wheels
        default = cls()
        radius = from_centimetres(sum(wheel.radius for wheel in wheels) / max(len(wheels), 1))
        drag_area = physics.drag_coefficient * physics.frontal_area
        if not (len(wheels) >= 2 and 1 < physics.mass < 1e6 and 0.05 < radius < 3 and 0 <= drag_area < 100):
            return None
        wheelbase, track = _axles(wheels)
        unit = MPH if physics.chaos else KMH
        lock = from_degrees(wheels[0].max_steer)
        brake_torque = sum(wheel.brake_torque for wheel in wheels)
        steering = clean_curve(physics.steering_curve)[:CURVE_POINTS]
        air_density = 1.225 if physics.chaos else 1.25
        return cls(
            dynamics=Dynamics(physics.mass, radius, drag_area, 0.0, air_density),
            wheelbase=wheelbase,
            track_share=track / wheelbase if track < wheelbase else default.track_share,
            max_steer=lock if 0 < lock < math.pi / 2 else default.max_steer,
            steering_curve=[(speed * unit, factor) for speed, factor in steering] or [(0.0, 1.0)],
            brake_torque=brake_torque if 0 < brake_torque < math.inf else default.brake_torque,
            torque_curve=clean_curve(physics.torque_curve) or default.torque_curve,
            ratios=[ratio for ratio in physics.ratios if 0 < ratio < math.inf] or default.ratios,
            engine_inertia=physics.engine_inertia if 0 <= physics.engine_inertia < math.inf else 0.0,
            engine_damping=physics.engine_damping if 0 <= sum(physics.engine_damping) < 1e3 else (0.0, 0.0),
            shift_rpm=[(down * physics.max_rpm, up * physics.max_rpm) for down, up in physics.shift_points],
            steer_exponent=2.0 if physics.chaos else 1.0,
            chaos=physics.chaos,
        )

    def steer_command(self, angle: float, speed: float) -> float:
        """The share of full lock, positive to the left, that gives a bicycle angle [rad]."""
        lock = self.max_steer * max(_interpolate(self.steering_curve, abs(speed)), 0.01)
        if self.chaos:
            share = abs(angle) / (CHAOS_STEER_SHARE * lock)
        else:
            slope = math.tan(min(abs(angle), 1.5))
            share = math.atan2(slope, 1 - self.track_share * slope / 2) / lock
        return math.copysign(min(share, 1.0) ** (1 / self.steer_exponent), angle)

    def steer_angle(self, command: float, speed: float) -> float:
        """The inverse of `steer_command`."""
        share = min(abs(command), 1.0) ** self.steer_exponent
        lock = self.max_steer * _interpolate(self.steering_curve, abs(speed))
        return math.copysign(bicycle_angle(share, lock, self.track_share, self.chaos), command)

    def gear_for(self, speed: float) -> int:
        """The gear that the gearbox is least likely to leave: the engine is furthest from both its shift points."""
        wheel_rpm = max(abs(speed), 0.01) / self.dynamics.wheel_radius * 60 / math.tau
        top = self.torque_curve[-1][0]
        usual = (USUAL_SHIFTS[0] * top, USUAL_SHIFTS[1] * top)

        def margin(gear: int) -> float:
            rpm = wheel_rpm * self.ratios[gear - 1]
            down, up = self.shift_rpm[gear - 1] if gear <= len(self.shift_rpm) else usual
            above = rpm / down if gear > 1 and down > 0 else math.inf
            below = up / rpm if gear < len(self.ratios) else math.inf
            return min(above, below)

        return max(range(1, len(self.ratios) + 1), key=margin)

    @property
    def full_braking(self) -> float:
        """The deceleration [m/s²] of a full brake on the flat. CARLA's cars stop within a few per cent of it."""
        return self.brake_torque / (self.dynamics.mass * self.dynamics.wheel_radius)

    def engine_range(self, speed: float, gear: int) -> tuple[float, float]:
        """The engine's braking with no throttle and its push with full throttle [m/s²], both positive.

        Neutral counts as the gear that suits the speed, and reverse as first gear.
        """
        gear = min(abs(gear) or self.gear_for(speed), len(self.ratios))
        ratio = self.ratios[gear - 1] / self.dynamics.wheel_radius  # rad of the engine for each metre
        engine_speed = abs(speed) * ratio
        closed, wide_open = self.engine_damping
        torque = _interpolate(self.torque_curve, engine_speed * 60 / math.tau) - wide_open * engine_speed
        per_torque = ratio / (self.dynamics.mass + self.engine_inertia * ratio**2)
        return closed * engine_speed * per_torque, max(torque, 1.0) * per_torque


def bicycle_angle(share: float, lock: float, track_share: float, chaos: bool) -> float:
    """Single-track steering angle [rad]. CARLA's steer command sets the inner wheel, which turns further."""
    if chaos:
        return CHAOS_STEER_SHARE * share * lock
    slope = math.tan(share * lock)
    return math.atan(slope / (1 + track_share * slope / 2))


def clean_curve(curve: Curve) -> list[tuple[float, float]]:
    """0.10.0 sends its curves unsorted, behind two stray points."""
    points = [(x, y) for x, y in curve if math.isfinite(x + y)]
    stray = len(points) > 2 and points[:2] in ([(0, 1), (10, 0.5)], [(0, 500), (5000, 500)])
    return sorted(points[2:] if stray else points)


def chaos_physics(physics: Physics, drag_area: float, peak_torque: float) -> Physics:
    """Finish 0.10.0's numbers: its area is in cm², and its torque curve gives only the shape."""
    shape = clean_curve(physics.torque_curve)
    highest = max((torque for _, torque in shape), default=0.0)
    curve = [(rpm, torque / highest * peak_torque) for rpm, torque in shape if highest > 0]
    area = drag_area * SQUARE_CENTIMETRE
    return physics._replace(torque_curve=curve, chaos=True, frontal_area=area if 0.3 < area < 20 else FRONTAL_AREA)


def _interpolate(curve: Curve, where: float) -> float:
    return float(np.interp(where, [x for x, _ in curve], [y for _, y in curve]))


def _axles(wheels: Sequence[WheelPhysics]) -> tuple[float, float]:
    """Wheelbase and front track [m], from distances alone: the pose when the wheels were read is not known."""
    rear = [wheel for wheel in wheels[2:] if wheel.max_steer == 0] or wheels[2:]
    if not rear:
        return math.nan, math.nan
    wheelbase = from_centimetres(math.dist(_middle(wheels[:2]), _middle(rear)))
    track = from_centimetres(math.dist(wheels[0].position, wheels[1].position))
    return wheelbase if 0.5 < wheelbase < 15 else math.nan, track


def _middle(wheels: Sequence[WheelPhysics]) -> list[float]:
    return [sum(wheel.position[axis] for wheel in wheels) / len(wheels) for axis in range(3)]
