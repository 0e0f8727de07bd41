"""The alert policy: from predicted conflicts to a level and its reason, held steady over time."""

import math
from typing import NamedTuple

from carla_ssm.risk.alerts.input_filter import FORGET_AFTER
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.result import LEVELS, RANK, Level, Threat

GRADED_LEVELS = tuple(level for level in LEVELS if level != "unknown")
STANDING = 0.5  # m/s
BRAKING = 2.0  # m/s². A driver who slows this hard has reacted
BEHIND = math.radians(120)
SLACK = 1e-6  # s, for times that are sums of steps


class PredictedConflict(NamedTuple):
    """One expected contact."""

    threat: Threat
    agreed: bool  # both hypotheses expect it, or the one that does not is implausible
    crossing: bool = False  # a walker or cyclist moving across the ego's path
    needed_decel: float = math.nan  # m/s², from now
    closing_now: float = 0.0  # m/s
    bend_accel: float = 0.0  # m/s² sideways that following the lane will take; for an edge


class Evidence(NamedTuple):
    speed: float  # m/s, the ego's, signed
    decel: float  # m/s² by which it is slowing
    in_junction: bool
    conflicts: list[PredictedConflict]


class Alert(NamedTuple):
    level: Level = "none"
    reason: str = ""
    cause: Threat | None = None
    needed_decel: float = math.nan


QUIET = Alert()


def judge(evidence: Evidence, policy: Policy) -> Alert:
    """The alert that this one scene calls for: the highest, and of those the soonest."""
    calls = [(_level(conflict, evidence, policy), conflict) for conflict in evidence.conflicts]
    if all(level == "none" for level, _ in calls):
        return QUIET
    level, conflict = max(calls, key=lambda call: (RANK[call[0]], -call[1].threat.t_c))
    return Alert(level, _reason(conflict, evidence, policy), conflict.threat, conflict.needed_decel)


def _level(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> Level:
    if conflict.threat.other is None:
        return _edge_level(conflict, evidence, policy)
    return _actor_level(conflict, evidence, policy)


def _actor_level(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> Level:
    threat = conflict.threat
    if not conflict.agreed and not (evidence.in_junction and threat.t_c <= policy.doubt_time):
        return "caution" if threat.t_c <= 2 * policy.doubt_time else "none"
    if threat.t_c > policy.warning_time:
        return "caution"
    if _is_struck(threat, evidence.speed):
        return _struck_level(conflict, policy)
    if conflict.crossing:
        return _crossing_level(conflict, evidence, policy)
    return _braking_level(conflict, evidence, policy)


def _is_struck(threat: Threat, speed: float) -> bool:
    """Whether the ego stands, or is caught from behind."""
    off_course = abs(threat.bearing) if speed >= 0 else math.pi - abs(threat.bearing)
    return abs(speed) < STANDING or off_course > BEHIND


def _struck_level(conflict: PredictedConflict, policy: Policy) -> Level:
    """Braking is no cure, so this is never critical."""
    is_late = conflict.closing_now >= 2 * policy.warning_decel * conflict.threat.t_c  # for the other to stop
    return "warning" if is_late and conflict.closing_now > policy.harmless_speed else "caution"


def _crossing_level(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> Level:
    """Time alone can decide, because no speed of impact is harmless to them."""
    if abs(evidence.speed) > 2 * STANDING and conflict.threat.t_c <= policy.crossing_critical_time:
        return "critical"
    is_soon = conflict.threat.kind == "cyclist" and conflict.threat.t_c <= policy.cyclist_warning_time
    by_time: Level = "warning" if is_soon else "caution"
    return max(by_time, _braking_level(conflict, evidence, policy), key=RANK.__getitem__)


def _braking_level(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> Level:
    """By the braking needed once the driver has reacted. The worse the impact, the more time is allowed."""
    threat = conflict.threat
    speed = abs(evidence.speed)
    approach = min(threat.closing_speed, speed)  # What the ego's own brakes can take away.
    need = min(conflict.needed_decel * threat.t_c, approach / 2) if threat.t_c > 0 else 0.0  # m/s² × s
    severity = _severity(conflict, speed, policy)

    def exceeds(decel: float, reaction: float) -> bool:
        return approach > STANDING and need >= decel * (threat.t_c - severity * reaction)

    if (
        conflict.agreed
        and threat.t_c <= policy.critical_time
        and exceeds(policy.critical_decel, policy.critical_reaction)
    ):
        return "critical"
    reaction = policy.critical_reaction if evidence.decel >= BRAKING else policy.warning_reaction
    return "warning" if exceeds(policy.warning_decel, reaction) else "caution"


def _severity(conflict: PredictedConflict, speed: float, policy: Policy) -> float:
    """0 to 1. The predicted speed of impact is only half believed; any touch is serious at speed, or to a walker."""
    impact = max((conflict.threat.closing_speed + conflict.closing_now) / 2, speed / 2) * (
        2 if conflict.threat.kind == "walker" else 1
    )
    return min(max((impact - policy.harmless_speed) / (policy.severe_speed - policy.harmless_speed), 0.0), 1.0)


def _edge_level(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> Level:
    threat = conflict.threat
    speed = abs(evidence.speed)
    is_near = threat.t_c <= policy.edge_time and speed >= (policy.fast if evidence.in_junction else policy.slow)
    if conflict.agreed and is_near:
        is_late = threat.closing_speed >= 2 * policy.critical_decel * (threat.t_c - policy.critical_reaction)
        if threat.closing_speed >= policy.severe_speed and is_late:
            return "critical"
        if threat.t_c > 0 or threat.closing_speed > STANDING:  # Running along on the edge is not leaving the road.
            return "warning"
    if conflict.bend_accel >= policy.bend_accel and evidence.decel < BRAKING:
        return "warning"
    return "caution" if is_near or (conflict.agreed and threat.t_c <= 2 * policy.edge_time) else "none"


def _reason(conflict: PredictedConflict, evidence: Evidence, policy: Policy) -> str:
    threat = conflict.threat
    when = f"{threat.t_c:.1f} s" if threat.t_c > 0 else "now"
    if threat.other is None:
        bend = (
            f", bend needs {conflict.bend_accel:.1f} m/s² sideways" if conflict.bend_accel >= policy.bend_accel else ""
        )
        return f"road edge on the {threat.kind.removeprefix('road_')}, {when}{bend}"
    where = "from the left" if threat.bearing > 0 else "from the right"
    if abs(threat.bearing) > math.radians(150):
        where = "behind"
    elif abs(threat.bearing) < math.radians(3 if conflict.crossing else 15):
        where = "ahead"
    if _is_struck(threat, evidence.speed):
        return f"{threat.kind} {where}, {when}, closing at {conflict.closing_now:.1f} m/s"
    cure = f"needs {conflict.needed_decel:.1f} m/s²" if conflict.needed_decel < math.inf else "braking cannot avoid it"
    return f"{threat.kind} {where}, {when}, {cure}"


class Hysteresis:
    """One ego's memory. A level is raised once it is confirmed, and stays for a while after its cause has gone."""

    def __init__(self, policy: Policy) -> None:
        self.time = -math.inf
        self._policy = policy
        self._shown = QUIET
        self._since: dict[Level, float] = {}  # when each level began to be called for without a break
        self._last_called = -math.inf  # when the shown level, or a higher one, last was

    def __call__(self, time: float, called: Alert) -> Alert:
        is_fresh = not 0 < time - self.time <= FORGET_AFTER
        self.time = time
        if is_fresh:  # With no past there is nothing to wait for, and nothing to hold.
            self._since = dict.fromkeys(GRADED_LEVELS, -math.inf)
            self._shown = QUIET
        if called is QUIET and self._shown is QUIET:  # as on most ticks
            self._since = {}
            return QUIET
        reached = GRADED_LEVELS[: GRADED_LEVELS.index(called.level) + 1]
        self._since = {level: self._since.get(level, time) for level in reached}
        confirmed = self._confirmed(time, called)
        shown = self._shown.level
        if RANK[called.level] >= RANK[shown]:
            self._show(time, called, max(confirmed, shown, key=RANK.__getitem__))
        elif time - self._last_called > self._policy.hold_time + SLACK:
            self._show(time, called, called.level)
        return self._shown

    def _show(self, time: float, called: Alert, level: Level) -> None:
        self._shown = QUIET if level == "none" else called._replace(level=level)
        self._last_called = time

    def _confirmed(self, time: float, called: Alert) -> Level:
        if called.cause is None or called.cause.kind in ("cyclist", "walker"):  # They leave no time to make sure.
            return called.level
        waited = [level for level, since in self._since.items() if time - since >= self._policy.confirm_time - SLACK]
        at_once: Level = "none" if called.level == "caution" else "caution"  # What may be a warning is never "none".
        return max([at_once, *waited], key=RANK.__getitem__)
