"""An engine, a clutch that always slips a little, and an automatic gearbox, as PhysX's vehicles have them."""

import math

import numpy as np

from carla_ssm.sources.carla.chassis import Physics

CLUTCH = 10.0  # N·m per rad/s of slip
NEUTRAL_DAMPING = 0.35  # N·m per rad/s
SHIFT_TIME = 0.1  # s in neutral
ENGAGE_TIME = 0.6  # s of throttle before a new car leaves neutral
SHIFT_INTERVAL = 2.0  # s between automatic shifts


class Drivetrain:
    """It starts at rest, in neutral."""

    def __init__(self, physics: Physics) -> None:
        self.gear = 0
        self.has_engaged = False
        self.engine_speed = 0.0  # rad/s
        self._physics = physics
        self._radius = physics.wheels[0].radius / 100
        self._top_speed = physics.max_rpm * math.tau / 60  # rad/s
        self._rpm, self._torque = np.transpose(physics.torque_curve).copy()
        self._next_gear = 1
        self._shift_left = ENGAGE_TIME  # s
        self._since_shift = 0.0  # s
        self._free_speed = 0.0  # rad/s that the engine would end this step with, were the wheels at rest
        self._per_wheel_speed = 0.0  # rad/s more for each m/s of theirs

    @property
    def gearing(self) -> float:
        """Radians of the gearbox's input for each metre. Reverse is geared as first."""
        ratios = self._physics.ratios
        return np.sign(self.gear).item() * ratios[min(max(self.gear, 1), len(ratios)) - 1] / self._radius

    def shift(self, control: list, step: float) -> None:
        """The gearbox goes by the engine's speed, and not the wheels'."""
        reverse, manual, gear = control[4:7]
        self._since_shift += step
        if reverse:
            self.gear = -1
        elif manual:
            self.gear = min(gear, len(self._physics.ratios))
        elif self.gear < 0:
            self.gear = 1
        elif self.gear == 0:
            self._shift_left -= step if control[0] > 0 or self.has_engaged else 0.0
            self.gear = self._next_gear if self._shift_left <= 1e-9 else 0
        elif self._since_shift > SHIFT_INTERVAL:
            self._choose_gear()
        self.has_engaged = self.has_engaged or self.gear != 0

    def begin_step(self, throttle: float, step: float) -> tuple[float, float]:
        """Backward Euler. The force on the rims [N] is the first less the second times their speed after the step."""
        closed, wide_open = self._physics.engine_damping
        clutch = CLUTCH if self.gear else 0.0
        throttle = throttle if self.gear else 0.0
        damping = closed + (wide_open - closed) * throttle if self.gear else NEUTRAL_DAMPING
        torque = throttle * float(np.interp(self.engine_speed * 60 / math.tau, self._rpm, self._torque))
        inertia = self._physics.engine_inertia / step
        gearing = self.gearing
        self._free_speed = (inertia * self.engine_speed + torque) / (inertia + damping + clutch)
        self._per_wheel_speed = clutch * gearing / (inertia + damping + clutch)
        return gearing * clutch * self._free_speed, gearing * clutch * (gearing - self._per_wheel_speed)

    def end_step(self, wheel_speed: float) -> None:
        self.engine_speed = min(max(self._free_speed + self._per_wheel_speed * wheel_speed, 0.0), self._top_speed)

    def _choose_gear(self) -> None:
        down, up = self._physics.shift_points[self.gear - 1]
        share = self.engine_speed / self._top_speed
        wanted = self.gear + (share > up) - (share < down)
        if wanted != self.gear and 1 <= wanted <= len(self._physics.ratios):
            self._next_gear = wanted
            self._shift_left = SHIFT_TIME
            self._since_shift = 0.0
            self.gear = 0
