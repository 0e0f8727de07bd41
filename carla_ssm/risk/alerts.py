"""The alert policy: from an outlook to a level and its reason, held steady over time."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from carla_ssm.risk.outlook import Clue, Outlook
from carla_ssm.risk.policy import Policy
from carla_ssm.risk.result import Level, Threat
from carla_ssm.risk.steadying import FORGET_AFTER

RANK: dict[Level, int] = {"none": 0, "caution": 1, "unknown": 2, "warning": 3, "critical": 4}
STANDING = 0.5  # m/s
BRAKING = 2.0  # m/s². A driver who slows this hard has reacted
NO_TIME = 1e-3  # s
SLACK = 1e-6  # s, for times that are sums of steps


class Alert(NamedTuple):
    level: Level = "none"
    reason: str = ""
    cause: Threat | None = None
    needed_decel: float = math.nan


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
        return Alert()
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


@dataclass
class Hysteresis:
    """One ego's memory. A level is raised once it has been confirmed, and stays for a while after its cause has gone."""

    policy: Policy
    time: float = -math.inf
    _shown: Alert = field(default_factory=Alert)
    _since: dict[Level, float] = field(default_factory=dict)  # when each level began to be called for without a break
    _last_called: float = -math.inf  # when the shown level, or a higher one, last was

    def __call__(self, time: float, called: Alert) -> Alert:
        is_fresh = not 0 < time - self.time <= FORGET_AFTER
        self.time, start = time, -math.inf if is_fresh else time  # With no past there is nothing to wait for.
        self._since = {
            level: self._since.get(level, start) if not is_fresh else start
            for level in RANK
            if RANK[level] <= RANK[called.level]
        }
        confirmed = self._confirmed(time, called)
        if (
            is_fresh
            or RANK[confirmed] > RANK[self._shown.level]
            or time - self._last_called > self.policy.hold_time + SLACK
        ):
            self._shown, self._last_called = called._replace(level=confirmed) if confirmed != "none" else Alert(), time
        elif RANK[called.level] >= RANK[self._shown.level] and self._shown.level != "none":
            self._shown, self._last_called = called._replace(level=self._shown.level), time
        return self._shown

    def _confirmed(self, time: float, called: Alert) -> Level:
        if called.cause and called.cause.kind in ("cyclist", "walker"):  # They leave no time to make sure.
            return called.level
        waited = (level for level, since in self._since.items() if time - since >= self.policy.confirm_time - SLACK)
        return max((level for level in waited if level != "unknown"), key=RANK.__getitem__, default="none")
