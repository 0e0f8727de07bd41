"""How long the driver takes to answer each warning."""

import math
from typing import NamedTuple

from carla_ssm.drive.devices import LOCK, DriverInput
from carla_ssm.risk.result import Risk
from carla_ssm.scene import Event

BRAKING = 0.05  # of the pedal's travel
SWERVING = 1.0  # m/s² more or less of sideways acceleration
LEAST_SWERVE = 0.003  # rad. Whatever the speed, less steering is never a swerve
MOST_SWERVE = 0.1  # rad. More always is
WHEELBASE = 2.8  # m
RESPONSE_WINDOW = 3.0  # s after a warning's start in which an answer counts, even if the warning is over


class _Pending(NamedTuple):
    time: float  # s
    ego: int
    other: int | None
    steer: float  # of the lock
    swerve: float  # rad


class Reactions:
    """Each warning gets one `reaction` event. Its value is nan if the driver was braking already, or did nothing."""

    def __init__(self) -> None:
        self._pending: _Pending | None = None
        self._warned = False

    def update(self, time: float, shown_at: float, risk: Risk, driver_input: DriverInput, speed: float) -> Event | None:
        """`risk` is the one last shown, at `shown_at`, and `driver_input` is what the driver is doing at `time`."""
        was_warned = self._warned
        self._warned = risk.alert in ("warning", "critical")
        if self._pending:
            return self._check_response(self._pending, time, driver_input)
        if self._warned and not was_warned:
            swerve = min(max(math.atan2(SWERVING * WHEELBASE, speed**2), LEAST_SWERVE), MOST_SWERVE)
            self._pending = _Pending(
                shown_at, risk.ego, risk.cause.other if risk.cause else None, driver_input.steer, swerve
            )
            if driver_input.brake > BRAKING:
                return self._record(time, "already braking", math.nan)
        return None

    def finish(self, time: float) -> Event | None:
        return self._record(time, "no reaction", math.nan)

    def _check_response(self, pending: _Pending, time: float, driver_input: DriverInput) -> Event | None:
        if driver_input.brake > BRAKING:
            return self._record(time, "braked", time - pending.time)
        if abs(driver_input.steer - pending.steer) * LOCK > pending.swerve:
            return self._record(time, "steered", time - pending.time)
        return self.finish(time) if not self._warned and time - pending.time > RESPONSE_WINDOW else None

    def _record(self, time: float, how: str, delay: float) -> Event | None:
        pending = self._pending
        self._pending = None
        return Event(time, "reaction", pending.ego, pending.other, how, delay) if pending else None
