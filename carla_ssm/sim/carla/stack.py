"""A driving stack's own `carla.VehicleControl`s, which reach its vehicle just as they are."""

from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

import carla
import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.scene import Command
from carla_ssm.sim.carla.actor_driver import ActorDriver
from carla_ssm.sim.world import to_command
from carla_ssm.sources.carla.conversion import flip_side

_FIELDS = ("throttle", "steer", "brake", "hand_brake", "reverse", "manual_gear_shift", "gear")


class StackControls:
    """A control goes through the loop as a Command. If that comes back unchanged, the control itself is sent."""

    def __init__(self, driver: ActorDriver, world: Any) -> None:
        self.applied: deque[Any] = deque(maxlen=1)  # the last control that the stack applied by itself
        self.vehicle = world.get_actor(driver.handle.id)  # the stack's own handle
        # The scenario's driver sends last, and would overwrite a control that went straight to the server.
        self.vehicle.apply_control = partial(_keep_copy, self.applied)
        self._driver = driver
        self._latest: tuple[Command, Any] | None = None

    def to_command(self, control: Any, speed: float) -> Command:
        """Pedals and steering beyond their range are cut to it, as CARLA does."""
        if not np.isfinite([control.throttle, control.steer, control.brake]).all():
            raise InputError(f"the throttle, steer and brake must be numbers, but it is {control}")
        chassis = self._driver.chassis
        angle = chassis.steer_angle(flip_side(control.steer), speed)
        command = Command(
            throttle=min(max(control.throttle, 0.0), 1.0),
            brake=1.0 if control.hand_brake else min(max(control.brake, 0.0), 1.0),
            steer=self._driver.scenario_steer(angle),
        )
        self._latest = (command, _copy(control))
        return command

    def verbatim(self, control: np.void) -> Any:
        """The batch command for the stack's control, if this row of `CONTROL` stands for it. Its brake may be late."""
        if self._latest is None:
            return None
        asked, own = self._latest
        given = to_command(control)
        if not given.has_pedals or replace(given, brake=asked.brake) != asked:
            return None
        if given.brake != asked.brake:
            own = _copy(own)
            own.brake = given.brake
        return carla.command.ApplyVehicleControl(self._driver.handle.id, own)


def _keep_copy(applied: deque[Any], control: Any) -> None:
    """It holds nothing but the queue: a cycle would keep the client, and its threads, alive after the case."""
    applied.append(_copy(control))


def _copy(control: Any) -> Any:
    """Stacks reuse one object, and the client cannot copy it."""
    return carla.VehicleControl(**{name: getattr(control, name) for name in _FIELDS})
