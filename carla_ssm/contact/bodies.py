"""Two shapes at one instant: how far apart they are, for how long they surely stay apart, and where they touch.

The gap is measured along an axis fixed to one body. Its rate is known exactly and its second derivative is bounded,
so a parabola lies below it. Stepping to that parabola's root can never pass a contact, however brief, and closes in
on one as fast as Newton's method.
"""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import Motion, SegmentRow, TrackRow, motion_at, rotate

TOUCHING = 1e-6  # m
LONGEST_TURNING_STEP = 1.0  # s; the bound for a turning axis needs a limit on how far the bodies can part
FLUSH = 1e-3  # m. A side whose ends differ by less meets the other shape flat on


class Body(NamedTuple):
    motion: Motion
    half_length: float  # the shape, as in TRACK
    half_width: float
    radius: float
    parts: int
    spacing: float
    reach: float
    most_accel: float  # the bounds, as in SEGMENT
    most_spin: float
    most_spin_accel: float


class Parting(NamedTuple):
    gap: float  # m; a lower bound on the distance, and positive exactly when the shapes are apart
    x: float  # the unit axis, from the first shape to the second
    y: float
    is_first: bool  # whether it is fixed to the first


@inlined
def body_at(segment: SegmentRow, track: TrackRow, time: float) -> Body:
    now = motion_at(segment, time)
    turns = 1.0 if track.reach > track.radius else 0.0  # A lone circle looks the same however it spins.
    now = Motion(now.x, now.y, now.vx, now.vy, now.cos, now.sin, turns * now.spin)
    return Body(
        now,
        track.half_length,
        track.half_width,
        track.radius,
        track.parts,
        track.spacing,
        track.reach,
        segment.most_accel,
        turns * segment.most_spin,
        turns * segment.most_spin_accel,
    )


@inlined
def first_root(gap: float, rate: float, most_accel: float) -> float:
    """The positive root of gap + rate·t − most_accel·t²/2, in the form that does not cancel."""
    root = math.sqrt(rate * rate + 2 * most_accel * gap)
    if rate < 0:
        return 2 * gap / (root - rate)
    return (root + rate) / most_accel if most_accel > 0 else math.inf


@inlined
def half_extent(body: Body, x: float, y: float) -> float:
    """How far one part reaches from its centre along a unit axis."""
    along, across = rotate(x, y, body.motion.cos, -body.motion.sin)
    return body.half_length * abs(along) + body.half_width * abs(across) + body.radius


@inlined
def _offset(body: Body, part: int) -> float:
    return (part - (body.parts - 1) / 2) * body.spacing


@inlined
def _part(a: Body, a_offset: float, b: Body, b_offset: float) -> Parting:
    """The best axis between one part of each body."""
    one, two = a.motion, b.motion
    dx = two.x - one.x + b_offset * two.cos - a_offset * one.cos
    dy = two.y - one.y + b_offset * two.sin - a_offset * one.sin
    if b.radius > 0:
        gap, x, y = _to_point(a, dx, dy)
        return Parting(gap - b.radius, x, y, True)
    if a.radius > 0:
        gap, x, y = _to_point(b, -dx, -dy)
        return Parting(gap - a.radius, -x, -y, False)
    gap, x, y = _best_face(a, b, dx, dy)
    other_gap, other_x, other_y = _best_face(b, a, dx, dy)
    return Parting(gap, x, y, True) if gap >= other_gap else Parting(other_gap, other_x, other_y, False)


@inlined
def _to_point(body: Body, dx: float, dy: float) -> tuple[float, float, float]:
    """The distance and direction from a part to a point (dx, dy) away from its centre."""
    along, across = rotate(dx, dy, body.motion.cos, -body.motion.sin)
    along -= min(max(along, -body.half_length), body.half_length)
    across -= min(max(across, -body.half_width), body.half_width)
    distance = math.sqrt(along * along + across * across)
    if distance == 0:
        return -body.radius, body.motion.cos, body.motion.sin
    x, y = rotate(along / distance, across / distance, body.motion.cos, body.motion.sin)
    return distance - body.radius, x, y


@inlined
def _best_face(box: Body, other: Body, dx: float, dy: float) -> tuple[float, float, float]:
    """The wider gap across the box's two axes, and that axis pointing the way of (dx, dy)."""
    cos, sin = box.motion.cos, box.motion.sin
    along, across = rotate(dx, dy, cos, -sin)
    end_gap = abs(along) - box.half_length - half_extent(other, cos, sin)
    side_gap = abs(across) - box.half_width - half_extent(other, -sin, cos)
    if end_gap >= side_gap:
        sign = math.copysign(1.0, along)
        return end_gap, sign * cos, sign * sin
    sign = math.copysign(1.0, across)
    return side_gap, -sign * sin, sign * cos


@inlined
def _most_gap_accel(holder: Body, other: Body) -> float:
    """A bound on the second derivative of any gap along an axis fixed to `holder`."""
    accel = holder.most_accel + other.most_accel
    bound = accel + (other.most_spin**2 + other.most_spin_accel) * other.reach
    if holder.most_spin == 0:
        return bound
    one, two = holder.motion, other.motion
    speed = math.sqrt((two.vx - one.vx) ** 2 + (two.vy - one.vy) ** 2) + accel * LONGEST_TURNING_STEP
    lever = math.sqrt((two.x - one.x) ** 2 + (two.y - one.y) ** 2) + speed * LONGEST_TURNING_STEP + other.reach
    coriolis = 2 * holder.most_spin * (speed + other.most_spin * other.reach)
    return bound + coriolis + (holder.most_spin**2 + holder.most_spin_accel) * lever


@inlined
def _safe_time(holder: Body, other: Body, offset: float, gap: float, x: float, y: float) -> float:
    """How long every corner of a part of `other` stays beyond the holder's face, whose outward normal is (x, y)."""
    one, two, bound = holder.motion, other.motion, _most_gap_accel(holder, other)
    rate = x * (two.vx - one.vx) + y * (two.vy - one.vy) + one.spin * (x * (two.y - one.y) - y * (two.x - one.x))
    along, across = rotate(x, y, two.cos, -two.sin)
    spin = two.spin - one.spin
    rate += spin * offset * across
    if spin == 0 or other.radius > 0:
        time = first_root(gap, rate, bound)
    else:
        time, nearest = math.inf, other.half_length * abs(along) + other.half_width * abs(across)
        for ahead in (other.half_length, -other.half_length):
            for left in (other.half_width, -other.half_width):
                corner_gap = gap + max(nearest + ahead * along + left * across, 0.0)
                time = min(time, first_root(corner_gap, rate + spin * (ahead * across - left * along), bound))
    return min(time, LONGEST_TURNING_STEP) if holder.most_spin > 0 else time


@subroutine
def clearance(a: Body, b: Body) -> tuple[float, float]:
    """The gap [m], and a time [s] within which it cannot close. The time is 0 where they overlap."""
    least_gap, least_time = math.inf, math.inf
    for a_part in range(a.parts):
        for b_part in range(b.parts):
            a_offset, b_offset = _offset(a, a_part), _offset(b, b_part)
            gap, x, y, is_first = _part(a, a_offset, b, b_offset)
            if gap <= 0:
                return gap, 0.0
            time = _safe_time(a, b, b_offset, gap, x, y) if is_first else _safe_time(b, a, a_offset, gap, -x, -y)
            least_gap, least_time = min(least_gap, gap), min(least_time, time)
    return least_gap, least_time


@inlined
def settle(time: float, step: float) -> float:
    """The time of a contact that is within TOUCHING. The last step makes it exact, unless this is a graze."""
    return time + step if step < 1e-4 else time


@inlined
def _leading_side(body: Body, x: float, y: float) -> tuple[float, float]:
    """The span, to the left of the axis (x, y), of the corner or side with which a part leads along that axis."""
    along, across = rotate(x, y, body.motion.cos, -body.motion.sin)
    end_shift, side_shift = -body.half_length * across, body.half_width * along
    end_is_flush, side_is_flush = 2 * body.half_length * abs(along) < FLUSH, 2 * body.half_width * abs(across) < FLUSH
    middle = (
        math.copysign(1.0 - end_is_flush, along) * end_shift + math.copysign(1.0 - side_is_flush, across) * side_shift
    )
    half = end_is_flush * abs(end_shift) + side_is_flush * abs(side_shift)
    return middle - half, middle + half


@subroutine
def nearest_parts(a: Body, b: Body) -> tuple[Parting, float, float]:
    """The axis between the two parts that are nearest each other, and the offset of each along its body."""
    best, a_offset, b_offset = Parting(math.inf, 1.0, 0.0, True), 0.0, 0.0
    for a_part in range(a.parts):
        for b_part in range(b.parts):
            parting = _part(a, _offset(a, a_part), b, _offset(b, b_part))
            if parting.gap < best.gap:
                best, a_offset, b_offset = parting, _offset(a, a_part), _offset(b, b_part)
    return best, a_offset, b_offset


@subroutine
def touch_point(a: Body, b: Body) -> tuple[float, float]:
    """Where two touching bodies meet: the middle of the line that they share."""
    best, a_offset, b_offset = nearest_parts(a, b)
    x, y = a.motion.x + a_offset * a.motion.cos, a.motion.y + a_offset * a.motion.sin
    dx, dy = b.motion.x + b_offset * b.motion.cos - x, b.motion.y + b_offset * b.motion.sin - y
    a_low, a_high = _leading_side(a, best.x, best.y)
    b_low, b_high = _leading_side(b, best.x, best.y)
    b_centre = dy * best.x - dx * best.y
    b_low, b_high = b_centre - b_high, b_centre - b_low  # It leads the other way, and is point symmetric.
    ahead = half_extent(a, best.x, best.y) + best.gap / 2
    shift_x, shift_y = rotate(ahead, (max(a_low, b_low) + min(a_high, b_high)) / 2, best.x, best.y)
    return x + shift_x, y + shift_y
