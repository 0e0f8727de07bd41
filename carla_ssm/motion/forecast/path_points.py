"""A place and a direction on an actor's path, from which a segment can begin."""

from typing import NamedTuple

from carla_ssm.jit import inlined
from carla_ssm.motion.forecast.segments import SegmentRow, arc, rotate
from carla_ssm.motion.forecast.writing import set_arc
from carla_ssm.motion.trig import cos_sin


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
def begin(segment: SegmentRow, point: PathPoint, start: float, end: float) -> None:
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
def stand(segment: SegmentRow, point: PathPoint, start: float, end: float) -> None:
    begin(segment, point, start, end)
    set_arc(segment, 0.0, 0.0, 0.0, 0.0)
