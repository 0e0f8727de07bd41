"""The paper's model without linearisation: with the steering held, the path is a circle whatever the speed does."""

import math
from typing import NamedTuple

from carla_ssm.jit import Record, Rows, inlined, subroutine
from carla_ssm.motion.forecast import arc, rotate
from carla_ssm.motion.ground import Ground, ground_after, ground_under, heights
from carla_ssm.motion.segments import MOST_STEPS, hermite, set_arc, set_heights
from carla_ssm.motion.speed import (
    Slope,
    forced_stride,
    grade_at,
    net_accel,
    set_off,
    smooth_duration,
    steady_stride,
    time_to_cover,
)
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road.tables import Network

KINK = 0.002  # rad. A step is shortened until the grade over it departs from a straight line by less
SHORTEST_STEP = 0.3  # m


class PathPoint(NamedTuple):
    x: float
    y: float
    heading: float
    cos: float  # of the course, heading + slip
    sin: float
    body_cos: float
    body_sin: float


@inlined
def path_point(x: float, y: float, heading: float, slip: float) -> PathPoint:
    body_cos, body_sin = cos_sin(heading)
    if slip == 0:
        return PathPoint(x, y, heading, body_cos, body_sin, body_cos, body_sin)
    cos, sin = cos_sin(heading + slip)
    return PathPoint(x, y, heading, cos, sin, body_cos, body_sin)


@inlined
def moved(point: PathPoint, curvature: float, distance: float) -> PathPoint:
    ahead, left, turn_cos, turn_sin = arc(curvature, distance)
    x, y = rotate(ahead, left, point.cos, point.sin)
    cos, sin = rotate(point.cos, point.sin, turn_cos, turn_sin)
    body_cos, body_sin = rotate(point.body_cos, point.body_sin, turn_cos, turn_sin)
    return PathPoint(point.x + x, point.y + y, point.heading + curvature * distance, cos, sin, body_cos, body_sin)


@inlined
def begin(segment: Record, point: PathPoint, start: float, end: float) -> None:
    segment.start = start
    segment.end = end
    segment.x = point.x
    segment.y = point.y
    segment.heading = point.heading
    segment.cos = point.cos
    segment.sin = point.sin
    segment.body_cos = point.body_cos
    segment.body_sin = point.body_sin


@inlined
def stand(segment: Record, point: PathPoint, start: float, end: float) -> None:
    begin(segment, point, start, end)
    set_arc(segment, 0.0, 0.0, 0.0, 0.0)


@inlined
def hold(
    actor: Record, network: Network, curvature: float, horizon: float, push_time: float, segments: Rows, used: int
) -> int:
    """Write an actor's segments from `used` on, and return their end. It gains no speed after `push_time` [s]."""
    point = path_point(actor.x, actor.y, actor.heading, actor.slip)
    ground = ground_under(actor, network, point.cos, point.sin)
    return hold_from(actor, point, ground, network, curvature, horizon, horizon, push_time, segments, used)


@subroutine
def hold_from(
    actor: Record,
    point: PathPoint,
    ground: Ground,
    network: Network,
    curvature: float,
    horizon: float,
    look_until: float,
    push_time: float,
    segments: Rows,
    used: int,
) -> int:
    """`hold`, given where the actor starts. After `look_until` [s] it holds the grade, and leaves the map alone."""
    speed, direction = set_off(actor.speed, net_accel(actor, 0.0, ground.grade, 1.0))
    time = 0.0
    while direction != 0 and time < horizon:
        if time >= look_until:
            ground = Ground(ground.level, ground.lift, ground.grade, ground.known_level, math.inf)
        accel, duration = plan_step(actor, speed, direction, ground.grade, ground.stride, time, horizon, push_time)
        if actor.has_torque:
            duration, looked_at, slope, following = _fit_slope(
                network, point, curvature, ground, speed, accel, duration, horizon / MOST_STEPS
            )
            stride = forced_stride(actor, speed, direction, slope, duration)
            following = _shifted(following, slope, looked_at, stride.distance)
            first, second, third = hermite(stride.distance, speed, stride.speed, stride.duration)
        else:
            stride = steady_stride(speed, accel, duration)
            following = _ground_at(network, point, curvature, ground, stride.distance, False)
            first = speed
            second = accel / 2
            third = 0.0
        segment = segments[used]
        end = horizon if stride.duration >= horizon - time else time + stride.duration
        begin(segment, point, time, end)
        set_arc(segment, curvature, first, second, third)
        z, z_end, also = heights(actor, ground, following)
        set_heights(segment, z, z_end, also)
        point = moved(point, curvature, stride.distance)
        time = end
        speed = stride.speed
        ground = following
        if stride.duration > 0:
            used += 1
        if speed == 0:
            direction = 0.0
    if time < horizon:
        stand(segments[used], point, time, horizon)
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
    accel = net_accel(actor, speed, grade, direction)
    until = horizon
    if accel * direction > 0 and not actor.has_torque:
        if time < push_time - 1e-9:
            until = min(push_time, horizon)
        else:
            accel = 0.0
    duration = min(time_to_cover(stride, speed, accel), smooth_duration(actor, speed, accel))
    duration = max(duration, horizon / MOST_STEPS)
    return accel, duration if duration < until - time - 1e-6 else until - time


@subroutine
def _fit_slope(
    network: Network,
    point: PathPoint,
    curvature: float,
    ground: Ground,
    speed: float,
    accel: float,
    duration: float,
    least: float,
) -> tuple[float, float, Slope, Ground]:
    """Look along a step: its duration, the distance looked at, the grade on the way and the ground there.

    The duration is halved, though not below `least`, until a parabola describes the grade well.
    """
    while True:
        distance = steady_stride(speed, accel, duration).distance
        last = _ground_at(network, point, curvature, ground, distance, True)
        if last.grade == ground.grade or abs(distance) < 1e-3:
            return duration, distance, Slope(ground.grade, 0.0, 0.0), last
        middle = _ground_at(network, point, curvature, ground, distance / 2, True).grade
        kink = ground.grade - 2 * middle + last.grade
        if abs(kink) < KINK or abs(distance) < SHORTEST_STEP or duration < 2 * least:
            rate = (4 * middle - 3 * ground.grade - last.grade) / distance
            return duration, distance, Slope(ground.grade, rate, 2 * kink / distance**2), last
        duration /= 2


@inlined
def _ground_at(
    network: Network, point: PathPoint, curvature: float, ground: Ground, distance: float, needs_grade: bool
) -> Ground:
    there = moved(point, curvature, distance)
    return ground_after(ground, network, distance, there.x, there.y, there.cos, there.sin, needs_grade)


@inlined
def _shifted(ground: Ground, slope: Slope, looked_at: float, distance: float) -> Ground:
    """The ground a little past where it was looked at, since a step's length is known only once it is integrated."""
    rise = ground.grade * (distance - looked_at)
    grade = grade_at(slope, distance)
    known_level = ground.known_level + (rise if ground.known_level == ground.level else 0.0)
    return Ground(ground.level + rise, ground.lift, grade, known_level, ground.stride)
