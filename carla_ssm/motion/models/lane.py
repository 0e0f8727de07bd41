"""The `lane` model: an actor follows the lane graph at its present offset, at the speed that `held` would give."""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.ground import known_z
from carla_ssm.motion.forecast.path_points import path_point, stand
from carla_ssm.motion.forecast.segments import Forecast
from carla_ssm.motion.forecast.writing import Knot, add_segment, path_curvature, set_heights, set_hermite
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.force_balance import (
    Moment,
    Slope,
    forced_stride,
    net_accel,
    plan_step,
    set_off,
    steady_stride,
)
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road.follow import drive, pose_at
from carla_ssm.road.lookup import locate, mix, wrap
from carla_ssm.road.tables import LEVEL_GAP, Network
from carla_ssm.scene.actor import CYCLIST, VEHICLE, ActorRow

STEP = 4.0  # m
SETTLING = 4.0  # m over which the heading error shrinks by a factor of e
MOST_HEADING_ERROR = math.pi / 5  # rad. At more, an actor is crossing the lane rather than following it
MOST_OUTSIDE = 1.0  # m beyond the lane's border


class _OnLane(NamedTuple):
    waypoint: int  # behind the actor
    share: float  # of the way to the next one
    e: float  # m to the left of the lane's centre
    facing: int  # 1 if it faces the lane's driving direction, else −1
    error: float  # rad by which it points to the left of the lane


class _Angles(NamedTuple):
    course: float  # rad, the lane's
    error: float  # by which the body points to the left of that
    drift: float  # by which it moves to the left of that


@subroutine
def follow_lane(actor: ActorRow, network: Network, assumptions: Assumptions, forecast: Forecast, row: int) -> bool:
    """Write an actor's segments. For one that stands still or is not driving along a lane, it only returns False."""
    if actor.kind not in (VEHICLE, CYCLIST) or (abs(actor.speed) == 0 and not actor.has_torque and actor.accel <= 0):
        return False
    z = known_z(actor)
    index, share, e, overshoot = locate(network, actor.x, actor.y, z, actor.heading + actor.slip, -1)
    _, _, level, lane_heading = pose_at(network, index, share, e)
    facing = 1 if math.cos(actor.heading - lane_heading) >= 0 else -1
    error = wrap(actor.heading - lane_heading + _half_turn(facing))
    outside = abs(e) - network.waypoints[index].width / 2
    if abs(error) > MOST_HEADING_ERROR or outside > MOST_OUTSIDE or abs(overshoot) > 0.5 or abs(z - level) > LEVEL_GAP:
        return False
    _drive_lane(actor, network, _OnLane(index, share, e, facing, error), assumptions, forecast, row)
    return True


@inlined
def _half_turn(facing: int) -> float:
    """What to add to a lane's heading [rad] for an actor that may face against it."""
    return math.pi if facing < 0 else 0.0


@inlined
def _grade(network: Network, index: int, share: float) -> float:
    return mix(network.waypoints[index].grade, network.waypoints[index + 1].grade, share)


@inlined
def _knot(time: float, x: float, y: float, angles: _Angles, speed: float, curvature: float) -> Knot:
    course, error, drift = angles
    yaw_rate = speed * curvature - (abs(speed) * error / SETTLING if drift == 0 else 0.0)
    cos, sin = cos_sin(course + drift)
    return Knot(time, x, y, course + error, speed * cos, speed * sin, yaw_rate)


@inlined
def _curvature(network: Network, index: int, e: float, facing: int) -> float:
    curvature = network.waypoints[index].curvature
    return float(facing * curvature / max(1 - e * curvature, 0.2))


@subroutine
def _drive_lane(
    actor: ActorRow, network: Network, start: _OnLane, assumptions: Assumptions, forecast: Forecast, row: int
) -> None:
    index, share, e, facing, error = start
    horizon = assumptions.horizon
    drift_time = assumptions.drift_time
    grade = facing * _grade(network, index, share)
    level = pose_at(network, index, share, e)[2]
    speed, direction = set_off(actor.speed, net_accel(actor, 0.0, grade, 1.0))
    way = facing * int(direction)
    course = actor.heading - error
    past_end = 0.0
    drift = error + actor.slip if drift_time > 0 else 0.0
    knot = _knot(0.0, actor.x, actor.y, _Angles(course, error, drift), speed, _curvature(network, index, e, facing))
    drift_cos, drift_sin = cos_sin(drift)
    steered = direction * path_curvature(actor)
    while direction != 0 and knot.time < horizon:
        accel, duration = plan_step(actor, Moment(knot.time, speed, direction), grade, STEP, assumptions)
        stride = steady_stride(speed, accel, duration)
        if actor.has_torque and stride.distance != 0:
            far, far_share, _ = drive(network, index, share, e, way, abs(stride.distance), steered)
            rate = (facing * _grade(network, far, far_share) - grade) / stride.distance
            stride = forced_stride(actor, speed, direction, Slope(grade, rate, 0.0), duration)
        drifting = min(max((drift_time - knot.time) / max(stride.duration, 1e-9), 0.0), 1.0)  # share of this step
        ahead = abs(stride.distance) * mix(1.0, drift_cos, drifting)
        index, share, left_over = drive(network, index, share, e, way, ahead, steered)
        e += facing * drifting * stride.distance * drift_sin
        drift = drift if drifting == 1 else 0.0
        x, y, z, lane_heading = pose_at(network, index, share, e)
        course += wrap(lane_heading + _half_turn(facing) - course)
        past_end += direction * left_over  # Past a dead end it goes straight on.
        speed = stride.speed
        error *= math.exp((drifting - 1) * abs(stride.distance) / SETTLING)
        time = horizon if stride.duration >= horizon - knot.time else knot.time + stride.duration
        if past_end:
            x += past_end * math.cos(course)
            y += past_end * math.sin(course)
        curvature = 0.0 if past_end else _curvature(network, index, e, facing)
        following = _knot(time, x, y, _Angles(course, error, drift), speed, curvature)
        if time > knot.time:
            segment = add_segment(forecast, row)
            set_hermite(segment, knot, following)
            set_heights(segment, level, z, z)
        knot = following
        level = z
        grade = facing * _grade(network, index, share)
        if speed == 0:
            direction = 0.0
    if knot.time < horizon:
        segment = add_segment(forecast, row)
        stand(segment, path_point(knot.x, knot.y, knot.heading, 0.0), knot.time, horizon)
        set_heights(segment, level, level, level)
