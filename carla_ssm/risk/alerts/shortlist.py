"""Who is worth a look in each hypothesis. Lanes and road edges cost far more for each actor than anything else."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.jit import Record, Rows, allocating_kernel, inlined
from carla_ssm.motion.forecast import rotate
from carla_ssm.motion.speed import steady_stride
from carla_ssm.risk.alerts.evidence import row_of
from carla_ssm.risk.alerts.rules import NONE

Whole = NDArray[np.int64]
Flags = NDArray[np.bool_]


@allocating_kernel
def second_look(actors: Rows, rated: Rows, horizon: float) -> tuple[Rows, Whole, Whole]:
    """What the first hypothesis, whose contacts are `rated`, leaves to the second.

    Returns the actors, with no position for those that cannot matter; the egos that have a contact; and those of them
    that are close to an edge. Others ahead of an ego that meets an edge matter too, as the road may bend towards them.
    """
    flags = np.empty((3, len(actors)), np.bool_)
    matters = flags[0]
    has_contact = flags[1]
    is_near_edge = flags[2]
    for index in range(len(actors)):
        matters[index] = has_contact[index] = is_near_edge[index] = False
    for row in rated:
        matters[row.ego] = has_contact[row.ego] = True
        if row.kind < ROAD_LEFT:
            matters[row_of(actors, row.other)] = True
        else:
            is_near_edge[row.ego] |= row.level > NONE
            _mark_ahead(actors, actors[row.ego], horizon, matters)
    rows = np.empty(len(actors), actors.dtype)
    for index in range(len(actors)):
        rows[index] = actors[index]
        if not matters[index]:
            rows[index].x = math.nan
    return rows, _flagged(has_contact), _flagged(is_near_edge)


@allocating_kernel
def _flagged(flags: Flags) -> Whole:
    rows = np.empty(len(flags), np.int64)
    used = 0
    for index in range(len(flags)):
        rows[used] = index
        used += flags[index]
    return rows[:used]


@inlined
def _mark_ahead(actors: Rows, ego: Record, horizon: float, matters: Flags) -> None:
    """Mark those that the ego could catch up with along one lane."""
    direction = math.copysign(1.0, ego.speed)
    travel = (abs(ego.speed) + max(direction * ego.accel, 0.0)) * horizon
    cos = direction * math.cos(ego.heading)
    sin = direction * math.sin(ego.heading)
    for index in range(len(actors)):
        other = actors[index]
        ahead, left = rotate(other.x - ego.x, other.y - ego.y, cos, -sin)
        escape = steady_stride(max(direction * other.speed, 0.0), min(direction * other.accel, 0.0), horizon).distance
        reach = max(travel - escape, 0.0) + ego.length + other.length
        matters[index] |= ahead > 0 and ahead**2 + left**2 < reach**2
