"""Taking a vehicle over from whoever drives it, and handing it back."""

from collections import deque
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import Command
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.reader import ActorHandle


class Override:
    """`user_handle` is the handle through which the user drives, if we were given it."""

    def __init__(self, world: Any, actor: ActorHandle, user_handle: Any = None) -> None:
        self._world = world
        self._handle = actor.handle
        self._user_handle = user_handle
        self._pedals = Pedals(actor.profile.chassis)
        self._driver: Any = None
        self._sent: deque[Any] = deque(maxlen=20)  # The server may still be showing an earlier one.

    def apply(self, command: Command | None, row: np.void, time: float, driver: Any = None) -> None:
        """None hands back. `driver` is the driver's control for this tick; by default, the last one seen."""
        seen = self._handle.get_control()
        if driver is not None:
            self._driver = driver
        elif not any(_same_effect(seen, ours) for ours in self._sent):
            self._driver = seen
        if command is not None:
            self._sent.append(self._pedals.control(command, row, time, self._driver))
            self._send(self._sent[-1])
        elif self._sent:
            self._sent.clear()
            self._send(self._pedals.control(Command(), row, time, self._driver))  # CARLA holds the last control.

    def _send(self, control: Any) -> None:
        """A handle drops a control that equals its last, even if another client has driven since.

        So each goes through a new handle, with a gear that makes it differ from a new handle's all-zero control (an
        automatic gearbox ignores it). It goes through the user's handle too, or their next one would be dropped.
        """
        if control == carla.VehicleControl():
            control.gear = 1
        if self._user_handle is not None:
            self._user_handle.apply_control(control)
        self._world.get_actor(self._handle.id).apply_control(control)


def _same_effect(first: Any, second: Any) -> bool:
    return all(abs(getattr(first, name) - getattr(second, name)) < 1e-6 for name in ("throttle", "steer", "brake"))
