"""The level that one predicted contact calls for, supposing that its hypothesis is true."""

import math

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast
from carla_ssm.risk.alerts.evasion import Approach, evasive_accel
from carla_ssm.risk.alerts.inputs import is_person
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.result import RANK
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import CYCLIST, ActorRow

NONE = RANK["none"]
CAUTION = RANK["caution"]
WARNING = RANK["warning"]
CRITICAL = RANK["critical"]
STANDING = 0.5  # m/s
BRAKING = 2.0  # m/s². A driver who slows this hard has reacted
CRASHING = 10.0  # m/s across a road edge. Slower, leaving the road is never critical


@inlined
def is_struck(other: ActorRow, approach: Approach) -> bool:
    """Whether the ego stands by then, or is caught from behind, so that its brakes are no cure."""
    return approach.is_from_behind or approach.speed < (REST_SPEED if is_person(other) else STANDING)


@inlined
def has_reacted(ego: ActorRow) -> bool:
    return bool(-math.copysign(1.0, ego.speed) * ego.accel >= BRAKING)


@subroutine
def actor_level(
    forecast: Forecast, ego: ActorRow, other: ActorRow, approach: Approach, is_crossing: bool, policy: Policy
) -> int:
    """`is_crossing` is for a walker or cyclist who moves across the ego's path."""
    closing = approach.closing_speed
    t_c = approach.t_c
    if is_struck(other, approach):
        return _struck_level(t_c, closing, policy)
    if t_c == 0 and closing < STANDING:  # They touch, and it gets no worse.
        return CAUTION
    severity = 1.0 if is_person(other) else _severity(max(closing, abs(ego.speed) / 2), policy)
    critical_reaction = severity * policy.critical_reaction
    if t_c <= policy.critical_time:
        if is_crossing and abs(ego.speed) > 2 * STANDING and t_c <= policy.crossing_critical_time:
            return CRITICAL
        if evasive_accel(forecast, approach, critical_reaction) >= policy.critical_decel:
            return CRITICAL
    reaction = critical_reaction if has_reacted(ego) else severity * policy.warning_reaction
    notice = _least_notice(other, approach, is_crossing, policy)
    for level, lead in ((WARNING, 0.0), (CAUTION, policy.caution_lead)):
        is_due = t_c <= notice + lead or evasive_accel(forecast, approach, reaction + lead) >= policy.warning_decel
        if is_due and t_c <= policy.warning_time + lead:
            return level
    return NONE


@inlined
def _severity(impact_speed: float, policy: Policy) -> float:
    """0 to 1: the share of the reaction time that is allowed for."""
    if impact_speed <= policy.harmless_speed:
        return 0.0
    if impact_speed >= policy.severe_speed:
        return 1.0
    return float((impact_speed - policy.harmless_speed) / (policy.severe_speed - policy.harmless_speed))


@inlined
def _least_notice(other: ActorRow, approach: Approach, is_crossing: bool, policy: Policy) -> float:
    """The time [s] before a contact at which it is warned of, however little it takes to avoid."""
    if is_crossing and other.kind == CYCLIST:
        return float(policy.cyclist_warning_time)
    if is_person(other):
        return float(policy.person_time)
    return float(policy.side_time if approach.is_side_swipe else policy.imminent_time)


@inlined
def _struck_level(t_c: float, closing: float, policy: Policy) -> int:
    """By the braking that the other needs. It is never critical, which means "brake now"."""
    last_moment = max(closing / (2 * policy.warning_decel), policy.imminent_time)
    if t_c <= min(last_moment, policy.warning_time) and closing > policy.harmless_speed:
        return WARNING
    return CAUTION if t_c <= last_moment + policy.caution_lead else NONE


@inlined
def edge_level(ego: ActorRow, t_c: float, closing: float, in_junction: bool, policy: Policy) -> int:
    """`closing` is the speed across the edge."""
    if t_c > policy.edge_time or abs(ego.speed) < (policy.fast if in_junction else policy.slow):
        return CAUTION if t_c <= policy.edge_time + policy.caution_lead else NONE
    if closing >= CRASHING and closing >= 2 * policy.critical_decel * (t_c - policy.critical_reaction):
        return CRITICAL
    return WARNING if t_c > 0 or closing > STANDING else CAUTION  # Running along on the edge is not leaving the road.


@inlined
def is_bend_too_tight(ego: ActorRow, t_c: float, bend_accel: float, policy: Policy) -> bool:
    """For held steering that runs wide after `t_c`, in a lane that takes `bend_accel` [m/s²] to follow."""
    is_soon = t_c <= policy.bend_time and abs(ego.speed) >= policy.fast
    return bool(is_soon and bend_accel >= policy.bend_accel and not has_reacted(ego))
