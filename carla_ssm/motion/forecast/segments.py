"""The one form that every motion model's answer takes, and the only one that contact, edges and the HUD read.

A segment moves from its origin along an arc, `along(τ)`, plus `aside(τ)` square to its first course, while the body
turns with the arc plus `turn(τ)`. All three are cubics in the time τ since the segment's start. So held steering is
exact in one segment, and with no curvature a segment is a cubic Hermite piece of any motion at all.
"""

import math
from numbers import Real
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.jit import Rows, inlined, kernel, view
from carla_ssm.motion.trig import cos_sin
from carla_ssm.packing import dtype_of

LONGEST_HORIZON = 3600.0  # s


class SegmentRow(Protocol):
    start: float  # s after the scene's time
    end: float
    x: float  # m, at the start
    y: float
    z: float
    z_end: float
    low: float  # m, bounds on the height of the ground
    high: float
    cos: float  # of the first course
    sin: float
    heading: float  # of the body at the start
    body_cos: float
    body_sin: float
    curvature: float  # 1/m
    along1: float  # the coefficients of τ, τ² and τ³
    along2: float
    along3: float
    aside1: float
    aside2: float
    aside3: float
    turn1: float
    turn2: float
    turn3: float
    most_speed: float  # bounds over the segment
    most_accel: float
    most_spin: float
    most_spin_accel: float


class TrackRow(Protocol):
    first: int  # its segments, which cover the horizon without a gap; none if the actor cannot be read
    end: int
    parts: int  # The shape is so many boxes with rounded corners, in a row.
    spacing: float  # m
    half_length: float  # m, of a part's straight sides: 0 for a circle
    half_width: float
    radius: float  # m: 0 for a box
    reach: float  # m from the centre to the furthest point
    height: float  # m
    headroom: float  # m. What stands on ground this far above is on another level
    lift: float  # m from the road up to its underside; nan with no map
    grade: float  # rad, uphill the way that it moves
    may_hang: int  # whether it is shaped like a bar or a deck, and so need not stand on the ground


SEGMENT = dtype_of(SegmentRow)
TRACK = dtype_of(TrackRow)
STATE = np.dtype([(name, "<f8") for name in ("x", "y", "z", "heading", "speed", "vx", "vy")])


class Forecast(NamedTuple):
    segments: Rows  # of SEGMENT
    tracks: Rows  # (actors,) of TRACK, in the order of the scene's rows

    def states(self, row: int, times: ArrayLike) -> NDArray[np.void]:
        """(times,) of STATE for the scene's actor at `row`; nan if it cannot be read. Times clip to the horizon."""
        times = np.array(times, float, ndmin=1)
        found = np.empty(len(times), STATE)
        _sample(self, range(len(self.tracks))[row], times, found)
        return found

    def unreadable(self) -> list[int]:
        """The rows that have no forecast."""
        rows: list[int] = (self.tracks["end"] == self.tracks["first"]).nonzero()[0].tolist()
        return rows


def check_horizon(horizon: float) -> float:
    if not isinstance(horizon, Real) or not 0 < horizon <= LONGEST_HORIZON:
        raise InputError(f"the horizon must be above 0 and at most {LONGEST_HORIZON:g} s, not {horizon!r}")
    return float(horizon)


class Motion(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    cos: float  # of the heading
    sin: float
    spin: float  # rad/s


@inlined
def cubic(first: float, second: float, third: float, time: float) -> tuple[float, float]:
    """The value and the rate of first·t + second·t² + third·t³."""
    return time * (first + time * (second + time * third)), first + time * (2 * second + 3 * third * time)


@inlined
def arc(curvature: float, distance: float) -> tuple[float, float, float, float]:
    """(ahead, left, cos, sin of the turn) after a distance on an arc. Half angles keep a slight one exact."""
    if abs(curvature * distance) < 1e-12:
        return distance, 0.0, 1.0, 0.0
    half_cos, half_sin = cos_sin(curvature * distance / 2)
    sin, versine = 2 * half_sin * half_cos, 2 * half_sin * half_sin
    return sin / curvature, versine / curvature, 1 - versine, sin


@inlined
def rotate(x: float, y: float, cos: float, sin: float) -> tuple[float, float]:
    return x * cos - y * sin, x * sin + y * cos


@inlined
def motion_at(segment: SegmentRow, time: float) -> Motion:
    since = time - segment.start
    along, speed = cubic(segment.along1, segment.along2, segment.along3, since)
    aside, drift = cubic(segment.aside1, segment.aside2, segment.aside3, since)
    turn, turn_rate = cubic(segment.turn1, segment.turn2, segment.turn3, since)
    ahead, left, cos, sin = arc(segment.curvature, along)
    x, y = rotate(ahead, left + aside, segment.cos, segment.sin)
    vx, vy = rotate(speed * cos, speed * sin + drift, segment.cos, segment.sin)
    if turn != 0:
        turn_cos, turn_sin = cos_sin(turn)
        cos, sin = rotate(cos, sin, turn_cos, turn_sin)
    cos, sin = rotate(cos, sin, segment.body_cos, segment.body_sin)
    return Motion(segment.x + x, segment.y + y, vx, vy, cos, sin, segment.curvature * speed + turn_rate)


@view
def segments_of(forecast: Forecast, row: int) -> Rows:
    track = forecast.tracks[row]
    return forecast.segments[track.first : track.end]


@inlined
def has_forecast(forecast: Forecast, row: int) -> bool:
    return bool(forecast.tracks[row].end > forecast.tracks[row].first)


@inlined
def horizon_of(forecast: Forecast, row: int) -> float:
    """[s]. It is 0 for an actor that cannot be read, or that was left out for being out of reach."""
    return float(forecast.segments[forecast.tracks[row].end - 1].end) if has_forecast(forecast, row) else 0.0


@inlined
def segment_at(forecast: Forecast, row: int, time: float) -> SegmentRow:
    low = forecast.tracks[row].first
    high = forecast.tracks[row].end - 1
    while low < high:
        middle = (low + high) // 2
        if forecast.segments[middle].end < time:
            low = middle + 1
        else:
            high = middle
    segment: SegmentRow = forecast.segments[low]
    return segment


@inlined
def state_at(forecast: Forecast, row: int, time: float) -> tuple[float, float, float, float, float, float, float]:
    """The fields of STATE."""
    if not has_forecast(forecast, row):
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    segment = segment_at(forecast, row, time)
    since = min(max(time, segment.start), segment.end) - segment.start
    now = motion_at(segment, segment.start + since)
    along, _ = cubic(segment.along1, segment.along2, segment.along3, since)
    turn, _ = cubic(segment.turn1, segment.turn2, segment.turn3, since)
    z = segment.z + (segment.z_end - segment.z) * since / max(segment.end - segment.start, 1e-12)
    heading = segment.heading + segment.curvature * along + turn
    speed = math.copysign(math.hypot(now.vx, now.vy), now.vx * now.cos + now.vy * now.sin)
    return now.x, now.y, z, heading, speed, now.vx, now.vy


@kernel
def _sample(forecast: Forecast, row: int, times: NDArray[np.float64], found: Rows) -> None:
    for index in range(len(times)):
        state = found[index]
        values = state_at(forecast, row, times[index])
        state.x, state.y, state.z, state.heading, state.speed, state.vx, state.vy = values
