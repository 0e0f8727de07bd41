"""The one form that every motion model's answer takes, and the only one that contact, edges and the HUD read.

A segment moves from its origin along an arc, `along(τ)`, plus `aside(τ)` square to its first course, while the body
turns with the arc plus `turn(τ)`. All three are cubics in the time τ since the segment's start. So held steering is
exact in one segment, and with no curvature a segment is a cubic Hermite piece of any motion at all.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.motion.trig import cos_sin

LONGEST_HORIZON = 3600.0  # s

Rectangle = tuple[float, float, float, float]  # m: west, south, east, north
NOWHERE: Rectangle = (math.inf, math.inf, -math.inf, -math.inf)

SEGMENT = np.dtype(
    [
        (name, "<f8")
        for name in (
            *("start", "end"),  # s after the scene's time
            *("x", "y", "z", "z_end"),  # m
            *("low", "high"),  # m, bounds on the height of the ground
            *("cos", "sin"),  # of the first course
            *("heading", "body_cos", "body_sin"),  # of the body at the start
            "curvature",  # 1/m
            *("along1", "along2", "along3", "aside1", "aside2", "aside3", "turn1", "turn2", "turn3"),
            *("most_speed", "most_accel", "most_spin", "most_spin_accel"),  # bounds over the segment
        )
    ]
)

TRACK = np.dtype(
    [
        ("first", "<i8"),  # its segments, which cover the horizon without a gap; none if the actor cannot be read
        ("end", "<i8"),
        ("parts", "<i8"),  # The shape is so many boxes with rounded corners, in a row.
        ("spacing", "<f8"),  # m
        ("half_length", "<f8"),  # m, of a part's straight sides: 0 for a circle
        ("half_width", "<f8"),
        ("radius", "<f8"),  # m: 0 for a box
        ("reach", "<f8"),  # m from the centre to the furthest point
        ("height", "<f8"),  # m
        ("headroom", "<f8"),  # m. What stands on ground this far above is on another level
        ("lift", "<f8"),  # m from the road up to its underside; nan with no map
        ("grade", "<f8"),  # rad, uphill the way that it moves
        ("may_hang", "<i8"),  # whether it is shaped like a bar or a deck, and so need not stand on the ground
    ]
)

STATE = np.dtype([(name, "<f8") for name in ("x", "y", "z", "heading", "speed", "vx", "vy")])


class Forecast(NamedTuple):
    segments: NDArray[np.void]  # of SEGMENT
    tracks: NDArray[np.void]  # (actors,) of TRACK, in the order of the scene's rows

    def states(self, row: int, times: ArrayLike) -> NDArray[np.void]:
        """(times,) of STATE for the scene's actor at `row`; nan if it cannot be read. Times clip to the horizon."""
        times = np.array(times, float, ndmin=1)
        found = np.empty(len(times), STATE)
        _sample(self.segments, self.tracks[[row]], times, found)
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
def motion_at(segment: Record, time: float) -> Motion:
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


@inlined
def stray(segment: Record, duration: float) -> float:
    """The most [m] that the path can be from its chord."""
    return float(1e-5 + duration * min(segment.most_accel * duration / 8, segment.most_speed / 2))


@inlined
def swept(segment: Record, reach: float, start: float, end: float) -> Rectangle:
    """Around all that is within `reach` of the path."""
    first, last = motion_at(segment, start), motion_at(segment, end)
    margin = reach + stray(segment, end - start)
    west, east = min(first.x, last.x) - margin, max(first.x, last.x) + margin
    return west, min(first.y, last.y) - margin, east, max(first.y, last.y) + margin


@inlined
def union(one: Rectangle, two: Rectangle) -> Rectangle:
    return min(one[0], two[0]), min(one[1], two[1]), max(one[2], two[2]), max(one[3], two[3])


@inlined
def overlap(one: Rectangle, two: Rectangle) -> bool:
    return (one[0] <= two[2]) & (two[0] <= one[2]) & (one[1] <= two[3]) & (two[1] <= one[3])


@inlined
def segment_at(segments: Rows, track: Record, time: float) -> int:
    low, high = track.first, track.end - 1
    while low < high:
        middle = (low + high) // 2
        if segments[middle].end < time:
            low = middle + 1
        else:
            high = middle
    return int(low)


@inlined
def state_at(segments: Rows, track: Record, time: float) -> tuple[float, float, float, float, float, float, float]:
    """The fields of STATE."""
    if track.first == track.end:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    segment = segments[segment_at(segments, track, time)]
    since = min(max(time, segment.start), segment.end) - segment.start
    now = motion_at(segment, segment.start + since)
    along, _ = cubic(segment.along1, segment.along2, segment.along3, since)
    turn, _ = cubic(segment.turn1, segment.turn2, segment.turn3, since)
    z = segment.z + (segment.z_end - segment.z) * since / max(segment.end - segment.start, 1e-12)
    heading = segment.heading + segment.curvature * along + turn
    speed = math.copysign(math.hypot(now.vx, now.vy), now.vx * now.cos + now.vy * now.sin)
    return now.x, now.y, z, heading, speed, now.vx, now.vy


@kernel
def _sample(segments: Rows, tracks: Rows, times: NDArray[np.float64], found: Rows) -> None:
    for index in range(len(times)):
        state = found[index]
        values = state_at(segments, tracks[0], times[index])
        state.x, state.y, state.z, state.heading, state.speed, state.vx, state.vy = values
