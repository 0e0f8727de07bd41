"""The true distance between actors, their contacts within a tick, and the plastic impact that follows.

It shares no code with the monitor's prediction, so a verdict does not rest on what it is there to test.
"""

import math

import numpy as np

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scene.actor import OBSTACLE
from carla_ssm.scene.coupling import are_coupled

TOUCH = 1e-4  # m
LOWEST_BAR = 1.5  # m. Nothing passes under less
RELEASE_GAP = 0.2  # m: a contact is over only beyond this
COLLISION = np.dtype(
    [
        ("first", "<i8"),  # rows
        ("second", "<i8"),
        ("share", "<f8"),  # of the tick at which they touched; nan if they are only near
        ("normal", "<c16"),  # x + iy, from the first to the second
        ("closing", "<f8"),  # m/s along the normal
    ]
)

Pose = tuple[complex, complex]  # the centre and the unit heading, as x + iy
Rectangle = tuple[complex, complex, float, float]  # a pose, and half the length and width of a rectangle
Gap = tuple[float, complex]  # the distance [m], negative for an overlap, and its direction


@inlined
def unit(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@inlined
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@inlined
def position(actor: Record) -> complex:
    return complex(actor.x, actor.y)


@inlined
def velocity(actor: Record) -> complex:
    return complex(actor.speed * unit(actor.heading + actor.slip))


@inlined
def bounding_radius(actor: Record) -> float:
    return math.sqrt(actor.length**2 + actor.width**2) / 2


@inlined
def _same_level(one: Record, other: Record) -> bool:
    rise = max(abs(one.grade), abs(other.grade)) * min(abs(position(other) - position(one)), 20.0)
    return bool(-_headroom(other, one) - rise < other.z - one.z < _headroom(one, other) + rise)


@inlined
def _headroom(lower: Record, upper: Record) -> float:
    """An obstacle may hang, as a bar does, and is hit by whatever reaches up to it. Road users stand on a level."""
    return float(max(lower.height, LOWEST_BAR)) if upper.kind == OBSTACLE else LEVEL_GAP


@inlined
def _rectangle(actor: Record, pose: Pose, part: int) -> Rectangle:
    """A box is itself; each circle is a point, to be grown by its radius."""
    if actor.circles == 0:
        return pose[0], pose[1], actor.length / 2, actor.width / 2
    along = (actor.length - actor.width) * (part / (actor.circles - 1) - 0.5) if actor.circles > 1 else 0.0
    return pose[0] + along * pose[1], pose[1], 0.0, 0.0


@kernel
def _seen_from(rectangle: Rectangle, other: Rectangle) -> tuple[Gap, Gap]:
    """The widest gap across one of the rectangle's faces, and the distance to the other's nearest corner."""
    centre = (other[0] - rectangle[0]) * rectangle[1].conjugate()
    turn = other[1] * rectangle[1].conjugate()
    ahead = abs(centre.real) - rectangle[2] - other[2] * abs(turn.real) - other[3] * abs(turn.imag)
    aside = abs(centre.imag) - rectangle[3] - other[2] * abs(turn.imag) - other[3] * abs(turn.real)
    face = complex(math.copysign(1.0, centre.real), 0) if ahead > aside else complex(0, math.copysign(1.0, centre.imag))
    least = complex(math.inf, 0)
    for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
        point = centre + turn * complex(corner.real * other[2], corner.imag * other[3])
        beyond = point - complex(
            max(-rectangle[2], min(point.real, rectangle[2])), max(-rectangle[3], min(point.imag, rectangle[3]))
        )
        least = beyond if abs(beyond) < abs(least) else least
    return (max(ahead, aside), face * rectangle[1]), (abs(least), least * rectangle[1] * (1 / max(abs(least), 1e-300)))


@kernel
def rectangle_gap(one: Rectangle, other: Rectangle) -> Gap:
    (face, corner) = _seen_from(one, other)
    (their_face, their_corner) = _seen_from(other, one)
    if max(face[0], their_face[0]) <= TOUCH:
        return face if face[0] >= their_face[0] else (their_face[0], -their_face[1])
    return corner if corner[0] <= their_corner[0] else (their_corner[0], -their_corner[1])


@kernel
def gap_between(one: Record, pose: Pose, other: Record, other_pose: Pose) -> Gap:
    least = math.inf
    normal = 0j
    for part in range(max(int(one.circles), 1)):
        for other_part in range(max(int(other.circles), 1)):
            gap, direction = rectangle_gap(_rectangle(one, pose, part), _rectangle(other, other_pose, other_part))
            if gap < least or math.isnan(gap):
                least = gap
                normal = direction
    return least - (one.circles > 0) * one.width / 2 - (other.circles > 0) * other.width / 2, normal


@kernel
def separation(actors: Rows, first: int, second: int) -> tuple[float, float]:
    """The distance [m] between two outlines seen from above, and how fast it shrinks [m/s]."""
    one = actors[first]
    other = actors[second]
    gap, normal = gap_between(one, (position(one), unit(one.heading)), other, (position(other), unit(other.heading)))
    return gap, dot(velocity(one) - velocity(other), normal)


@inlined
def can_touch(one: Record, other: Record) -> bool:
    return _same_level(one, other) and not are_coupled(one, other)


@inlined
def _turn(before: Record, after: Record) -> float:
    return math.atan2(math.sin(after.heading - before.heading), math.cos(after.heading - before.heading))


@inlined
def pose_within(before: Record, after: Record, share: float) -> Pose:
    centre = position(before) + share * (position(after) - position(before))
    return centre, unit(before.heading + share * _turn(before, after))


@kernel
def sweep_length(one: Record, one_after: Record, other: Record, other_after: Record) -> float:
    """The most [m] by which the gap between the two can change over the step."""
    swing = abs(_turn(one, one_after)) * bounding_radius(one) + abs(_turn(other, other_after)) * bounding_radius(other)
    return abs(position(one_after) - position(one) - position(other_after) + position(other)) + swing + 1e-12


@kernel
def _sweep(before: Rows, after: Rows, contact: Record) -> bool:
    """Advance by steps that the gap proves safe. False if the two stay apart."""
    one = before[contact.first]
    one_after = after[contact.first]
    other = before[contact.second]
    other_after = after[contact.second]
    sweep = sweep_length(one, one_after, other, other_after)
    share = 0.0
    least = math.inf
    contact.share = math.nan
    while True:
        gap, normal = gap_between(
            one, pose_within(one, one_after, share), other, pose_within(other, other_after, share)
        )
        least = min(least, gap)
        if gap <= TOUCH:
            start = velocity(one) - velocity(other)
            end = velocity(one_after) - velocity(other_after)
            contact.share = share
            contact.normal = normal
            contact.closing = dot(start + share * (end - start), normal)
        if share >= 1 or not gap > TOUCH:
            return least < RELEASE_GAP
        share = min(1.0, share + max(gap / sweep, 1e-3))


@kernel
def find_contacts(before: Rows, after: Rows, dt: float, found: Rows) -> int:
    """Fill rows of COLLISION, and count them. Two things that cannot be moved do not collide."""
    count = 0
    for first in range(len(after)):
        one = after[first]
        for second in range(first):
            other = after[second]
            reach = (one.length + one.width + other.length + other.width) / 2 + RELEASE_GAP
            reach += (abs(before[first].speed) + abs(before[second].speed)) * dt
            if abs(one.x - other.x) > reach or abs(one.y - other.y) > reach or count == len(found):
                continue
            if _same_level(one, other) and (min(one.mass, other.mass) < math.inf or one.speed != other.speed):
                found[count].first = second
                found[count].second = first
                count += _sweep(before, after, found[count])
    return count


@kernel
def resolve(actors: Rows, contacts: Rows) -> None:
    """Take away the closing speed, by momentum, and all but a centimetre of the overlap."""
    for contact in contacts:
        one = actors[contact.first]
        other = actors[contact.second]
        if math.isnan(contact.share) or min(one.mass, other.mass) == math.inf:
            continue
        gap, overlap_normal = gap_between(
            one, (position(one), unit(one.heading)), other, (position(other), unit(other.heading))
        )
        closing = max(dot(velocity(one) - velocity(other), contact.normal), 0.0)
        share = (1 / one.mass) / (1 / one.mass + 1 / other.mass)
        _push(one, -share * closing * contact.normal, -share * max(-gap - 0.01, 0.0) * overlap_normal)
        _push(other, (1 - share) * closing * contact.normal, (1 - share) * max(-gap - 0.01, 0.0) * overlap_normal)


@kernel
def _push(actor: Record, delta_v: complex, shift: complex) -> None:
    """Wheels keep only what lies along the heading."""
    actor.speed += dot(delta_v, unit(actor.heading))
    actor.x += shift.real
    actor.y += shift.imag
