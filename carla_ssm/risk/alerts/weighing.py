"""Weighing the hypotheses against each other, contact by contact."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.jit import Rows, allocating_kernel, inlined, subroutine
from carla_ssm.risk.alerts.evasion import ALIGNED
from carla_ssm.risk.alerts.evidence import HELD, HELD_WITH_ROOM, LANE, LANE_WITH_ROOM, ExpectedRow
from carla_ssm.risk.alerts.inputs import is_person
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.rules import CAUTION, NONE, WARNING

# Weights. A level is called for when the hypotheses that call for it weigh enough together.
EVEN = 0.5  # one of two hypotheses that are believed alike
LIKELY = 0.75  # enough for a caution or a warning
SURE = 1.0  # enough for a critical alert

KERB_SLACK = 0.2  # s past a road edge within which someone at the kerb is still met on the road
MANOEUVRING = 4.0  # m/s, below which a driver may be turning off
PARKING = 2.5  # m/s, below which a driver may mean to leave the road


@allocating_kernel
def weigh(rated: Rows, actors: Rows, in_junction: NDArray[np.bool_], has_map: bool, policies: Rows) -> Rows:
    """One row for each ego and other party, with the level and the weight that all hypotheses together give it.

    What is neither likely nor worth a caution is left out.
    """
    leaves_road = np.empty(len(actors))  # s until held steering takes each ego over an edge
    latest = np.empty(len(actors), np.int64)  # Each ego's rows form a chain, from its latest back to −1.
    previous = np.empty(len(rated), np.int64)
    for ego in range(len(actors)):
        leaves_road[ego] = math.inf
        latest[ego] = -1
    for index, row in enumerate(rated):
        previous[index] = latest[row.ego]
        latest[row.ego] = index
        if row.hypothesis == HELD and row.kind >= ROAD_LEFT and row.t_c > 0:
            leaves_road[row.ego] = min(leaves_road[row.ego], row.t_c)
    for row in rated:
        speed = abs(actors[row.ego].speed)
        row.weight = _weight(row, leaves_road[row.ego], speed, in_junction[row.ego], has_map, policies[0])
    weighed = np.empty(len(rated), rated.dtype)
    used = 0
    for index, row in enumerate(rated):
        best, level, weight = _consensus(rated, previous, latest[row.ego], row)
        if best == index and (level > NONE or weight >= LIKELY):
            weighed[used] = row
            weighed[used].level = level
            weighed[used].weight = weight
            used += 1
    return weighed[:used]


@inlined
def _weight(
    row: ExpectedRow, leaves_road: float, speed: float, in_junction: bool, has_map: bool, policy: Policy
) -> float:
    """How far a hypothesis is believed about one contact."""
    is_off_road = row.t_c > leaves_road + KERB_SLACK
    if row.kind >= ROAD_LEFT:
        return EVEN
    if row.hypothesis == LANE_WITH_ROOM:
        return SURE
    if row.hypothesis == HELD_WITH_ROOM:
        return 0.0 if is_off_road else SURE
    if row.hypothesis == LANE:  # Nobody holds their steering off the road, so round a bend the lane alone counts.
        return SURE if row.t_c > leaves_road and row.alignment > 0 else EVEN
    if row.is_overshoot:
        return EVEN
    if not has_map:
        return SURE
    if is_person(row) and row.t_c <= policy.person_time and (speed < PARKING or not is_off_road):
        return LIKELY
    is_free = in_junction or speed < MANOEUVRING  # Lanes then say little of its path.
    is_oncoming = row.alignment < -ALIGNED  # Every turn into a road ends by pointing at its oncoming lane.
    return LIKELY if is_free and row.t_c <= policy.doubt_time and not is_oncoming else EVEN


@subroutine
def _consensus(rated: Rows, previous: NDArray[np.int64], latest: int, party: ExpectedRow) -> tuple[int, int, float]:
    """The most urgent row for this ego and party, the level that is believed, and the total weight."""
    best = -1
    best_key = (-1, False, -math.inf)
    total = 0.0
    index = latest
    while index >= 0:
        row = rated[index]
        if row.kind == party.kind and row.other == party.other:
            total += row.weight
            level = _believed_level(row, _support(rated, previous, latest, row))
            key = (level, row.weight >= LIKELY, -row.t_c)
            if key > best_key:
                best = index
                best_key = key
        index = previous[index]
    return best, best_key[0], LIKELY if rated[best].bend_accel > 0 else total


@inlined
def _support(rated: Rows, previous: NDArray[np.int64], latest: int, claim: ExpectedRow) -> float:
    """The weight of the hypotheses that call for at least a row's level about its party."""
    support = 0.0
    index = latest
    while index >= 0:
        row = rated[index]
        if row.kind == claim.kind and row.other == claim.other and row.level >= claim.level:
            support += row.weight
        index = previous[index]
    return support


@inlined
def _believed_level(row: ExpectedRow, support: float) -> int:
    """With too little weight, a level counts for one less."""
    if row.level >= WARNING and support >= LIKELY:
        return int(row.level) if support >= SURE else WARNING
    if row.bend_accel > 0:
        return WARNING
    needed = EVEN if row.level >= WARNING else LIKELY
    return CAUTION if row.level >= CAUTION and support >= needed else NONE
