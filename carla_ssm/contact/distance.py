"""How close two actors really came: the distance between their shapes, seen from above."""

import math
from typing import NamedTuple

from carla_ssm.jit import Rows, inlined, kernel, subroutine
from carla_ssm.motion.forecast.segments import rotate
from carla_ssm.road.lookup import mix, wrap
from carla_ssm.scene.actor import ActorRow

TELEPORT = 15.0  # m/s by which a displacement may outrun the stated speed
NARROWINGS = 30  # Each leaves two thirds of the step.


class Outline(NamedTuple):
    """A box, or one circle of a shape: a box of no size with a radius."""

    x: float
    y: float
    cos: float
    sin: float
    half_length: float
    half_width: float
    radius: float


@kernel
def least_distance(before: Rows, after: Rows, rows: tuple[int, int, int, int], step: float) -> float:
    """The least distance [m] between two actors over a step [s] between scenes; 0 if they touch.

    `rows` are the first's and the second's before, and then the same after. In between, each moves in a straight line.
    """
    one = before[rows[0]]
    two = before[rows[1]]
    one_after = after[rows[2]]
    two_after = after[rows[3]]
    if not math.isfinite(one_after.x + one_after.y + one_after.heading + two_after.x + two_after.y + two_after.heading):
        return math.nan
    least = _distance(one_after, one_after, two_after, two_after, 1.0)
    if not (_drove(one, one_after, step) and _drove(two, two_after, step)):
        return least
    low = 0.0
    high = 1.0
    for _ in range(NARROWINGS):  # The distance between convex shapes that slide has a single dip.
        third = (high - low) / 3
        early = _distance(one, one_after, two, two_after, low + third)
        late = _distance(one, one_after, two, two_after, high - third)
        least = min(least, early, late)
        if early < late:
            high -= third
        else:
            low += third
    return least


@kernel
def first_touch(ones: Rows, twos: Rows) -> int:
    """The first index at which the rows of two actors touch; −1 if there is none."""
    for index in range(len(ones)):
        one = ones[index]
        two = twos[index]
        reach = (one.length + one.width + two.length + two.width) / 2
        if abs(one.x - two.x) < reach and abs(one.y - two.y) < reach and _distance(one, one, two, two, 0.0) == 0:
            return index
    return -1


@inlined
def _drove(before: ActorRow, after: ActorRow, step: float) -> bool:
    way = math.hypot(after.x - before.x, after.y - before.y)
    return bool(math.isfinite(before.heading) and way < (abs(after.speed) + TELEPORT) * step)


@subroutine
def _distance(one: ActorRow, one_after: ActorRow, two: ActorRow, two_after: ActorRow, share: float) -> float:
    least = math.inf
    for one_part in range(max(one.circles, 1)):
        for two_part in range(max(two.circles, 1)):
            first = _outline(one, one_after, share, one_part)
            second = _outline(two, two_after, share, two_part)
            first_gap, to_second = _seen_from(first, second)
            second_gap, to_first = _seen_from(second, first)
            between = min(to_first, to_second) if max(first_gap, second_gap) > 0 else 0.0
            least = min(least, between - first.radius - second.radius)
    return max(least, 0.0)


@subroutine
def _outline(before: ActorRow, after: ActorRow, share: float, part: int) -> Outline:
    heading = before.heading + share * wrap(after.heading - before.heading)
    cos = math.cos(heading)
    sin = math.sin(heading)
    x = mix(before.x, after.x, share)
    y = mix(before.y, after.y, share)
    if after.circles == 0:
        return Outline(x, y, cos, sin, after.length / 2, after.width / 2, 0.0)
    offset = (after.length - after.width) * (part / (after.circles - 1) - 0.5) if after.circles > 1 else 0.0
    return Outline(x + offset * cos, y + offset * sin, cos, sin, 0.0, 0.0, after.width / 2)


@subroutine
def _seen_from(box: Outline, other: Outline) -> tuple[float, float]:
    """The wider gap across the box's two axes, and the distance from the box to the other's nearest corner."""
    ahead, left = rotate(other.x - box.x, other.y - box.y, box.cos, -box.sin)
    cos, sin = rotate(other.cos, other.sin, box.cos, -box.sin)
    end_gap = abs(ahead) - box.half_length - other.half_length * abs(cos) - other.half_width * abs(sin)
    side_gap = abs(left) - box.half_width - other.half_length * abs(sin) - other.half_width * abs(cos)
    nearest = math.inf
    for along in (other.half_length, -other.half_length):
        for across in (other.half_width, -other.half_width):
            x, y = rotate(along, across, cos, sin)
            beyond_end = max(abs(ahead + x) - box.half_length, 0.0)
            beyond_side = max(abs(left + y) - box.half_width, 0.0)
            nearest = min(nearest, math.sqrt(beyond_end**2 + beyond_side**2))
    return max(end_gap, side_gap), nearest
