"""The alert policy: from an outlook to a level and its reason, held steady over time."""

import math
from typing import NamedTuple

from carla_ssm.risk.outlook import Clue, Outlook
from carla_ssm.risk.policy import Policy
from carla_ssm.risk.result import Level, Threat
from carla_ssm.risk.steadying import FORGET_AFTER

RANK: dict[Level, int] = {"none": 0, "caution": 1, "unknown": 2, "warning": 3, "critical": 4}
LEVELS: tuple[Level, ...] = ("none", "caution", "warning", "critical")
STANDING = 0.5  # m/s
BRAKING = 2.0  # m/s². A driver who slows this hard has reacted
NO_TIME = 1e-3  # s
SLACK = 1e-6  # s, for times that are sums of steps


class Alert(NamedTuple):
    level: Level = "none"
    reason: str = ""
    cause: Threat | None = None
    needed_decel: float = math.nan


QUIET = Alert()


def judge(outlook: Outlook, in_junction: bool, policy: Policy) -> Alert:
    """The alert that this one scene calls for."""
    levels = [
        (
            _edge_level(clue, outlook, in_junction, policy)
            if clue.threat.other is None
            else _actor_level(clue, outlook, policy),
            clue,
        )
        for clue in outlook.clues
    ]
    if all(level == "none" for level, _ in levels):
        return QUIET
    level, clue = max(levels, key=lambda each: (RANK[each[0]], -each[1].threat.t_c))
    return Alert(level, _words(clue, policy), clue.threat, clue.needed_decel)


def _actor_level(clue: Clue, outlook: Outlook, policy: Policy) -> Level:
    threat, speed = clue.threat, abs(outlook.speed)
    if threat.t_c > (policy.caution_time if clue.agreed else 2 * policy.doubt_time):
        return "none"
    if not clue.agreed and threat.t_c > policy.doubt_time:
        return "caution"
    if speed < STANDING or math.cos(threat.bearing) * math.copysign(1, outlook.speed) < -0.5:
        return _struck_level(threat, policy)
    if clue.crossing and speed > 2 * STANDING and threat.t_c <= policy.crossing_critical_time:
        return "critical"
    approach = min(threat.closing_speed, speed + STANDING)  # What the ego's own brakes can take away.
    severity = 1.0 if clue.crossing else _severity(threat, speed, policy)
    if (
        clue.agreed
        and threat.t_c <= policy.critical_time
        and _decel_after(severity * policy.critical_reaction, threat, approach) >= policy.critical_decel
    ):
        return "critical"
    reaction = policy.critical_reaction if outlook.decel >= BRAKING and not clue.crossing else policy.warning_reaction
    if (
        threat.t_c <= policy.warning_time
        and _decel_after(severity * reaction, threat, approach) >= policy.warning_decel
    ):
        return "warning"
    return "caution"


def _severity(threat: Threat, speed: float, policy: Policy) -> float:
    """0 to 1. Any touch is serious at motorway speed, and an unprotected person counts for more."""
    impact = max(threat.closing_speed, speed / 2) * (2.0 if threat.kind == "walker" else 1.0)
    return min(max((impact - policy.harmless_speed) / (policy.severe_speed - policy.harmless_speed), 0.0), 1.0)


def _decel_after(reaction: float, threat: Threat, approach: float) -> float:
    """The braking [m/s²] that takes the approach speed away in the time left after reacting."""
    return approach / (2 * max(threat.t_c - reaction, NO_TIME)) if approach > STANDING else 0.0


def _struck_level(threat: Threat, policy: Policy) -> Level:
    """The ego stands, or is caught from behind. Braking is no cure, so this is never critical."""
    is_late = _decel_after(0.0, threat, threat.closing_speed) >= policy.warning_decel
    return (
        "warning"
        if is_late and threat.closing_speed > policy.harmless_speed and threat.t_c <= policy.warning_time
        else "caution"
    )


def _edge_level(clue: Clue, outlook: Outlook, in_junction: bool, policy: Policy) -> Level:
    threat, speed = clue.threat, abs(outlook.speed)
    if clue.bend_accel >= policy.bend_accel and threat.t_c <= policy.warning_time:
        return "warning"
    if not clue.agreed or threat.t_c > 2 * policy.edge_time:
        return "none"
    is_leaving = threat.t_c > 0 or threat.closing_speed > STANDING
    if (
        speed < (policy.junction_speed if in_junction else policy.edge_speed)
        or not is_leaving
        or threat.t_c > policy.edge_time
    ):
        return "caution"
    is_steep = threat.closing_speed > policy.harmless_speed
    return (
        "critical"
        if is_steep and _decel_after(policy.critical_reaction, threat, threat.closing_speed) >= policy.critical_decel
        else "warning"
    )


def _words(clue: Clue, policy: Policy) -> str:
    threat = clue.threat
    when = f"{threat.t_c:.1f} s" if threat.t_c > 0 else "now"
    if threat.other is None:
        bend = f", bend needs {clue.bend_accel:.1f} m/s² sideways" if clue.bend_accel >= policy.bend_accel else ""
        return f"road edge on the {threat.kind.removeprefix('road_')}, {when}{bend}"
    side = "left" if threat.bearing > 0 else "right"
    if abs(threat.bearing) > math.radians(150):
        where = "behind"
    else:
        where = f"from the {side}" if clue.crossing or abs(threat.bearing) > math.radians(15) else "ahead"
    cure = f"needs {clue.needed_decel:.1f} m/s²" if clue.needed_decel < math.inf else "braking cannot avoid it"
    return f"{threat.kind} {where}, {when}, {cure}"


class Hysteresis:
    """One ego's memory. A level is raised once it is confirmed, and stays for a while after its cause has gone."""

    def __init__(self, policy: Policy) -> None:
        self.time, self._policy, self._shown = -math.inf, policy, QUIET
        self._since: dict[Level, float] = {}  # when each level began to be called for without a break
        self._last_called = -math.inf  # when the shown level, or a higher one, last was

    def __call__(self, time: float, called: Alert) -> Alert:
        is_fresh, self.time = not 0 < time - self.time <= FORGET_AFTER, time
        if is_fresh:  # With no past there is nothing to wait for, and nothing to hold.
            self._since, self._shown = dict.fromkeys(LEVELS, -math.inf), QUIET
        self._since = {level: self._since.get(level, time) for level in LEVELS[: LEVELS.index(called.level) + 1]}
        confirmed, shown = self._confirmed(time, called), self._shown.level
        if RANK[called.level] >= RANK[shown]:
            self._show(time, called, max(confirmed, shown, key=RANK.__getitem__))
        elif time - self._last_called > self._policy.hold_time + SLACK:
            self._show(time, called, called.level)
        return self._shown

    def _show(self, time: float, called: Alert, level: Level) -> None:
        self._shown, self._last_called = QUIET if level == "none" else called._replace(level=level), time

    def _confirmed(self, time: float, called: Alert) -> Level:
        if called.cause is None or called.cause.kind in ("cyclist", "walker"):  # They leave no time to make sure.
            return called.level
        waited = [level for level, since in self._since.items() if time - since >= self._policy.confirm_time - SLACK]
        return waited[-1] if waited else "none"
