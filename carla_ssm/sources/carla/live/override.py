"""Taking a vehicle over from whoever drives it, and handing it back."""

import logging
from collections import deque
from dataclasses import replace
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import Command
from carla_ssm.sources.carla.live.autopilot import Autopilot
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.reader import ActorHandle

MAX_UNHEEDED = 5  # ticks in a row on which the vehicle shows none of our controls
_OVERRIDDEN = (
    "the ego ignores our commands, because another client drives it after us."
    " If that is the Traffic Manager, give attach its traffic_manager"
)

log = logging.getLogger(__name__)


class Override:
    """`user_handle` is the handle through which the user drives, if we were given it."""

    def __init__(
        self,
        world: Any,
        actor: ActorHandle,
        diagnostics: Diagnostics,
        user_handle: Any = None,
        autopilot: Autopilot | None = None,
    ) -> None:
        self._world = world
        self._handle = actor.handle
        self._diagnostics = diagnostics
        self._user_handle = user_handle
        self._autopilot = autopilot
        self._pedals = Pedals(actor.profile.chassis)
        self._driver: Any = None
        self._sent: deque[Any] = deque(maxlen=20)  # The server may still be showing an earlier one.
        self._unheeded: set[float] = set()  # the times of those ticks

    def apply(self, command: Command | None, row: np.void, time: float, driver: Any = None) -> None:
        """None hands back. `driver` is the driver's control for this tick; by default, the last one seen."""
        seen = self._handle.get_control()
        is_ours = any(_same_effect(seen, ours) for ours in self._sent)
        self._note_heeded(is_ours or not self._sent, time)
        if driver is not None:
            self._driver = driver
        elif not is_ours:
            self._driver = seen
        if command is not None:
            self._take(command, row, time, seen.gear)
        elif self._sent:
            self._sent.clear()
            self._send(self._pedals.control(Command(), row, time, self._driver))  # CARLA holds the last control.
            self.close()

    def close(self) -> None:
        """Give the vehicle back to the Traffic Manager, if it was taken from one."""
        if self._autopilot:
            self._autopilot.resume(self._handle)

    def _take(self, command: Command, row: np.void, time: float, gear: int) -> None:
        if self._autopilot:
            self._autopilot.suspend(self._handle)
            command = _completed(command, self._autopilot.steer(row))
        control = self._pedals.control(command, row, time, self._driver, gear)
        if command.is_braking and not self._autopilot and self._driver.brake > control.brake:
            control.throttle = 0.0
            control.brake = self._driver.brake  # A request to brake never weakens the driver's own braking.
            self._pedals.restart()
        self._sent.append(control)
        self._send(control)

    def _note_heeded(self, is_heeded: bool, time: float) -> None:
        if is_heeded:
            self._unheeded.clear()
        elif len(self._unheeded) < MAX_UNHEEDED:
            self._unheeded.add(time)
            if len(self._unheeded) == MAX_UNHEEDED:
                log.warning("%s", _OVERRIDDEN)
                self._diagnostics.add(_OVERRIDDEN)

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


def _completed(command: Command, steer: float | None) -> Command:
    """With no driver left, what the command leaves out is to keep the lane and the speed."""
    if command.steer is None:
        command = replace(command, steer=steer)
    return command if command.is_longitudinal else replace(command, accel=0.0)


def _same_effect(first: Any, second: Any) -> bool:
    return all(abs(getattr(first, name) - getattr(second, name)) < 1e-6 for name in ("throttle", "steer", "brake"))
