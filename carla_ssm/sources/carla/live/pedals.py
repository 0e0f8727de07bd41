"""From a Command to CARLA's throttle, brake and steer."""

import math
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import REST_SPEED, Command
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import flip_side

HOLD_BRAKE = 0.3  # of the brake, to keep a stopped car stopped
RESPONSE_TIME = 0.15  # s that the car may take to follow a change of acceleration
MAX_STEP = 0.6  # s. After a longer pause the loops start again
SPEED_GAIN = 4.0  # 1/s
DRAG_GAIN = 4.0  # 1/s²
MAX_SPEED_ERROR = 1.0  # m/s that is made up for. What the car loses beyond that is let go
MAX_SPEED_OWED = 0.25  # m/s, likewise at full throttle: more would delay a brake that follows
MAX_DRAG = 12.0  # m/s²
DRAG_FADE = (-5.0, -2.0)  # m/s² asked for, between which the drag counted on rises from none to all
STEER_GAIN_RATE = 2.0  # 1/s
STEER_GAIN_RANGE = (0.8, 2.0)
SMALL_STEER = 0.005  # rad. Less says little about the understeer


class Pedals:
    """For one vehicle, in closed loop.

    An acceleration is held by following the speed that it should give. The engine's drag, which is as strong as
    firm braking and which no model gets right, is learnt on the way. So is the understeer.
    """

    def __init__(self, chassis: Chassis | None) -> None:
        self._chassis = chassis or Chassis()
        self._time = -math.inf  # s, of the last acceleration asked for
        self._reference_accel = 0.0  # m/s²
        self._reference_speed = 0.0  # m/s
        self._extra_drag = 0.0  # m/s²
        self._is_saturated = False
        self._steer_time = -math.inf  # s
        self._steer = 0.0  # rad, the last asked for
        self._steer_gain = 1.0

    def control(self, command: Command, row: np.void, time: float, driver: Any, gear: int = 0) -> Any:
        """A `carla.VehicleControl`: the driver's, but for what the command sets. `gear` is the one that it is in."""
        control = carla.VehicleControl(
            throttle=_finite_or_zero(driver.throttle),
            steer=_finite_or_zero(driver.steer),
            brake=_finite_or_zero(driver.brake),
            hand_brake=driver.hand_brake,
            reverse=driver.reverse,
            manual_gear_shift=driver.manual_gear_shift,
            gear=driver.gear,
        )
        if command.steer is not None:
            control.steer = self._steering(command.steer, row, time)
        if command.has_pedals:
            control.throttle = float(command.throttle or 0)
            control.brake = float(command.brake or 0)
        elif command.is_longitudinal:
            direction = -1.0 if driver.reverse else 1.0  # Along the gear, so a negative acceleration always brakes.
            speed = direction * _finite_or_zero(row["speed"])
            grade = direction * _finite_or_zero(row["grade"])
            accel = command.accel
            if accel is None:
                accel = self._chassis.dynamics.accel(command.torque or 0.0, speed, grade)
            control.throttle, control.brake = self._pedals(accel, speed, grade, time, gear)
        return control

    def restart(self) -> None:
        """After a tick on which its pedals were not used, so that it learns nothing from that."""
        self._time = -math.inf

    def aim_at(self, speed: float) -> None:
        """Make this the speed [m/s] that the next acceleration starts from."""
        self._reference_speed = abs(speed)

    def _pedals(self, accel: float, speed: float, grade: float, time: float, gear: int) -> tuple[float, float]:
        """Throttle and brake."""
        chassis = self._chassis
        traction = accel - chassis.dynamics.accel(0.0, speed, grade)
        if traction <= -chassis.full_braking:  # Nothing learnt may ever soften an emergency stop.
            self._time = -math.inf
            return 0.0, 1.0
        if accel <= 0 and speed < REST_SPEED:
            self._time = -math.inf
            holding = (chassis.dynamics.accel(0.0, 0.0, -abs(grade)) - accel) / chassis.full_braking
            return 0.0, min(max(holding, HOLD_BRAKE), 1.0)
        traction += SPEED_GAIN * self._speed_error(accel, speed, time)
        engine_braking, push = chassis.engine_range(speed, gear)
        # Half the engine's braking is the safest first guess. The harder the braking asked for, the less is counted on.
        drag = min(engine_braking / 2 + self._extra_drag, float(np.interp(accel, DRAG_FADE, (0.0, MAX_DRAG))))
        self._is_saturated = not -chassis.full_braking < traction < push
        if traction > -drag:
            share = min((traction + drag) / max(push + drag, 0.1), 1.0)
            return math.sqrt(share) if chassis.chaos else share, 0.0
        return 0.0, min((-traction - drag) / max(chassis.full_braking - drag, 1.0), 1.0)

    def _speed_error(self, accel: float, speed: float, time: float) -> float:
        """How much slower the vehicle is [m/s] than the accelerations asked for should have made it."""
        step = time - self._time
        self._time = time
        if not 0 <= step < MAX_STEP:
            self._reference_accel = 0.0
            self._reference_speed = speed
            step = 0.0
        self._reference_accel += (accel - self._reference_accel) * (1 - math.exp(-step / RESPONSE_TIME))
        error = self._reference_speed + self._reference_accel * step - speed
        most_behind = MAX_SPEED_OWED if self._is_saturated else MAX_SPEED_ERROR
        error = min(max(error, -MAX_SPEED_ERROR), most_behind)
        self._reference_speed = speed + error
        slowing = min(1.0, 0.1 / max(step, 0.1))  # A long step would make the loop ring.
        if not self._is_saturated:
            learnt = self._extra_drag + DRAG_GAIN * slowing**2 * error * step
            self._extra_drag = min(max(learnt, -MAX_DRAG / 2), MAX_DRAG)
        return error * slowing

    def _steering(self, angle: float, row: np.void, time: float) -> float:
        step = time - self._steer_time
        speed = _finite_or_zero(row["speed"])
        if 0 < step < MAX_STEP and abs(speed) > 3.0 and math.isfinite(row["steer"]):
            shortfall = (self._steer - row["steer"]) * self._steer / (self._steer**2 + SMALL_STEER**2)
            gain = self._steer_gain + STEER_GAIN_RATE * min(max(shortfall, -0.5), 0.5) * step
            self._steer_gain = min(max(gain, STEER_GAIN_RANGE[0]), STEER_GAIN_RANGE[1])
        self._steer_time = time
        self._steer = angle
        return flip_side(self._chassis.steer_command(angle * self._steer_gain, speed))


def _finite_or_zero(value: float) -> float:
    """The Traffic Manager's brake can be nan, and CARLA would accept it back."""
    return float(value) if math.isfinite(value) else 0.0
