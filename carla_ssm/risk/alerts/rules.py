"""The level that one predicted contact calls for, supposing that its hypothesis is true."""

from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast
from carla_ssm.risk.alerts.evasion import Approach, evasive_accel
from carla_ssm.risk.alerts.inputs import STIRRING, is_person
from carla_ssm.risk.alerts.limits import BrakingLimits, longest_delay, travel_direction
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.result import RANK
from carla_ssm.scene import GRAVITY, REST_SPEED
from carla_ssm.scene.actor import CYCLIST, WALKER, ActorRow

NONE = RANK["none"]
CAUTION = RANK["caution"]
WARNING = RANK["warning"]
CRITICAL = RANK["critical"]
STANDING = 0.5  # m/s
BRAKING = 1.0  # m/s², beyond what a climb takes. Lifting off gives less, so the driver's foot is on the brake
CRASHING = 10.0  # m/s across a road edge. Slower, leaving the road is never critical
GIVING_WAY = 5.5  # m/s, below which a driver and a walker settle by eye who goes first
CREEPING_PAST = 2.5  # m/s
HALF_A_LANE = 1.5  # m from a road edge. A driver who is further from it may be changing lanes
DRY = 0.9  # the friction for which `bend_accel` is meant


class Meeting(NamedTuple):
    ego: ActorRow
    other: ActorRow
    approach: Approach
    is_crossing: bool  # The other is a walker or cyclist who moves across the ego's path.


@inlined
def is_struck(other: ActorRow, approach: Approach) -> bool:
    """Whether the ego stands by then, or is caught from behind, so that its brakes are no cure."""
    return approach.is_from_behind or approach.speed < (REST_SPEED if is_person(other) else STANDING)


@inlined
def has_reacted(ego: ActorRow) -> bool:
    direction = travel_direction(ego)
    climbing = max(direction * GRAVITY * ego.grade, 0.0)  # Braking only to hold its speed downhill is no reaction.
    return bool(-direction * ego.accel - climbing >= BRAKING)


@inlined
def gives_way(ego: ActorRow, other: ActorRow, approach: Approach) -> bool:
    """Whether a slow car meets a walker who is crossing, or creeps past one who waits. In reverse, nobody is seen."""
    if other.kind != WALKER or ego.speed < -REST_SPEED:
        return False
    if abs(other.speed) > STIRRING:
        return bool(ego.speed < GIVING_WAY)
    return bool(ego.speed < CREEPING_PAST and approach.is_graze)


@subroutine
def actor_level(forecast: Forecast, meeting: Meeting, limits: BrakingLimits, policy: Policy) -> int:
    ego, other, approach, is_crossing = meeting
    closing = approach.closing_speed
    t_c = approach.t_c
    if gives_way(ego, other, approach) and (is_struck(other, approach) or not approach.is_on_front):
        return CAUTION if t_c <= policy.person_time else NONE  # The walker can stop within a stride.
    if is_struck(other, approach):
        return _struck_level(t_c, closing, policy)
    if t_c == 0 and closing < STANDING:  # They touch, and it gets no worse.
        return CAUTION
    severity = _severity(meeting, policy)
    critical_reaction = severity * policy.critical_reaction
    if t_c <= policy.critical_time + limits.extension:
        if is_crossing and abs(ego.speed) > 2 * STANDING and t_c <= policy.crossing_critical_time:
            return CRITICAL
        if evasive_accel(forecast, approach, critical_reaction) >= limits.critical_decel:
            return CRITICAL
    reaction = critical_reaction if has_reacted(ego) else severity * _warning_delay(other, policy)
    notice = _least_notice(meeting, severity, policy)
    for level, lead in ((WARNING, 0.0), (CAUTION, policy.caution_lead)):
        is_due = t_c <= notice + lead or evasive_accel(forecast, approach, reaction + lead) >= limits.warning_decel
        if is_due and t_c <= policy.warning_time + limits.extension + lead:
            return level
    return NONE


@inlined
def _warning_delay(other: ActorRow, policy: Policy) -> float:
    """The time [s] from a call for a warning until the brakes act.

    One who moves may yet ease off or turn away, which makes up for confirming and for the brakes' lag.
    """
    return longest_delay(policy) if abs(other.speed) < STANDING else float(policy.warning_reaction)


@inlined
def _severity(meeting: Meeting, policy: Policy) -> float:
    """0 to 1: the share of the reaction time that is allowed for."""
    ego, other, approach, _ = meeting
    if gives_way(ego, other, approach):
        impact_speed = min(ego.speed, approach.speed)
    elif is_person(other):
        return 1.0
    else:
        impact_speed = max(approach.closing_speed, abs(ego.speed) / 2)
    if impact_speed <= policy.harmless_speed:
        return 0.0
    if impact_speed >= policy.severe_speed:
        return 1.0
    return float((impact_speed - policy.harmless_speed) / (policy.severe_speed - policy.harmless_speed))


@inlined
def _least_notice(meeting: Meeting, severity: float, policy: Policy) -> float:
    """The time [s] before a contact at which it is warned of, however little it takes to avoid."""
    ego, other, approach, is_crossing = meeting
    if is_crossing and other.kind == CYCLIST:
        return float(policy.cyclist_warning_time)
    if gives_way(ego, other, approach) and (severity < 1 or has_reacted(ego)):
        return float(policy.imminent_time)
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
    if closing * t_c > HALF_A_LANE and closing < 2 * policy.warning_decel * (t_c - policy.critical_reaction):
        return CAUTION  # One who steers this briskly is awake, and has the room to straighten up.
    return WARNING if t_c > 0 or closing > STANDING else CAUTION  # Running along on the edge is not leaving the road.


@inlined
def is_bend_too_tight(ego: ActorRow, t_c: float, bend_accel: float, friction: float, policy: Policy) -> bool:
    """For held steering that runs wide after `t_c`, in a lane that takes `bend_accel` [m/s²] to follow."""
    is_soon = t_c <= policy.bend_time and abs(ego.speed) >= policy.fast
    most = policy.bend_accel * min(friction / DRY, 1.0)
    return bool(is_soon and bend_accel >= most and not has_reacted(ego))
