"""Who has the controls when a human and a controller both want them."""

import math
from dataclasses import replace

from carla_ssm.scene import Command
from carla_ssm.sim.builtin.plant import FULL_BRAKE, FULL_THROTTLE

FRESH_PRESS = 0.3  # of the throttle's travel
FRESH_STEER = 0.01  # rad


class Takeover:
    """The human wins by doing something new during an intervention; a foot that merely stays down does not count."""

    def __init__(self) -> None:
        self._least_throttle = math.inf  # since the controller took the speed
        self._first_steer: float | None = None  # when it took the steering

    def allowed(self, human: Command, command: Command | None) -> Command:
        """What is left of the controller's command."""
        command = command or Command()
        throttle = human.throttle or 0.0
        steer = human.steer or 0.0
        self._least_throttle = min(self._least_throttle, throttle) if command.is_longitudinal else math.inf
        if command.steer is None:
            self._first_steer = None
        elif self._first_steer is None:
            self._first_steer = steer
        if self._first_steer is not None and abs(steer - self._first_steer) > FRESH_STEER:
            command = replace(command, steer=None)
        if throttle > self._least_throttle + FRESH_PRESS or _accel(human) < min(_accel(command), 0.0):
            command = Command(steer=command.steer)
        return command


def _accel(command: Command) -> float:
    """Roughly [m/s²]: enough to tell who brakes harder."""
    if command.torque is not None:
        return command.torque / 500
    if command.accel is not None:
        return command.accel
    return (command.throttle or 0.0) * FULL_THROTTLE - (command.brake or 0.0) * FULL_BRAKE
