"""The paper's model without linearisation: with the steering held, the path is a circle whatever the speed does."""

import math
from typing import NamedTuple

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.motion.forecast import arc, rotate
from carla_ssm.motion.ground import STEP, Ground, ground_after, ground_under, heights
from carla_ssm.motion.segments import MOST_STEPS, hermite, set_arc, set_heights
from carla_ssm.motion.speed import (
    Slope,
    Stride,
    forced_stride,
    net_accel,
    set_off,
    smooth_duration,
    steady_stride,
    time_to_cover,
)
from carla_ssm.road.tables import Network

KINK = 0.002  # rad. A step is shortened until the grade over it departs from a straight line by less
SHORTEST_STEP = 0.3  # m


class Place(NamedTuple):
    x: float
    y: float
    heading: float
    cos: float  # of the course, heading + slip
    sin: float
    body_cos: float
    body_sin: float


@inlined
def place_of(x: float, y: float, heading: float, slip: float) -> Place:
    body_cos, body_sin = math.cos(heading), math.sin(heading)
    cos, sin = (body_cos, body_sin) if slip == 0 else rotate(body_cos, body_sin, math.cos(slip), math.sin(slip))
    return Place(x, y, heading, cos, sin, body_cos, body_sin)


@inlined
def moved(place: Place, curvature: float, distance: float) -> Place:
    ahead, left, turn_cos, turn_sin = arc(curvature, distance)
    x, y = rotate(ahead, left, place.cos, place.sin)
    cos, sin = rotate(place.cos, place.sin, turn_cos, turn_sin)
    body_cos, body_sin = rotate(place.body_cos, place.body_sin, turn_cos, turn_sin)
    return Place(place.x + x, place.y + y, place.heading + curvature * distance, cos, sin, body_cos, body_sin)


@inlined
def begin(segment: Record, place: Place, start: float, end: float) -> None:
    segment.start, segment.end, segment.x, segment.y, segment.heading = start, end, place.x, place.y, place.heading
    segment.cos, segment.sin, segment.body_cos, segment.body_sin = place.cos, place.sin, place.body_cos, place.body_sin


@inlined
def stand(segment: Record, place: Place, start: float, end: float) -> None:
    begin(segment, place, start, end)
    set_arc(segment, 0.0, 0.0, 0.0, 0.0)


@kernel
def hold(
    actor: Record, network: Network, curvature: float, horizon: float, push_time: float, segments: Rows, used: int
) -> int:
    """Write an actor's segments from `used` on, and return their end. It gains no speed after `push_time` [s]."""
    place = place_of(actor.x, actor.y, actor.heading, actor.slip)
    ground = ground_under(actor, network, place.cos, place.sin)
    speed, direction = set_off(actor.speed, net_accel(actor, 0.0, ground.grade, 1.0))
    time = 0.0
    while direction != 0 and time < horizon:
        stride = next_stride(actor, network, place, curvature, ground, speed, direction, time, horizon, push_time)
        end = horizon if stride.duration >= horizon - time else time + stride.duration
        segment = segments[used]
        begin(segment, place, time, end)
        if actor.has_torque:
            first, second, third = hermite(stride.distance, speed, stride.speed, stride.duration)
            set_arc(segment, curvature, first, second, third)
        else:
            set_arc(segment, curvature, speed, (stride.speed - speed) / (2 * stride.duration), 0.0)
        place = moved(place, curvature, stride.distance)
        following = ground_after(ground, network, stride.distance, place.x, place.y, place.cos, place.sin)
        z, z_end, also = heights(actor, ground, following)
        set_heights(segment, z, z_end, also)
        time, speed, ground, used = end, stride.speed, following, used + 1
        direction = direction if speed != 0 else 0.0
    if time < horizon:
        stand(segments[used], place, time, horizon)
        z, z_end, also = heights(actor, ground, ground)
        set_heights(segments[used], z, z_end, also)
        used += 1
    return used


@inlined
def plan_step(
    actor: Record,
    speed: float,
    direction: float,
    grade: float,
    stride: float,
    time: float,
    horizon: float,
    push_time: float,
) -> tuple[float, float]:
    """The acceleration now, and how long [s] the next step may be if it is to cover at most `stride` [m]."""
    accel, until = net_accel(actor, speed, grade, direction), horizon
    if accel * direction > 0 and not actor.has_torque:
        accel, until = (accel, min(push_time, horizon)) if time < push_time - 1e-9 else (0.0, horizon)
    duration = min(time_to_cover(stride, speed, accel), smooth_duration(actor, speed, accel))
    duration = max(duration, horizon / MOST_STEPS)
    return accel, duration if duration < until - time - 1e-6 else until - time


@inlined
def next_stride(
    actor: Record,
    network: Network,
    place: Place,
    curvature: float,
    ground: Ground,
    speed: float,
    direction: float,
    time: float,
    horizon: float,
    push_time: float,
) -> Stride:
    accel, duration = plan_step(actor, speed, direction, ground.grade, ground.stride, time, horizon, push_time)
    if not actor.has_torque:
        return steady_stride(speed, accel, duration)
    slope = Slope(ground.grade, 0.0, 0.0)
    while ground.stride <= STEP:
        distance = steady_stride(speed, accel, duration).distance
        slope = _survey(network, place, curvature, ground, distance)
        if (
            abs(slope.bend) * distance**2 < 2 * KINK
            or abs(distance) < SHORTEST_STEP
            or duration < 2 * horizon / MOST_STEPS
        ):
            break
        duration /= 2
    return forced_stride(actor, speed, direction, slope, duration)


@kernel
def _survey(network: Network, place: Place, curvature: float, ground: Ground, distance: float) -> Slope:
    """The parabola through the grades at the start, middle and end of a step."""
    if abs(distance) < 1e-3:
        return Slope(ground.grade, 0.0, 0.0)
    half_way, end = moved(place, curvature, distance / 2), moved(place, curvature, distance)
    middle = ground_after(ground, network, distance / 2, half_way.x, half_way.y, half_way.cos, half_way.sin)
    last = ground_after(middle, network, distance / 2, end.x, end.y, end.cos, end.sin).grade
    rate = (4 * middle.grade - 3 * ground.grade - last) / distance
    return Slope(ground.grade, rate, 2 * (ground.grade - 2 * middle.grade + last) / distance**2)
