"""From a Command to CARLA's throttle, brake and steer."""

import math
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import REST_SPEED, Command
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import flip_side

HOLD_BRAKE = 0.3  # of the brake, to keep a stopped car stopped
TRIM_RATE = 2.0  # 1/s
MAX_TRIM = 4.0  # m/s², about the engine braking in first gear
RESPONSE_TIME = 0.2  # s for a change of pedal to show in the filtered acceleration


class Pedals:
    """For one vehicle. The engine model can be out by a factor of two, so the acceleration measured trims it."""

    def __init__(self, chassis: Chassis | None) -> None:
        self._chassis = chassis or Chassis()
        self._trim = 0.0  # m/s²
        self._expected = 0.0  # m/s²
        self._time = -math.inf

    def control(self, command: Command, row: np.void, time: float, driver: Any) -> Any:
        """A `carla.VehicleControl`: the driver's, but for what the command sets."""
        control = carla.VehicleControl(
            throttle=_finite_or_zero(driver.throttle),
            steer=_finite_or_zero(driver.steer),
            brake=_finite_or_zero(driver.brake),
            hand_brake=driver.hand_brake,
            reverse=driver.reverse,
            manual_gear_shift=driver.manual_gear_shift,
            gear=driver.gear,
        )
        speed = _finite_or_zero(row["speed"])
        if command.steer is not None:
            control.steer = flip_side(self._chassis.steer_command(command.steer, speed))
        if command.has_pedals:
            control.throttle = float(command.throttle or 0)
            control.brake = float(command.brake or 0)
        elif command.is_longitudinal:
            torque = command.torque if command.accel is None else self._torque(command.accel, row, time, driver.reverse)
            control.throttle, control.brake = self._pedals_for(torque or 0.0, speed, driver.gear)
        return control

    def _torque(self, accel: float, row: np.void, time: float, reverse: bool) -> float:
        """Along the gear's direction, so that a negative acceleration always brakes."""
        direction = -1.0 if reverse else 1.0
        dynamics = self._chassis.dynamics
        speed = direction * _finite_or_zero(row["speed"])
        grade = direction * _finite_or_zero(row["grade"])
        untrimmed = dynamics.torque(accel, speed, grade)
        if untrimmed <= -self._chassis.brake_torque:  # No trim may ever soften an emergency stop.
            return untrimmed
        if accel <= 0 and speed < REST_SPEED:
            return min(dynamics.torque(accel, 0.0, -abs(grade)), -HOLD_BRAKE * self._chassis.brake_torque)
        self._update_trim(accel, direction * _finite_or_zero(row["accel"]), time)
        return dynamics.torque(accel + self._trim, speed, grade)

    def _update_trim(self, asked: float, measured: float, time: float) -> None:
        step = time - self._time
        self._time = time
        if not 0 <= step < 2 * RESPONSE_TIME:
            self._trim = 0.0
            self._expected = measured
            return
        self._expected += (asked - self._expected) * (1 - math.exp(-step / RESPONSE_TIME))
        # Trim gathered while the engine was at its limit must not delay the brake that follows.
        limit = MAX_TRIM if asked >= 0 else max(MAX_TRIM + asked, 0.0)
        self._trim = min(max(self._trim + TRIM_RATE * (self._expected - measured) * step, -MAX_TRIM), limit)

    def _pedals_for(self, torque: float, speed: float, gear: int) -> tuple[float, float]:
        if torque <= 0:
            return 0.0, min(-torque / self._chassis.brake_torque, 1.0)
        share = min(torque / self._chassis.full_throttle(speed, gear), 1.0)
        return math.sqrt(share) if self._chassis.chaos else share, 0.0


def _finite_or_zero(value: float) -> float:
    """The Traffic Manager's brake can be nan, and CARLA would accept it back."""
    return float(value) if math.isfinite(value) else 0.0
