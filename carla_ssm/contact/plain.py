"""Plain one-dimensional TTC, the gap over the closing speed, which protocols quote and the paper compares with."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import Body, half_extent
from carla_ssm.contact.broad import Cells, file_in_cells, members_in, span
from carla_ssm.contact.levels import headroom
from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast.segments import Forecast, Motion, cubic, has_forecast, rotate, segments_of
from carla_ssm.motion.forecast.sweeps import NOWHERE, Rectangle, store
from carla_ssm.motion.trig import cos_sin
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import ActorRow
from carla_ssm.scene.coupling import are_coupled

RANGE = 200.0  # m ahead
ABREAST = 10.0  # m to the side
PARALLEL = 1e-6  # rad
SAME_WAY = 0.7  # cosine of the difference in heading

AHEAD = np.dtype([("ttc", "<f8"), ("leader", "<i8"), ("gap", "<f8"), ("speed", "<f8"), ("accel", "<f8")])
_OUTLINE = np.dtype([(name, "<f8") for name in ("x", "y", "cos", "sin", "reach", "half_width")])


@allocating_kernel
def plain_ttc(forecast: Forecast, actors: Rows, egos: NDArray[np.int64]) -> Rows:
    """A row of AHEAD for each ego: the TTC [s], and its leader's row (or −1) with the fields of a `Leader`.

    The TTC is to the nearest actor straight ahead, or sideways to a vehicle that drives abreast. It has no horizon.
    """
    bounds, found = np.empty((len(actors), 4)), np.empty(len(egos), AHEAD)
    outlines = np.empty(len(actors), _OUTLINE)
    for row in range(len(actors)):
        store(bounds[row], _outline(forecast, row, actors[row], outlines[row]))
    cells = file_in_cells(bounds, max(len(egos), 1))
    near = np.empty(len(cells.members) + 1, np.int64)
    for place, ego in enumerate(egos):
        found[place].ttc, found[place].leader, found[place].gap = math.nan, -1, math.inf
        if has_forecast(forecast, ego):
            way = -1.0 if actors[ego].speed < -REST_SPEED else 1.0
            count = _gather(cells, outlines, ego, way, near)
            _look_ahead(forecast, actors, ego, way, near[:count], found[place])
    return found


@inlined
def _outline(forecast: Forecast, row: int, actor: ActorRow, outline: Record) -> Rectangle:
    """Fill in an outline, and return the square around it."""
    track = forecast.tracks[row]
    if track.first == track.end:
        return NOWHERE
    x, y, reach, first = actor.x, actor.y, track.reach, forecast.segments[track.first]
    outline.x, outline.y, outline.cos, outline.sin, outline.reach = x, y, first.body_cos, first.body_sin, reach
    outline.half_width = track.half_width + track.radius
    return x - reach, y - reach, x + reach, y + reach


@subroutine
def _gather(cells: Cells, outlines: Rows, ego: int, way: float, near: NDArray[np.int64]) -> int:
    """List those that may be in line or abreast, and return how many. Its tests take no branch, for speed."""
    own, count = outlines[ego], 0
    far_x, far_y, margin = own.x + way * RANGE * own.cos, own.y + way * RANGE * own.sin, own.reach + ABREAST
    west, east, south, north = min(own.x, far_x), max(own.x, far_x), min(own.y, far_y), max(own.y, far_y)
    columns, rows = span(cells, (west - margin, south - margin, east + margin, north + margin))
    for row in rows:
        for place in members_in(cells, columns, row):
            near[count] = cells.members[place]
            other = outlines[near[count]]
            ahead, left = rotate(other.x - own.x, other.y - own.y, own.cos, -own.sin)
            cos, sin = rotate(other.cos, other.sin, own.cos, -own.sin)
            reach, in_front = own.reach + other.reach, (way * ahead >= 0) & (way * ahead <= RANGE)
            across = own.half_width + min(other.half_width + other.reach * abs(sin), other.reach)
            in_line = in_front & (abs(left) <= across + 1e-6)
            is_close = (in_front & (abs(left) <= reach)) | ((abs(ahead) <= reach) & (abs(left) <= ABREAST))
            abreast = is_close & (cos > SAME_WAY - 1e-6) & (abs(ahead * cos + left * sin) <= reach + 1e-6)
            count += (in_line | abreast) & (near[count] != ego)
    return count


@subroutine
def _look_ahead(forecast: Forecast, actors: Rows, ego: int, way: float, near: NDArray[np.int64], found: Record) -> None:
    own, soonest, sideways = _body(forecast, ego, actors[ego]), math.inf, math.inf
    for other in near:
        ahead, left = rotate(
            actors[other].x - own.motion.x, actors[other].y - own.motion.y, own.motion.cos, -own.motion.sin
        )
        if _on_one_level(forecast, actors, ego, other, ahead) and not are_coupled(actors[ego], actors[other]):
            theirs = _body(forecast, other, actors[other])
            gap, closing = _straight_ahead(own, theirs, way * ahead, left, way)
            sideways = min(sideways, _sideways(own, theirs))
            if (gap, _quotient(gap, closing)) < (found.gap, soonest):
                soonest, found.leader, found.gap = _quotient(gap, closing), other, gap
                found.speed = way * (theirs.motion.vx * own.motion.cos + theirs.motion.vy * own.motion.sin)
                alignment = way * (theirs.motion.cos * own.motion.cos + theirs.motion.sin * own.motion.sin)
                found.accel = alignment * actors[other].accel
    found.ttc = min(soonest, sideways)


@inlined
def _body(forecast: Forecast, row: int, actor: ActorRow) -> Body:
    """As it is now, with its measured speed: a forecast takes a creeping actor to be at rest."""
    track = forecast.tracks[row]
    first = forecast.segments[track.first]
    course_cos, course_sin = cos_sin(actor.heading + actor.slip)
    now = Motion(
        actor.x, actor.y, actor.speed * course_cos, actor.speed * course_sin, first.body_cos, first.body_sin, 0.0
    )
    return Body(
        now, track.half_length, track.half_width, track.radius, track.parts, track.spacing, track.reach, 0.0, 0.0, 0.0
    )


@inlined
def _on_one_level(forecast: Forecast, actors: Rows, ego: int, other: int, ahead: float) -> bool:
    """Whether the other is at the ego's height, or at one to which the grade of either, or the ego's road, leads."""
    own, theirs = segments_of(forecast, ego)[0], segments_of(forecast, other)[0]
    if actors[ego].z_omitted and actors[other].z_omitted and actors[ego].z == actors[other].z:
        return True
    own_rise = actors[ego].grade * ahead
    their_rise = actors[other].grade * ahead * (own.cos * theirs.cos + own.sin * theirs.sin)
    low, high = min(own_rise, their_rise, 0.0), max(own_rise, their_rise, 0.0)
    below, above = headroom(forecast, other, ego), headroom(forecast, ego, other)
    rise = theirs.z - own.z
    return bool(low - below < rise < high + above or -below < theirs.z - _height(forecast, ego, ahead) < above)


@subroutine
def _height(forecast: Forecast, row: int, ahead: float) -> float:
    """Of the ground so far along a forecast; beyond its end, the last grade is held."""
    first = segments_of(forecast, row)[0]
    z = first.z
    for segment in segments_of(forecast, row):
        left_over = ahead - ((segment.x - first.x) * first.cos + (segment.y - first.y) * first.sin)
        travel = cubic(segment.along1, segment.along2, segment.along3, segment.end - segment.start)[0]
        if abs(travel) > 0.1 and left_over * travel > 0:
            z = segment.z + (segment.z_end - segment.z) * left_over / travel
    return float(z)


@inlined
def _extent(body: Body, x: float, y: float) -> float:
    """Of the whole shape from its centre, along a unit axis."""
    return half_extent(body, x, y) + (body.parts - 1) * body.spacing / 2 * abs(
        x * body.motion.cos + y * body.motion.sin
    )


@inlined
def _along(a: Body, b: Body, distance: float, x: float, y: float) -> tuple[float, float]:
    """The gap and the closing speed along a unit axis, on which b is `distance` ahead of a."""
    gap = distance - _extent(a, x, y) - _extent(b, x, y)
    return max(gap, 0.0), (a.motion.vx - b.motion.vx) * x + (a.motion.vy - b.motion.vy) * y


@inlined
def _quotient(gap: float, closing: float) -> float:
    return gap / closing if closing > 1e-9 else math.inf


@inlined
def _straight_ahead(own: Body, other: Body, ahead: float, left: float, way: float) -> tuple[float, float]:
    """How far the ego can go straight on before it touches the other, and their closing speed along that line."""
    cos, sin = own.motion.cos, own.motion.sin
    if ahead < 0 or abs(left) > _extent(own, -sin, cos) + _extent(other, -sin, cos):
        return math.inf, 0.0
    gap, closing = _along(own, other, ahead, way * cos, way * sin)
    if other.reach == other.radius:  # A lone circle has no angle.
        return gap, closing
    # An angled body's nearest corner may lie outside the ego's strip. They touch once no axis of its own parts them.
    for x, y in ((other.motion.cos, other.motion.sin), (-other.motion.sin, other.motion.cos)):
        rate = way * (cos * x + sin * y)
        apart = math.copysign(1.0, rate) * ((other.motion.x - own.motion.x) * x + (other.motion.y - own.motion.y) * y)
        span = _extent(own, x, y) + _extent(other, x, y)
        if abs(rate) > PARALLEL:
            if apart + span < 0:  # The ego has passed it.
                return math.inf, 0.0
            gap = max(gap, (apart - span) / abs(rate))
    return gap, closing


@inlined
def _sideways(own: Body, other: Body) -> float:
    """The paper's TTC for merging: the same quotient, square to the other's heading."""
    cos, sin = other.motion.cos, other.motion.sin
    ahead, left = rotate(other.motion.x - own.motion.x, other.motion.y - own.motion.y, cos, -sin)
    drives_along = (
        own.motion.cos * cos + own.motion.sin * sin > SAME_WAY and other.motion.vx * cos + other.motion.vy * sin > 0
    )
    if not drives_along or abs(ahead) > _extent(own, cos, sin) + _extent(other, cos, sin):
        return math.inf
    side = math.copysign(1.0, left)
    gap, closing = _along(own, other, abs(left), -side * sin, side * cos)
    return _quotient(gap, closing)
