"""The kernels behind `time_to_collision`.

Pairs go through in blocks, laid out field by field so that loops with no branches run on vector instructions. Those
loops settle most pairs; the few that turn or accelerate and come close then meet the general contact test.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import TOUCHING
from carla_ssm.contact.tracks import first_contact
from carla_ssm.jit import inlined, kernel, subroutine
from carla_ssm.motion.forecast.path_points import PathPoint, begin, moved, stand
from carla_ssm.motion.forecast.segments import Forecast, rotate
from carla_ssm.motion.forecast.writing import (
    FASTEST,
    FURTHEST,
    HARDEST,
    LARGEST,
    TIGHTEST,
    add_segment,
    set_arc,
    set_heights,
    set_shape,
)
from carla_ssm.motion.models.force_balance import set_off, steady_stride
from carla_ssm.motion.trig import cos_sin

Column = NDArray[np.float64]

FIELDS = ("x", "y", "heading", "speed", "length", "width", "accel", "curvature")
BLOCK = 136  # pairs. Not a power of two, so that the fields fall on different cache lines
A, B = 0, len(FIELDS)  # Slots of a block: each box's fields, the cosines and sines of their headings, and a time.
A_COS = 2 * B
B_COS = 2 * B + 2
TIME = 2 * B + 4
SLOTS = 2 * B + 5
ROUNDS = 6  # of stepping the circumscribed circles
STEP_MARGIN = 0.01  # m


class MovingBox(NamedTuple):
    x: float
    y: float
    cos: float
    sin: float
    speed: float
    length: float
    width: float
    accel: float
    curvature: float


@kernel
def solve_rows(
    columns: tuple[Column, ...], horizon: float, rows: tuple[int, int], block: Column, pair: Forecast, found: Column
) -> None:
    """`columns` are a's FIELDS and then b's. `block` and `pair` are room to work in."""
    start, end = rows
    for first in range(start, end, BLOCK):
        count = min(BLOCK, end - first)
        for slot in range(len(columns)):
            _load(columns[slot], first, block[slot * BLOCK : slot * BLOCK + count])
        results, manoeuvring = found[first : first + count], _orient(block, count)
        if manoeuvring < count:
            _slide_all(block, count, horizon, results)
        if manoeuvring:
            for _ in range(ROUNDS):
                _advance_all(block, count, horizon)
            _finish(block, count, horizon, pair, results)


@subroutine
def _load(column: Column, first: int, slot: Column) -> None:
    if len(column) == 1:
        for row in range(len(slot)):
            slot[row] = column[0]
    else:
        part = column[first:]
        for row in range(len(slot)):
            slot[row] = part[row]


@inlined
def _box(block: Column, side: int, cos_slot: int, row: int) -> MovingBox:
    at, cos = side * BLOCK + row, cos_slot * BLOCK + row
    return MovingBox(
        block[at],
        block[at + BLOCK],
        block[cos],
        block[cos + BLOCK],
        block[at + 3 * BLOCK],
        block[at + 4 * BLOCK],
        block[at + 5 * BLOCK],
        block[at + 6 * BLOCK],
        block[at + 7 * BLOCK],
    )


@inlined
def _is_readable(box: MovingBox, heading: float) -> bool:
    placed = (abs(box.x) + abs(box.y) + abs(heading) < FURTHEST) & (abs(box.curvature) < TIGHTEST)
    sized = (box.length >= 0) & (box.width >= 0) & (box.length + box.width < LARGEST)
    return placed & sized & (abs(box.speed) < FASTEST) & (abs(box.accel) < HARDEST)


@inlined
def _manoeuvres(a: MovingBox, b: MovingBox) -> bool:
    return (a.accel != 0) | (b.accel != 0) | (a.curvature != 0) | (b.curvature != 0)


@subroutine
def _orient(block: Column, count: int) -> int:
    """Set the cosines, and the time to 0, or to nan for an unreadable pair. Returns how many pairs manoeuvre."""
    manoeuvring = 0
    for row in range(count):
        a_heading, b_heading = block[(A + 2) * BLOCK + row], block[(B + 2) * BLOCK + row]
        block[A_COS * BLOCK + row], block[(A_COS + 1) * BLOCK + row] = cos_sin(a_heading)
        block[B_COS * BLOCK + row], block[(B_COS + 1) * BLOCK + row] = cos_sin(b_heading)
        a, b = _box(block, A, A_COS, row), _box(block, B, B_COS, row)
        block[TIME * BLOCK + row] = 0.0 if _is_readable(a, a_heading) & _is_readable(b, b_heading) else math.nan
        manoeuvring += _manoeuvres(a, b)
    return manoeuvring


@subroutine
def _slide_all(block: Column, count: int, horizon: float, results: Column) -> None:
    for row in range(count):
        results[row] = block[TIME * BLOCK + row] + _slide(
            _box(block, A, A_COS, row), _box(block, B, B_COS, row), horizon
        )


@inlined
def _slide(a: MovingBox, b: MovingBox, horizon: float) -> float:
    """Boxes that do not turn overlap exactly while they overlap on all four of their axes."""
    a_speed, b_speed = set_off(a.speed, 0.0)[0], set_off(b.speed, 0.0)[0]
    cos, sin = rotate(b.cos, b.sin, a.cos, -a.sin)
    ahead, left = rotate(b.x - a.x, b.y - a.y, a.cos, -a.sin)
    their_ahead, their_left = rotate(ahead, left, cos, -sin)
    span = _narrow((0.0, horizon), ahead, b_speed * cos - a_speed, a.length + b.length * abs(cos) + b.width * abs(sin))
    span = _narrow(span, left, b_speed * sin, a.width + b.length * abs(sin) + b.width * abs(cos))
    span = _narrow(span, their_ahead, b_speed - a_speed * cos, b.length + a.length * abs(cos) + a.width * abs(sin))
    enter, leave = _narrow(span, their_left, a_speed * sin, b.width + a.length * abs(sin) + a.width * abs(cos))
    return enter if enter <= leave + 1e-12 else math.inf


@inlined
def _narrow(span: tuple[float, float], distance: float, rate: float, size: float) -> tuple[float, float]:
    """The part of a span of time in which a distance on one axis is within size / 2."""
    is_still = abs(rate) < 1e-9
    slowness = 1 / (1e-15 if is_still else rate)
    middle, half = -distance * slowness, (size / 2 + (TOUCHING if is_still else 0.0)) * abs(slowness)
    return max(span[0], middle - half), min(span[1], middle + half)


@inlined
def _centre(box: MovingBox, time: float, horizon: float) -> tuple[float, float, float, float, float]:
    """x, y, vx and vy at a time, and a bound on the acceleration from then on."""
    start, direction = set_off(box.speed, box.accel)
    accel = box.accel * abs(direction)
    stop = -start / accel if start * accel < 0 else math.inf
    moving = min(time, stop)
    speed, distance = start + accel * moving, moving * (start + accel * moving / 2)
    half_turn = box.curvature * distance / 2
    cos, sin = cos_sin(half_turn)
    chord = distance * (sin / half_turn if half_turn != 0 else 1.0)
    chord_cos, chord_sin = rotate(box.cos, box.sin, cos, sin)
    vx, vy = rotate(speed * chord_cos, speed * chord_sin, cos, sin)
    fastest = max(abs(speed), abs(start + accel * min(horizon, stop)))
    bound = abs(box.curvature) * fastest * fastest + (abs(accel) if time < stop else 0.0)
    return box.x + chord * chord_cos, box.y + chord * chord_sin, vx, vy, bound


@subroutine
def _advance_all(block: Column, count: int, horizon: float) -> None:
    """Move each pair's time on by as much as their circumscribed circles surely stay apart."""
    for row in range(count):
        a, b, time = _box(block, A, A_COS, row), _box(block, B, B_COS, row), block[TIME * BLOCK + row]
        a_x, a_y, a_vx, a_vy, a_bound = _centre(a, time, horizon)
        b_x, b_y, b_vx, b_vy, b_bound = _centre(b, time, horizon)
        dx, dy, bound = b_x - a_x, b_y - a_y, a_bound + b_bound + 1e-9
        reach = math.sqrt((a.length**2 + a.width**2 + b.length**2 + b.width**2) / 2)  # at least the two radii
        distance = math.sqrt(dx * dx + dy * dy)
        gap, rate = distance - reach - STEP_MARGIN, (dx * (b_vx - a_vx) + dy * (b_vy - a_vy)) / distance
        step = (rate + math.sqrt(rate * rate + 2 * bound * max(gap, 0.0))) / bound
        block[TIME * BLOCK + row] = time + (min(step, horizon + 1) if (gap > 0) & (time <= horizon) else 0.0)


@subroutine
def _finish(block: Column, count: int, horizon: float, pair: Forecast, results: Column) -> None:
    for row in range(count):
        a, b, time = _box(block, A, A_COS, row), _box(block, B, B_COS, row), block[TIME * BLOCK + row]
        if _manoeuvres(a, b):
            results[row] = time + math.inf  # nan stays nan.
            if time <= horizon:
                _write(a, horizon, pair, 0)
                _write(b, horizon, pair, 1)
                results[row] = first_contact(pair, 0, 1, time)


@inlined
def _write(box: MovingBox, horizon: float, pair: Forecast, row: int) -> None:
    """What `hold` writes where there is no map and no torque. Contact never reads the heading itself."""
    place, (speed, direction) = (
        PathPoint(box.x, box.y, 0.0, box.cos, box.sin, box.cos, box.sin),
        set_off(box.speed, box.accel),
    )
    stride = steady_stride(speed, box.accel * abs(direction), horizon)
    track = pair.tracks[row]
    set_shape(track, box.length, box.width, 0.0, 0)
    track.first = track.end = 2 * row
    segment = add_segment(pair, row)
    begin(segment, place, 0.0, stride.duration)
    set_arc(segment, box.curvature, speed, box.accel * abs(direction) / 2, 0.0)
    set_heights(segment, 0.0, 0.0, 0.0)
    if stride.duration < horizon:
        segment = add_segment(pair, row)
        stand(segment, moved(place, box.curvature, stride.distance), stride.duration, horizon)
        set_heights(segment, 0.0, 0.0, 0.0)
