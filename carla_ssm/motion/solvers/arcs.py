"""The `held` model without linearisation: with the steering held, the path is a circle whatever the speed does."""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.ground import Ground, ground_after, ground_under, heights
from carla_ssm.motion.forecast.path_points import PathPoint, begin, moved, path_point, stand
from carla_ssm.motion.forecast.segments import Forecast
from carla_ssm.motion.forecast.writing import MOST_STEPS, add_segment, hermite, path_curvature, set_arc, set_heights
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.force_balance import (
    Moment,
    Slope,
    forced_stride,
    grade_at,
    net_accel,
    plan_step,
    set_off,
    steady_stride,
)
from carla_ssm.road.tables import Network
from carla_ssm.scene.actor import ActorRow

KINK = 0.002  # rad. A step is shortened until the grade over it departs from a straight line by less
SHORTEST_STEP = 0.3  # m
LONGEST_SPIN_UP = 10.0  # s in one segment. The search for contacts is as slow throughout as the segment's worst spin


class Arc(NamedTuple):
    """The circle on which an actor sets out."""

    point: PathPoint
    curvature: float  # 1/m
    ground: Ground  # under the point
    look_until: float  # s, after which the grade is held and the map is left alone


@inlined
def hold(actor: ActorRow, network: Network, assumptions: Assumptions, forecast: Forecast, row: int) -> None:
    """Add an actor's segments to its track."""
    point = path_point(actor.x, actor.y, actor.heading, actor.slip)
    arc = Arc(point, path_curvature(actor), ground_under(actor, network, point.cos, point.sin), math.inf)
    follow_arc(actor, arc, network, assumptions, forecast, row)


@subroutine
def follow_arc(
    actor: ActorRow, arc: Arc, network: Network, assumptions: Assumptions, forecast: Forecast, row: int
) -> None:
    """`hold`, for a caller that has already looked at the ground."""
    point, curvature, ground, look_until = arc
    horizon = assumptions.horizon
    speed, direction = set_off(actor.speed, net_accel(actor, 0.0, ground.grade, 1.0))
    time = 0.0
    while direction != 0 and time < horizon:
        if time >= look_until:
            ground = Ground(ground.level, ground.lift, ground.grade, ground.known_level, math.inf)
        onward = Arc(point, curvature, ground, look_until)
        accel, duration = plan_step(actor, Moment(time, speed, direction), ground.grade, ground.stride, assumptions)
        if accel * curvature != 0:
            duration = min(duration, LONGEST_SPIN_UP)
        if actor.has_torque:
            duration, looked_at, slope, following = _fit_slope(
                network, onward, speed, accel, duration, horizon / MOST_STEPS
            )
            stride = forced_stride(actor, speed, direction, slope, duration)
            following = _shifted(following, slope, looked_at, stride.distance)
            first, second, third = hermite(stride.distance, speed, stride.speed, stride.duration)
        else:
            stride = steady_stride(speed, accel, duration)
            following = _ground_at(network, onward, stride.distance, False)
            first = speed
            second = accel / 2
            third = 0.0
        end = horizon if stride.duration >= horizon - time else time + stride.duration
        if stride.duration > 0:
            segment = add_segment(forecast, row)
            begin(segment, point, time, end)
            set_arc(segment, curvature, first, second, third)
            z, z_end, also = heights(actor, ground, following)
            set_heights(segment, z, z_end, also)
        point = moved(point, curvature, stride.distance)
        time = end
        speed = stride.speed
        ground = following
        if speed == 0:
            direction = 0.0
    if time < horizon:
        segment = add_segment(forecast, row)
        stand(segment, point, time, horizon)
        z, z_end, also = heights(actor, ground, ground)
        set_heights(segment, z, z_end, also)


@subroutine
def _fit_slope(
    network: Network, arc: Arc, speed: float, accel: float, duration: float, least: float
) -> tuple[float, float, Slope, Ground]:
    """Look along a step: its duration, the distance looked at, the grade on the way and the ground there.

    The duration is halved, though not below `least`, until a parabola describes the grade well.
    """
    grade = arc.ground.grade
    while True:
        distance = steady_stride(speed, accel, duration).distance
        last = _ground_at(network, arc, distance, True)
        if last.grade == grade or abs(distance) < 1e-3:
            return duration, distance, Slope(grade, 0.0, 0.0), last
        middle = _ground_at(network, arc, distance / 2, True).grade
        kink = grade - 2 * middle + last.grade
        if abs(kink) < KINK or abs(distance) < SHORTEST_STEP or duration < 2 * least:
            rate = (4 * middle - 3 * grade - last.grade) / distance
            return duration, distance, Slope(grade, rate, 2 * kink / distance**2), last
        duration /= 2


@inlined
def _ground_at(network: Network, arc: Arc, distance: float, needs_grade: bool) -> Ground:
    there = moved(arc.point, arc.curvature, distance)
    return ground_after(arc.ground, network, distance, (there.x, there.y, there.cos, there.sin), needs_grade)


@inlined
def _shifted(ground: Ground, slope: Slope, looked_at: float, distance: float) -> Ground:
    """The ground a little past where it was looked at, since a step's length is known only once it is integrated."""
    rise = ground.grade * (distance - looked_at)
    grade = grade_at(slope, distance)
    known_level = ground.known_level + (rise if ground.known_level == ground.level else 0.0)
    return Ground(ground.level + rise, ground.lift, grade, known_level, ground.stride)
