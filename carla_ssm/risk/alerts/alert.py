"""An alert: its level, its reason in words, and how it is held steady over time."""

import math
from typing import NamedTuple

from carla_ssm.risk.alerts.inputs import FORGET_AFTER
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.forecasts import ExpectedContact
from carla_ssm.risk.result import LEVELS, RANK, Level, Risk, Threat

SLACK = 1e-6  # s, for times that are sums of steps
AHEAD = math.radians(15)
PERSON_AHEAD = math.radians(3)  # Where a person comes from matters even when they are nearly in line.
REARWARD = math.radians(150)
STEER_AWAY = "steer away"


class Alert(NamedTuple):
    level: Level = "none"
    reason: str = ""
    cause: Threat | None = None
    needed_decel: float = math.nan
    available_decel: float = math.nan

    def put_in(self, risk: Risk) -> None:
        risk.alert, risk.reason, risk.cause, risk.needed_decel, risk.available_decel = self


QUIET = Alert()


def alert_for(contact: ExpectedContact) -> Alert:
    return Alert(contact.level, _reason(contact), contact.threat, contact.needed_decel, contact.available_decel)


def _reason(contact: ExpectedContact) -> str:
    threat = contact.threat
    when = f"{threat.t_c:.1f} s" if threat.t_c > 0 else "now"
    if threat.other is None:
        bend = f", bend needs {contact.bend_accel:.1f} m/s² sideways" if contact.bend_accel else ""
        return f"road edge on the {threat.kind.removeprefix('road_')}, {when}{bend}"
    return f"{threat.kind} {_whence(contact)}, {when}, {_remedy(contact)}"


def _whence(contact: ExpectedContact) -> str:
    bearing = contact.threat.bearing
    side = "left" if bearing > 0 else "right"
    if contact.is_side_swipe:
        return f"on the {side}"
    if abs(bearing) > REARWARD:
        return "behind"
    if abs(bearing) < (PERSON_AHEAD if contact.is_crossing else AHEAD):
        return "ahead"
    return f"from the {side}"


def _remedy(contact: ExpectedContact) -> str:
    if contact.is_struck:
        return f"closing at {contact.threat.closing_speed:.1f} m/s"
    if contact.is_side_swipe:
        return STEER_AWAY
    if contact.needed_decel > contact.available_decel:
        return "braking cannot avoid it"
    return need_in_words(contact.needed_decel, contact.available_decel)


def need_in_words(needed: float, available: float) -> str:
    is_assumed = available == Policy.brakes  # Nothing is known of the car or the road.
    return f"needs {needed:.1f} m/s²" + ("" if is_assumed else f" of {available:.1f}")


class Hysteresis:
    """One ego's memory. A level is raised once it is confirmed, and stays for a while after its cause has gone."""

    def __init__(self, time: float = -math.inf) -> None:
        self._time = time  # s, of the ego's last scene
        self._shown = QUIET
        self._since: dict[Level, float] = {}  # when each level began to be called for without a break
        self._last_called = -math.inf  # when the shown level, or a higher one, last was

    @property
    def is_blank(self) -> bool:
        """Whether a new one with the same time would do as well."""
        return self._shown is QUIET and not self._since

    def __call__(self, time: float, called: Alert, policy: Policy) -> Alert:
        is_fresh = not 0 < time - self._time <= FORGET_AFTER
        self._time = time
        if is_fresh:  # With no past there is nothing to wait for, and nothing to hold.
            self._since = dict.fromkeys(LEVELS, -math.inf)
            self._shown = QUIET
        if called is QUIET and self._shown is QUIET:
            self._since.clear()
            return QUIET
        self._since = {level: self._since.get(level, time) for level in LEVELS[: RANK[called.level] + 1]}
        shown = self._shown.level
        if called.level == shown:
            self._show(time, called, shown)
        elif RANK[called.level] > RANK[shown]:
            self._show(time, called, max(self._confirmed(time, called, policy), shown, key=RANK.__getitem__))
        elif time - self._last_called > policy.hold_time + SLACK:
            self._show(time, called, called.level)
        return self._shown

    def _show(self, time: float, called: Alert, level: Level) -> None:
        self._shown = QUIET if level == "none" else Alert(level, *called[1:])
        self._last_called = time

    def _confirmed(self, time: float, called: Alert, policy: Policy) -> Level:
        if called.cause is None or called.cause.kind in ("cyclist", "walker"):  # They leave no time to make sure.
            return called.level
        waited = [level for level, since in self._since.items() if time - since >= policy.confirm_time - SLACK]
        at_once: Level = "none" if called.level == "caution" else "caution"  # What may be a warning is never "none".
        return max([at_once, *waited], key=RANK.__getitem__)
