"""How close an actor came to the others between two samples, and what it hit.

Poses are interpolated, as the simulator's own collision check does. Nothing here rests on the monitor's prediction.
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.sim.builtin.collisions import (
    TOUCH,
    bounding_radius,
    can_touch,
    dot,
    gap_between,
    pose_within,
    position,
    separation,
    sweep_length,
    velocity,
)

PRECISION = 1e-3  # m, of the least gap
HARDEST_BRAKING = 12.0  # m/s². No tyre gives more
TOP_SPEED = 70.0  # m/s, assumed of an actor whose speed is not known
IMPACT = np.dtype(
    [
        ("other", "<i8"),  # its id
        ("share", "<f8"),  # of the step, at which they touched
        ("closing", "<f8"),  # m/s along the normal
    ]
)


@inlined
def _is_continuous(before: Record, after: Record, dt: float) -> bool:
    """Whether it can have driven from one pose to the other, and was not put there."""
    speed = TOP_SPEED if math.isnan(before.speed + after.speed) else max(abs(before.speed), abs(after.speed))
    reach = 1.5 * speed * dt + HARDEST_BRAKING * dt**2 / 2 + 2.0
    return bool(abs(position(after) - position(before)) <= reach and math.isfinite(before.heading + after.heading))


@inlined
def _velocity_within(before: Record, after: Record, share: float, dt: float) -> complex:
    """A change beyond what brakes can do is the impact's own work, so the velocity from before it counts."""
    if math.isnan(before.speed):
        return velocity(after)
    if not abs(after.speed - before.speed) <= HARDEST_BRAKING * dt:
        return velocity(before)
    return velocity(before) + share * (velocity(after) - velocity(before))


@kernel
def _sweep_pair(
    one: Record, one_after: Record, other: Record, other_after: Record, dt: float, least: float, impact: Record
) -> float:
    """The lesser of `least` and the gap during the step. Each advance is one in which the gap cannot fall below it."""
    length = sweep_length(one, one_after, other, other_after)
    share = 0.0
    while True:
        gap, normal = gap_between(
            one, pose_within(one, one_after, share), other, pose_within(other, other_after, share)
        )
        if gap <= TOUCH:
            own = _velocity_within(one, one_after, share, dt)
            theirs = _velocity_within(other, other_after, share, dt)
            impact.share = share
            impact.closing = dot(own - theirs, normal)
            return 0.0
        if gap < least:
            least = gap
        if share >= 1 or math.isnan(gap):
            return least
        room = gap - max(least - PRECISION, 0.0)
        share = min(1.0, share + max(room / length, 1e-5))


@kernel
def closest_approach(
    before: Rows, after: Rows, earlier: NDArray[np.int64], row: int, dt: float, least: float, impacts: Rows
) -> tuple[float, int]:
    """The lesser of `least` and this row's least gap [m] during the step, and how many rows of IMPACT were filled.

    `earlier` holds the row in `before` of each actor in `after`, or -1. Whoever cannot be read is passed over.
    """
    one = after[row]
    has_moved = earlier[row] >= 0 and _is_continuous(before[earlier[row]], one, dt)
    count = 0
    for index in range(len(after)):
        other = after[index]
        if index == row or not can_touch(one, other):
            continue
        is_swept = has_moved and earlier[index] >= 0 and _is_continuous(before[earlier[index]], other, dt)
        at_least = abs(position(other) - position(one)) - bounding_radius(one) - bounding_radius(other)
        if is_swept:
            at_least -= sweep_length(before[earlier[row]], one, before[earlier[index]], other)
        if not at_least <= least:
            continue
        impact = impacts[count]
        impact.other = other.id
        impact.share = math.nan
        gap, closing = separation(after, row, index)
        if gap < least:
            least = max(gap, 0.0)
        if is_swept:
            least = _sweep_pair(before[earlier[row]], one, before[earlier[index]], other, dt, least, impact)
        elif gap <= TOUCH:
            impact.share = 1.0
            impact.closing = closing
        if not math.isnan(impact.share):
            count += 1
    return least, count
