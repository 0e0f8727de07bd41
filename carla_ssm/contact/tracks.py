"""The first contact of two actors, in continuous time: the least root t_c of the paper's g_v = 0 (eq. 2)."""

import math

from carla_ssm.contact.bodies import TOUCHING, body_at, clearance, first_root, settle
from carla_ssm.contact.levels import headroom
from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast, SegmentRow, TrackRow

NEAR = 1.0  # m between the circumscribed circles, within which the true shapes count


@subroutine
def first_contact(forecast: Forecast, a_row: int, b_row: int, time: float) -> float:
    """From `time` on [s]; inf if there is none within the horizon."""
    segments = forecast.segments
    a = forecast.tracks[a_row]
    b = forecast.tracks[b_row]
    a_index, b_index = a.first, b.first
    if a_index == a.end or b_index == b.end:
        return math.inf
    over_a, over_b = headroom(forecast, a_row, b_row), headroom(forecast, b_row, a_row)
    while a_index < a.end and b_index < b.end:
        one, two = segments[a_index], segments[b_index]
        end = min(one.end, two.end)
        if one.low < two.high + over_b and two.low < one.high + over_a:
            found = _contact_between(one, a, two, b, time, end)
            if found <= end:
                return found
        a_index, b_index, time = a_index + (one.end <= end), b_index + (two.end <= end), max(time, end)
    return math.inf


@inlined
def _contact_between(one: SegmentRow, a: TrackRow, two: SegmentRow, b: TrackRow, time: float, end: float) -> float:
    speed, reach = one.most_speed + two.most_speed, a.reach + b.reach
    travel = one.most_speed * (end - one.start) + two.most_speed * (end - two.start)
    if (two.x - one.x) ** 2 + (two.y - one.y) ** 2 > (travel + reach + TOUCHING) ** 2:
        return math.inf
    while time <= end:
        first, second = body_at(one, a, time), body_at(two, b, time)
        dx, dy = second.motion.x - first.motion.x, second.motion.y - first.motion.y
        distance = math.sqrt(dx * dx + dy * dy)
        if distance - reach > NEAR:
            rate = (dx * (second.motion.vx - first.motion.vx) + dy * (second.motion.vy - first.motion.vy)) / distance
            step = max(first_root(distance - reach, rate, one.most_accel + two.most_accel), (distance - reach) / speed)
        else:
            gap, step = clearance(first, second)
            if gap <= TOUCHING:
                return min(settle(time, step), end)
        if time < end < time + step < end + 1e-9:  # Rounding must not lose a contact at the very end.
            step = end - time
        time += step
    return math.inf
