"""Rating each hypothesis's contacts: the level that each calls for, and what it takes to avoid."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.risk.alerts.evasion import ALIGNED, approach_of, motion_of, needed_decel, travelled
from carla_ssm.risk.alerts.inputs import STIRRING, is_person
from carla_ssm.risk.alerts.rules import (
    actor_level,
    edge_level,
    is_bend_too_tight,
    is_struck,
)

# The hypotheses. In the last two, walkers and cyclists who cross the ego's path are given room.
HELD = 0
LANE = 1  # With no map, everyone straightens up instead.
HELD_WITH_ROOM = 2
LANE_WITH_ROOM = 3

TURN = math.radians(15)  # between two actors. Less is no turn, but a drift
NEARLY_PARALLEL = math.radians(5)
BEND_STEP = 0.5  # s
BEND_STEPS = 5

EXPECTED = np.dtype(
    [
        ("ego", "<i8"),  # its row in the scene
        ("other", "<i8"),  # its id; −1 for an edge
        ("kind", "<i8"),  # index into THREAT_KINDS
        *((name, "<f8") for name in ("t_c", "delta_v", "x", "y", "bearing", "closing_speed")),  # as in a Threat
        ("hypothesis", "<i8"),
        ("level", "<i8"),  # index into LEVELS
        ("weight", "<f8"),
        ("needed_decel", "<f8"),  # m/s² of the ego, from now; nan for an edge
        ("bend_accel", "<f8"),  # m/s² sideways in a bend that is too tight for the speed, else 0
        ("alignment", "<f8"),  # the cosine between their headings when they meet
        ("is_overshoot", "?"),  # It comes of steering that is held past the end of a turn.
        ("is_struck", "?"),
        ("is_side_swipe", "?"),
    ],
    align=True,
)
NOTHING_EXPECTED = np.zeros(0, EXPECTED)


@allocating_kernel
def with_contacts(
    earlier: Rows,
    hypothesis: int,
    segments: Rows,
    tracks: Rows,
    actors: Rows,
    contacts: Rows,
    edges: Rows,
    in_junction: NDArray[np.bool_],
    policies: Rows,
) -> Rows:
    """Rows of EXPECTED: the earlier ones, and one for each of this hypothesis's contacts with actors and edges."""
    rated = np.empty(len(earlier) + len(contacts) + len(edges), EXPECTED)
    policy = policies[0]
    for index in range(len(earlier)):
        rated[index] = earlier[index]
        if hypothesis == LANE and rated[index].kind >= ROAD_LEFT:
            _note_bend(rated[index], segments, tracks[rated[index].ego], actors[rated[index].ego], policy)
    used = len(earlier)
    for contact in contacts:
        _begin(rated[used], contact, hypothesis)
        used += _rate_actor(rated[used], segments, tracks, actors, contact, policy)
    for contact in edges:
        _begin(rated[used], contact, hypothesis)
        rated[used].level = edge_level(
            actors[contact.ego], contact.t_c, contact.closing_speed, in_junction[contact.ego], policy
        )
        used += 1
    return rated[:used]


@inlined
def _begin(row: Record, contact: Record, hypothesis: int) -> None:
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
    row.needed_decel = math.nan
    row.weight = row.bend_accel = row.alignment = 0.0
    row.is_overshoot = row.is_struck = row.is_side_swipe = False


@subroutine
def _rate_actor(row: Record, segments: Rows, tracks: Rows, actors: Rows, contact: Record, policy: Record) -> bool:
    """Returns whether the contact counts: the hypotheses that give people room are only for those who cross."""
    index = row_of(actors, contact.other)
    ego = actors[contact.ego]
    other = actors[index]
    track = tracks[contact.ego]
    approach = approach_of(segments, tracks, actors, index, contact)
    is_crossing = row.hypothesis >= HELD_WITH_ROOM
    if is_crossing and not (is_person(other) and abs(other.speed) > STIRRING and abs(approach.alignment) < ALIGNED):
        return False
    turn = travelled(segments, track, contact.t_c)[1] - travelled(segments, tracks[index], contact.t_c)[1]
    row.level = actor_level(segments, track, ego, other, approach, is_crossing, policy)
    row.needed_decel = needed_decel(segments, track, approach, 0.0)
    row.alignment = approach.alignment
    row.is_overshoot = not is_person(other) and _overshoots(ego.heading - other.heading, turn)
    row.is_struck = is_struck(other, approach)
    row.is_side_swipe = approach.is_side_swipe
    return True


@inlined
def row_of(actors: Rows, actor_id: int) -> int:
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
def _note_bend(row: Record, segments: Rows, track: Record, ego: Record, policy: Record) -> None:
    """Held steering runs wide at the start of every bend. That matters if following the lane is too much to ask."""
    if track.first == track.end:  # A user's model gave no forecast for these inputs.
        return
    most = 0.0
    before = motion_of(segments, track, 0.0)
    for step in range(1, min(BEND_STEPS, int(policy.horizon / BEND_STEP)) + 1):
        after = motion_of(segments, track, step * BEND_STEP)
        turn = math.atan2(before.vx * after.vy - before.vy * after.vx, before.vx * after.vx + before.vy * after.vy)
        most = max(most, abs(turn) * math.hypot(after.vx, after.vy) / BEND_STEP)
        before = after
    if is_bend_too_tight(ego, row.t_c, most, policy):
        row.bend_accel = most
