"""How long the driver takes to answer each warning."""

import math
from typing import NamedTuple

from carla_ssm.drive.devices import LOCK, DriverInput
from carla_ssm.risk.result import WARNING_LEVELS, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import Actor, Event, Scene

BRAKING = 0.05  # of the pedal's travel
SWERVING = 1.0  # m/s² more or less of sideways acceleration
LEAST_SWERVE = 0.003  # rad. Whatever the speed, less steering is never a swerve
MOST_SWERVE = 0.1  # rad. More always is
WHEELBASE = 2.8  # m
RESPONSE_WINDOW = 3.0  # s after a warning's start in which an answer counts, even if the warning is over
CENTRAL = 0.5  # m from the middle of the ego's path, within which a threat can be passed on either side


class _Pending(NamedTuple):
    time: float  # s
    ego: int
    other: int | None
    steer: float  # of the lock
    swerve: float  # rad
    side: int  # of the threat


class Reactions:
    """Each warning gets one `reaction` event. Its value is nan if the driver was braking already, or did nothing."""

    def __init__(self) -> None:
        self._pending: _Pending | None = None
        self._warned = False
        self._input = DriverInput()  # at the tick last shown

    @property
    def is_waiting(self) -> bool:
        return self._pending is not None

    def update(self, time: float, shown: Tick, driver_input: DriverInput) -> Event | None:
        """`shown` is the last tick, whether or not its alert was withheld. `driver_input` is that of `time`."""
        risk = shown.risks[0]
        was_warned = self._warned
        self._warned = risk.alert in WARNING_LEVELS
        earlier_input = self._input
        self._input = driver_input
        if self._pending:
            return self._check_response(self._pending, time, driver_input)
        if was_warned or not self._warned:
            return None
        ego = shown.scene[risk.ego]
        swerve = min(max(math.atan2(SWERVING * WHEELBASE, ego.speed**2), LEAST_SWERVE), MOST_SWERVE)
        other = risk.cause.other if risk.cause else None
        side = threat_side(risk.cause, ego, shown.scene)
        self._pending = _Pending(shown.scene.time, risk.ego, other, earlier_input.steer, swerve, side)
        if earlier_input.brake > BRAKING:
            return self._record(time, "already braking", math.nan)
        return self._check_response(self._pending, time, driver_input)

    def finish(self, time: float) -> Event | None:
        return self._record(time, "no reaction", math.nan)

    def _check_response(self, pending: _Pending, time: float, driver_input: DriverInput) -> Event | None:
        if driver_input.brake > BRAKING:
            return self._record(time, "braked", time - pending.time)
        turned = (driver_input.steer - pending.steer) * LOCK
        if abs(turned) > pending.swerve and turned * pending.side <= 0:
            return self._record(time, "steered", time - pending.time)
        return self.finish(time) if not self._warned and time - pending.time > RESPONSE_WINDOW else None

    def _record(self, time: float, how: str, delay: float) -> Event | None:
        pending = self._pending
        self._pending = None
        return Event(time, "reaction", pending.ego, pending.other, how, delay) if pending else None


def threat_side(threat: Threat | None, ego: Actor, scene: Scene) -> int:
    """1 if it is now left of the ego's path, −1 if right, and 0 if it is on it. In a bend, the path is curved too."""
    if threat is None or threat.kind == "signal":
        return 0
    if threat.other is None:
        return 1 if threat.kind == "road_left" else -1
    other = scene[threat.other]
    ahead = (other.x - ego.x) * math.cos(ego.heading) + (other.y - ego.y) * math.sin(ego.heading)
    left = (other.y - ego.y) * math.cos(ego.heading) - (other.x - ego.x) * math.sin(ego.heading)
    offset = left - ego.curvature * (ahead**2 + left**2) / 2  # from the circle that the ego is on, when near it
    return 0 if abs(offset) < CENTRAL else int(math.copysign(1, offset))
