"""Rating each hypothesis's contacts: the level that each calls for, and what it takes to avoid."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT, ContactRow
from carla_ssm.jit import Rows, allocating_kernel, allocating_subroutine, inlined, kernel, subroutine
from carla_ssm.motion.forecast.segments import Forecast, has_forecast
from carla_ssm.packing import dtype_of
from carla_ssm.risk.alerts.evasion import ALIGNED, approach_of, motion_of, needed_decel, travelled
from carla_ssm.risk.alerts.inputs import STIRRING, is_person
from carla_ssm.risk.alerts.limits import Conditions, braking_limits, travel_direction
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.rules import (
    NONE,
    Meeting,
    actor_level,
    edge_level,
    gives_way,
    is_bend_too_tight,
    is_struck,
)
from carla_ssm.scene.actor import ActorRow

# The hypotheses. In the last two, walkers and cyclists who cross the ego's path are given room.
HELD = 0
LANE = 1  # With no map, everyone straightens up instead.
HELD_WITH_ROOM = 2
LANE_WITH_ROOM = 3

TURN = math.radians(15)  # between two actors. Less is no turn, but a drift
NEARLY_PARALLEL = math.radians(5)
BEND_STEP = 0.5  # s
BEND_STEPS = 5

Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]


class ExpectedRow(Protocol):
    """A contact under one hypothesis. It begins as a ContactRow does."""

    ego: int  # its row in the scene
    other: int  # its id; −1 for an edge
    kind: int  # index into THREAT_KINDS
    t_c: float
    delta_v: float
    x: float
    y: float
    bearing: float
    closing_speed: float
    hypothesis: int
    level: int  # index into LEVELS
    weight: float
    needed_decel: float  # m/s² of the ego, from now; nan for an edge
    available_decel: float  # m/s² that the ego can brake there; nan for an edge
    bend_accel: float  # m/s² sideways in a bend that is too tight for the speed, else 0
    alignment: float  # the cosine between their headings when they meet
    is_overshoot: bool  # It comes of steering that is held past the end of a turn.
    is_struck: bool
    is_side_swipe: bool


EXPECTED = dtype_of(ExpectedRow)
NOTHING_EXPECTED = np.zeros(0, EXPECTED)


@allocating_kernel
def rate(
    earlier: Rows,
    found: tuple[int, Rows, Rows],
    forecast: Forecast,
    actors: Rows,
    conditions: Conditions,
    policies: Rows,
) -> Rows:
    """Rows of EXPECTED: the earlier ones, and one for each contact that a hypothesis has with actors and with edges."""
    hypothesis, contacts, edges = found
    rated = np.empty(len(earlier) + len(contacts) + len(edges), EXPECTED)
    policy = policies[0]
    for index in range(len(earlier)):
        rated[index] = earlier[index]
    used = len(earlier)
    for contact in contacts:
        if _is_within_horizon(contact, actors[contact.ego], conditions, policy):
            _begin(rated[used], contact, hypothesis)
            used += _rate_actor(rated[used], forecast, actors, contact, conditions, policy)
    for contact in edges:
        ego = actors[contact.ego]
        if _is_within_horizon(contact, ego, conditions, policy):
            _begin(rated[used], contact, hypothesis)
            in_junction = conditions.in_junction[contact.ego]
            rated[used].level = edge_level(ego, contact.t_c, contact.closing_speed, in_junction, policy)
            used += 1
    return rated[:used]


@inlined
def _is_within_horizon(contact: ContactRow, ego: ActorRow, conditions: Conditions, policy: Policy) -> bool:
    """The forecast may reach further for another ego's sake, which must not change this one's alert."""
    limits = braking_limits(ego, ego.grade, conditions.brakes[contact.ego], conditions.friction, policy)
    return bool(contact.t_c <= policy.horizon + limits.extension)


@allocating_kernel
def second_opinions(held: Rows, egos: Indices, row_count: int, has_map: bool) -> tuple[Indices, Indices]:
    """The egos that the lane is asked about, and those of them for which it is asked about edges.

    It is asked about an ego whose held steering meets something, and about edges if that calls for an alert. With no
    map it stands for straightening up, so it is asked only where the steering is held past the end of a turn.
    """
    asked = np.empty((2, row_count), np.bool_)
    for ego in egos:
        asked[0, ego] = asked[1, ego] = False
    for row in held:
        asked[0, row.ego] |= has_map or row.is_overshoot
        asked[1, row.ego] |= row.kind >= ROAD_LEFT and row.level > NONE
    return _flagged(egos, asked[0]), _flagged(egos, asked[1])


@allocating_subroutine
def _flagged(rows: Indices, flags: Flags) -> Indices:
    kept = np.empty(len(rows), np.int64)
    used = 0
    for row in rows:
        kept[used] = row
        used += flags[row]
    return kept[:used]


@kernel
def note_bends(rated: Rows, along_lanes: Forecast, actors: Rows, friction: float, policies: Rows) -> None:
    """Held steering runs wide at the start of every bend. That matters if following the lane is too much to ask."""
    for row in rated:
        if row.hypothesis == HELD and row.kind >= ROAD_LEFT and has_forecast(along_lanes, row.ego):
            _note_bend(row, along_lanes, actors[row.ego], friction, policies[0])


@inlined
def _begin(row: ExpectedRow, contact: ContactRow, hypothesis: int) -> None:
    row.ego = contact.ego
    row.other = contact.other
    row.kind = contact.kind
    row.t_c = contact.t_c
    row.delta_v = contact.delta_v
    row.x = contact.x
    row.y = contact.y
    row.bearing = contact.bearing
    row.closing_speed = contact.closing_speed
    row.hypothesis = hypothesis
    row.needed_decel = row.available_decel = math.nan
    row.weight = row.bend_accel = row.alignment = 0.0
    row.is_overshoot = row.is_struck = row.is_side_swipe = False


@subroutine
def _rate_actor(
    row: ExpectedRow, forecast: Forecast, actors: Rows, contact: ContactRow, conditions: Conditions, policy: Policy
) -> bool:
    """Returns whether the contact counts: the hypotheses that give people room are only for those who cross."""
    index = _row_of(actors, contact.other)
    ego = actors[contact.ego]
    other = actors[index]
    approach = approach_of(forecast, actors, index, contact)
    is_crossing = row.hypothesis >= HELD_WITH_ROOM
    if is_crossing and not (is_person(other) and abs(other.speed) > STIRRING and abs(approach.alignment) < ALIGNED):
        return False
    if is_crossing and gives_way(ego, other, approach):  # They pass each other closely on purpose.
        return False
    turn = travelled(forecast, contact.ego, contact.t_c)[1] - travelled(forecast, index, contact.t_c)[1]
    grade = _stopping_grade(ego, other, approach.alignment)
    limits = braking_limits(ego, grade, conditions.brakes[contact.ego], conditions.friction, policy)
    row.level = actor_level(forecast, Meeting(ego, other, approach, is_crossing), limits, policy)
    row.available_decel = limits.available
    row.needed_decel = needed_decel(forecast, approach, 0.0)
    row.alignment = approach.alignment
    row.is_overshoot = not is_person(other) and _overshoots(ego.heading - other.heading, turn)
    row.is_struck = is_struck(other, approach)
    row.is_side_swipe = approach.is_side_swipe
    return True


@inlined
def _stopping_grade(ego: ActorRow, other: ActorRow, alignment: float) -> float:
    """The worse for braking of the grades here and where the other is, which differ over a crest."""
    if abs(alignment) < ALIGNED:  # The other's grade is then across the ego's path.
        return ego.grade
    there = math.copysign(1.0, alignment) * other.grade
    return there if travel_direction(ego) * (there - ego.grade) < 0 else ego.grade


@inlined
def _row_of(actors: Rows, actor_id: int) -> int:
    index = 0
    while actors[index].id != actor_id:
        index += 1
    return index


@inlined
def _overshoots(angle: float, turn: float) -> bool:
    """Whether two at this angle turn parallel, as when a turn into a road is complete, and then turn on."""
    to_parallel = (NEARLY_PARALLEL - math.copysign(1.0, turn) * angle) % math.pi - NEARLY_PARALLEL
    return abs(turn) > to_parallel + TURN


@inlined
def _note_bend(row: ExpectedRow, forecast: Forecast, ego: ActorRow, friction: float, policy: Policy) -> None:
    most = 0.0
    before = motion_of(forecast, row.ego, 0.0)
    for step in range(1, min(BEND_STEPS, int(policy.horizon / BEND_STEP)) + 1):
        after = motion_of(forecast, row.ego, step * BEND_STEP)
        turn = math.atan2(before.vx * after.vy - before.vy * after.vx, before.vx * after.vx + before.vy * after.vy)
        most = max(most, abs(turn) * math.hypot(after.vx, after.vy) / BEND_STEP)
        before = after
    if is_bend_too_tight(ego, row.t_c, most, friction, policy):
        row.bend_accel = most
