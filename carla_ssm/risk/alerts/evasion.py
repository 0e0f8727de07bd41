"""How an ego and another actor meet in one forecast, and the least acceleration that keeps them apart.

The ego brakes along its own forecast path, so this holds for any motion model and for a plan.
"""

import math
from typing import NamedTuple

from carla_ssm.contact.found import ContactRow
from carla_ssm.jit import Rows, inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast, Motion, cubic, motion_at, rotate, segment_at, segments_of
from carla_ssm.motion.models.force_balance import steady_stride
from carla_ssm.road.lookup import wrap
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import ActorRow

INSTANT = 0.05  # s over which the other's braking is measured
LONGEST_STOP = 60.0  # s
FLUSH = 0.05  # m from the ego's leading end, within which a contact is on that end
ALIGNED = 0.85  # cosine of the angle between headings: about 30°
BEHIND = math.radians(120)
OUT_OF_LINE = 0.5  # m to the side
DRIFTING = 0.1  # m/s sideways


class Approach(NamedTuple):
    """Distances and speeds are along the ego's path, in its direction of travel."""

    ego: int  # its row
    t_c: float  # s
    room: float  # m that the ego can go and still be short of where the other is at t_c
    speed: float  # m/s, the ego's at t_c
    other_speed: float  # m/s at t_c; 0 for one that comes the other way
    other_decel: float  # m/s² at t_c
    clear_time: float  # s until the other has crossed the ego's path
    closing_speed: float  # m/s between them at t_c
    sideways_speed: float  # m/s of that across the path
    alignment: float  # the cosine between their headings at t_c
    is_on_front: bool  # The ego runs into the other with its leading end.
    is_graze: bool  # The other's centre is outside the ego's width.
    is_side_swipe: bool  # They drive the same way and meet flank to flank, or the ego cuts in front of the other.
    is_from_behind: bool  # The other runs into the ego, which keeps its line.


@subroutine
def motion_of(forecast: Forecast, row: int, time: float) -> Motion:
    return motion_at(segment_at(forecast, row, time), time)


@subroutine
def travelled(forecast: Forecast, row: int, time: float) -> tuple[float, float]:
    """How far [m] an actor has gone by a time, and by what angle [rad] it has turned."""
    distance = 0.0
    angle = 0.0
    for segment in segments_of(forecast, row):
        if segment.start >= time:
            break
        since = min(time, segment.end) - segment.start
        along, _ = cubic(segment.along1, segment.along2, segment.along3, since)
        aside, _ = cubic(segment.aside1, segment.aside2, segment.aside3, since)
        turn, _ = cubic(segment.turn1, segment.turn2, segment.turn3, since)
        distance += math.sqrt(along**2 + aside**2)
        angle += segment.curvature * along + turn
    return distance, angle


@subroutine
def approach_of(forecast: Forecast, actors: Rows, other: int, contact: ContactRow) -> Approach:
    """`other` is the row of the actor that the contact is with."""
    ego = actors[contact.ego]
    t_c = contact.t_c
    own = motion_of(forecast, contact.ego, t_c)
    theirs = motion_of(forecast, other, t_c)
    earlier = motion_of(forecast, other, max(t_c - INSTANT, 0.0))
    direction = -1.0 if ego.speed < -REST_SPEED else 1.0
    cos = direction * own.cos
    sin = direction * own.sin
    ahead, left = rotate(theirs.x - own.x, theirs.y - own.y, cos, -sin)
    _, sideways = rotate(theirs.vx - own.vx, theirs.vy - own.vy, cos, -sin)
    alignment, skew = rotate(theirs.cos, theirs.sin, own.cos, -own.sin)
    other_speed = max(theirs.vx * cos + theirs.vy * sin, 0.0)
    slowing = earlier.vx * cos + earlier.vy * sin - other_speed if other_speed > 0 else 0.0
    room = travelled(forecast, contact.ego, t_c)[0]
    depth = ego.length / 2 + _half_extent(actors[other], alignment, skew) - ahead  # by which they overlap lengthways
    abreast = ego.width / 2 + _half_extent(actors[other], skew, alignment)  # m between centres when flanks touch
    reach = (contact.x - own.x) * cos + (contact.y - own.y) * sin
    is_on_front = depth < abreast - abs(left) or (alignment < ALIGNED and reach > ego.length / 2 - FLUSH)
    if not is_on_front:
        room -= max(depth, 0.0)
    to_clear = abreast - math.copysign(1.0, sideways) * left
    is_behind = abs(wrap(contact.bearing + (direction < 0) * math.pi)) > BEHIND
    is_from_behind = is_behind and _keep_in_line(ego, actors[other])
    return Approach(
        contact.ego,
        t_c,
        room,
        math.hypot(own.vx, own.vy),
        other_speed,
        max(slowing, 0.0) / INSTANT,
        t_c + max(to_clear, 0.0) / max(abs(sideways), 1e-9),
        contact.closing_speed,
        abs(sideways),
        alignment,
        is_on_front,
        abs(left) > ego.width / 2,
        alignment > ALIGNED and not is_on_front and not is_from_behind,
        is_from_behind,
    )


@inlined
def _half_extent(actor: ActorRow, cos: float, sin: float) -> float:
    return float(actor.length * abs(cos) + actor.width * abs(sin)) / 2


@inlined
def _keep_in_line(ego: ActorRow, other: ActorRow) -> bool:
    """Whether one follows the other, and neither is cutting into the other's line.

    On one lane, bent or not, the line between two vehicles points halfway between their headings.
    """
    difference = wrap(other.heading - ego.heading)
    chord = ego.heading + difference / 2
    _, left = rotate(other.x - ego.x, other.y - ego.y, math.cos(chord), -math.sin(chord))
    closing = -math.copysign(1.0, left) * ego.speed * math.sin(difference + other.slip - ego.slip)
    is_beside = abs(left) > (ego.width + other.width) / 2
    is_cutting_in = abs(left) > OUT_OF_LINE and closing > DRIFTING
    return not (is_beside or is_cutting_in)


@subroutine
def needed_decel(forecast: Forecast, approach: Approach, reaction: float) -> float:
    """The least steady braking [m/s²] that avoids the contact, begun after `reaction` [s]; inf if none does."""
    left = approach.t_c - reaction  # From here on, times count from the start of braking.
    if left <= 0:
        return math.inf
    then = motion_of(forecast, approach.ego, reaction)
    speed = math.hypot(then.vx, then.vy)
    room = approach.room - travelled(forecast, approach.ego, reaction)[0]
    other_speed = approach.other_speed + approach.other_decel * left  # Its motion is traced back from the contact.
    gap = room - (other_speed + approach.other_speed) / 2 * left
    clear = min(approach.clear_time - reaction, LONGEST_STOP)
    matched = min(max(2 * gap / (speed - other_speed), left), clear) if speed > other_speed else left
    most = 0.0
    for time in (left, matched, clear):  # The gap is least at the contact, as the speeds match, or at the end.
        further = steady_stride(approach.other_speed, -approach.other_decel, time - left).distance
        most = max(most, _decel_within(speed, room + further, time))
    return most


@inlined
def _decel_within(speed: float, distance: float, time: float) -> float:
    """The least with which no more than a distance is covered in a time."""
    if distance <= 0:
        return math.inf
    if distance < speed * time / 2:  # It has to stop.
        return speed**2 / (2 * distance)
    return 2 * (speed * time - distance) / time**2


@inlined
def evasive_accel(forecast: Forecast, approach: Approach, reaction: float) -> float:
    """The least acceleration [m/s²] that avoids the contact, begun after `reaction` [s].

    What the ego runs into is avoided by braking. A contact on its side may also be avoided by cancelling the approach.
    """
    braking = needed_decel(forecast, approach, reaction)
    if approach.is_on_front or approach.t_c <= reaction:
        return braking
    speed = approach.sideways_speed if approach.is_side_swipe else approach.closing_speed
    return min(braking, speed / (2 * (approach.t_c - reaction)))
