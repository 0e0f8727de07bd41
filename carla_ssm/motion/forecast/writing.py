"""Kernels that write a Forecast's tracks and segments, bounds included."""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined
from carla_ssm.motion.forecast.segments import Forecast, SegmentRow, TrackRow, cubic, rotate
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import ActorRow

MOST_STEPS = 1000  # per track. No step is shorter than this share of the horizon
FURTHEST = 1e9  # m. Values past these limits are faults of the source, and would stall the contact search
FASTEST = 1e3  # m/s
HARDEST = 1e4  # m/s²
TIGHTEST = 1e3  # 1/m
LARGEST = 1e4  # m
WILDEST_SPIN = 25.0  # rad/s: four turns a second
SPIN_UP = 10.0  # s after which a held acceleration may have made it ten times that


class Knot(NamedTuple):
    """A pose and its rates at one time."""

    time: float
    x: float
    y: float
    heading: float
    vx: float
    vy: float
    spin: float


@inlined
def path_curvature(actor: ActorRow) -> float:
    cos, sin = cos_sin(actor.steer)
    return 0.0 if actor.steer == 0 else sin / (cos * actor.wheelbase)


@inlined
def is_readable(actor: ActorRow) -> bool:
    """Every comparison with nan is false, so nan anywhere that matters makes an actor unreadable."""
    placed = abs(actor.x) + abs(actor.y) + abs(actor.z) + abs(actor.heading) < FURTHEST
    sized = 0 <= actor.length < LARGEST and 0 <= actor.width < LARGEST and actor.height >= 0 and actor.mass > 0
    moving = abs(actor.speed) < FASTEST and abs(actor.grade) < math.pi / 2
    in_radians = abs(actor.steer) < math.pi / 2 and abs(actor.slip) <= math.tau
    steered = in_radians and actor.wheelbase >= 0 and abs(path_curvature(actor)) < TIGHTEST
    accel = actor.torque / (actor.mass * actor.wheel_radius) if actor.has_torque else actor.accel
    resistance = actor.rolling + actor.air_density * actor.drag_area / actor.mass if actor.has_torque else 0.0
    driven = abs(accel) < HARDEST and 0 <= resistance < 10
    gain = -accel if actor.speed < -REST_SPEED else accel
    fastest = max(abs(actor.speed), (abs(actor.speed) + gain * SPIN_UP) / 10)
    return placed and sized and moving and steered and driven and abs(path_curvature(actor)) * fastest < WILDEST_SPIN


@inlined
def set_shape(track: TrackRow, length: float, width: float, height: float, circles: int) -> None:
    """The track stands on the road, until `set_level` says otherwise."""
    track.height, track.headroom, track.lift = height, max(height, LEVEL_GAP), 0.0
    if circles == 0:
        track.parts, track.spacing, track.radius = 1, 0.0, 0.0
        track.half_length, track.half_width, track.reach = length / 2, width / 2, math.sqrt(length**2 + width**2) / 2
    else:
        track.parts, track.spacing, track.radius = circles, (length - width) / max(circles - 1, 1), width / 2
        track.half_length, track.half_width, track.reach = 0.0, 0.0, max(length, width) / 2


@inlined
def set_heights(segment: SegmentRow, z: float, z_end: float, also: float) -> None:
    """Where the ground is guessed, it may also be at the last height that was known."""
    segment.z, segment.z_end, segment.low, segment.high = z, z_end, min(z, z_end, also), max(z, z_end, also)


@inlined
def hermite(change: float, rate: float, end_rate: float, duration: float) -> tuple[float, float, float]:
    """The cubic that makes `change` in `duration`, with these rates at its ends."""
    mean = change / duration
    return rate, (3 * mean - 2 * rate - end_rate) / duration, (rate + end_rate - 2 * mean) / duration**2


@inlined
def _extremes(first: float, second: float, third: float, duration: float) -> tuple[float, float]:
    """The largest rate, and rate of the rate, of a cubic over a duration."""
    rate = max(abs(first), abs(cubic(first, second, third, duration)[1]))
    if second * third < 0 and abs(second) < 3 * abs(third) * duration:
        rate = max(rate, abs(first - second * second / (3 * third)))
    return rate, max(abs(2 * second), abs(2 * second + 6 * third * duration))


@inlined
def set_arc(segment: SegmentRow, curvature: float, first: float, second: float, third: float) -> None:
    """Give motion along an arc to a segment whose times, origin and directions are set."""
    segment.curvature, segment.along1, segment.along2, segment.along3 = curvature, first, second, third
    segment.aside1 = segment.aside2 = segment.aside3 = segment.turn1 = segment.turn2 = segment.turn3 = 0.0
    speed, accel = _extremes(first, second, third, segment.end - segment.start)
    segment.most_speed, segment.most_accel = speed, math.sqrt(accel**2 + (curvature * speed * speed) ** 2)
    segment.most_spin, segment.most_spin_accel = abs(curvature) * speed, abs(curvature) * accel


@inlined
def set_hermite(segment: SegmentRow, start: Knot, end: Knot) -> None:
    """The cubic piece through two knots. Heights are left to the caller."""
    duration, (cos, sin) = end.time - start.time, cos_sin(start.heading)
    segment.start, segment.end, segment.x, segment.y = start.time, end.time, start.x, start.y
    segment.heading, segment.cos, segment.sin, segment.body_cos, segment.body_sin = start.heading, cos, sin, cos, sin
    ahead, left = rotate(end.x - start.x, end.y - start.y, cos, -sin)
    speed, drift = rotate(start.vx, start.vy, cos, -sin)
    end_speed, end_drift = rotate(end.vx, end.vy, cos, -sin)
    first, second, third = hermite(ahead, speed, end_speed, duration)
    set_arc(segment, 0.0, first, second, third)
    segment.aside1, segment.aside2, segment.aside3 = hermite(left, drift, end_drift, duration)
    segment.turn1, segment.turn2, segment.turn3 = hermite(end.heading - start.heading, start.spin, end.spin, duration)
    most_drift, most_side_accel = _extremes(segment.aside1, segment.aside2, segment.aside3, duration)
    segment.most_speed = math.sqrt(segment.most_speed**2 + most_drift**2)
    segment.most_accel = math.sqrt(segment.most_accel**2 + most_side_accel**2)
    segment.most_spin, segment.most_spin_accel = _extremes(segment.turn1, segment.turn2, segment.turn3, duration)


@inlined
def add_segment(forecast: Forecast, row: int) -> SegmentRow:
    """Lengthen an actor's track, and return the new segment to be filled in. The forecast must have room for it."""
    track = forecast.tracks[row]
    segment: SegmentRow = forecast.segments[track.end]
    track.end += 1
    return segment
