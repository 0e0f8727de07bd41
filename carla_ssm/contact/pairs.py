"""Time to collision of boxes, row by row, for tables of pairs."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import TOUCHING
from carla_ssm.contact.tracks import first_contact
from carla_ssm.errors import InputError
from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.motion.forecast import SEGMENT, TRACK, rotate
from carla_ssm.motion.held import begin, moved, place_of, stand
from carla_ssm.motion.models import check_horizon
from carla_ssm.motion.segments import FASTEST, FURTHEST, HARDEST, LARGEST, TIGHTEST, set_arc, set_heights, set_shape
from carla_ssm.motion.speed import set_off, steady_stride

Column = NDArray[np.float64]


class Columns(NamedTuple):
    x: Column
    y: Column
    heading: Column
    speed: Column
    length: Column
    width: Column
    accel: Column
    curvature: Column


class Box(NamedTuple):
    """One row of Columns."""

    x: float
    y: float
    heading: float
    speed: float
    length: float
    width: float
    accel: float
    curvature: float


def time_to_collision(a: Any, b: Any, horizon: float = 10.0, *, threads: int = 1) -> Column:
    """The time [s] until box a[i] touches box b[i]: inf for not within the horizon, nan for an unreadable row.

    `a` and `b` are dicts or DataFrames with x, y, heading, speed, length and width, and optionally accel and curvature.
    A single number stands for a whole column. The work releases the GIL, and can be split over `threads`.
    """
    horizon = check_horizon(horizon)
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    columns = [_column(table, side, name) for side, table in (("a", a), ("b", b)) for name in Columns._fields]
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1:
        raise InputError(f"the columns of a and b differ in length: {sorted(lengths)}")
    found = np.empty(lengths.pop() if lengths else 1)
    first, second = Columns(*columns[:8]), Columns(*columns[8:])

    def solve(rows: tuple[int, int]) -> None:
        _solve(first, second, horizon, rows[0], rows[1], np.empty(4, SEGMENT), np.empty(2, TRACK), found)

    if threads == 1:
        solve((0, len(found)))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve, pairwise(len(found) * part // threads for part in range(threads + 1))))
    return found


def _column(table: Any, side: str, name: str) -> Column:
    if name not in table and name not in ("accel", "curvature"):
        raise InputError(f"{side} has no column {name!r}; it needs x, y, heading, speed, length and width")
    try:
        column = np.ascontiguousarray(table[name] if name in table else 0.0, float).view()  # noqa: SIM401
    except (TypeError, ValueError) as error:
        raise InputError(f"column {name!r} of {side} must hold numbers: {error}") from None
    if column.ndim != 1:
        raise InputError(f"column {name!r} of {side} must have one dimension, not {column.ndim}")
    column.flags.writeable = False  # As pandas' are: one array type means one compilation.
    return column


@kernel
def _solve(
    a: Columns, b: Columns, horizon: float, start: int, end: int, segments: Rows, tracks: Rows, found: Column
) -> None:
    for row in range(start, end):
        one, two = _box(a, row), _box(b, row)
        if not (_is_readable(one) and _is_readable(two)):
            found[row] = math.nan
        elif one.accel == 0 and two.accel == 0 and one.curvature == 0 and two.curvature == 0:
            found[row] = _sliding(one, two, horizon)
        else:
            _write(one, horizon, segments, 0, tracks[0])
            _write(two, horizon, segments, 2, tracks[1])
            found[row] = first_contact(segments, tracks[0], segments, tracks[1])


@inlined
def _at(column: Column, row: int) -> float:
    return float(column[min(row, len(column) - 1)])


@inlined
def _box(columns: Columns, row: int) -> Box:
    x, y, heading, speed, length, width, accel, curvature = columns
    return Box(
        _at(x, row),
        _at(y, row),
        _at(heading, row),
        _at(speed, row),
        _at(length, row),
        _at(width, row),
        _at(accel, row),
        _at(curvature, row),
    )


@inlined
def _is_readable(box: Box) -> bool:
    placed = (abs(box.x) + abs(box.y) + abs(box.heading) < FURTHEST) & (abs(box.curvature) < TIGHTEST)
    sized = (box.length >= 0) & (box.width >= 0) & (box.length + box.width < LARGEST)
    return placed & sized & (abs(box.speed) < FASTEST) & (abs(box.accel) < HARDEST)


@inlined
def _write(box: Box, horizon: float, segments: Rows, used: int, track: Record) -> None:
    """What `hold` writes where there is no map and no torque."""
    place, (speed, direction) = place_of(box.x, box.y, box.heading, 0.0), set_off(box.speed, box.accel)
    stride = steady_stride(speed, box.accel * abs(direction), horizon)
    set_shape(track, box.length, box.width, 0.0, 0)
    track.first, track.end = used, used + 1 + (stride.duration < horizon)
    begin(segments[used], place, 0.0, stride.duration)
    set_arc(segments[used], box.curvature, speed, box.accel * abs(direction) / 2, 0.0)
    set_heights(segments[used], 0.0, 0.0, 0.0)
    if stride.duration < horizon:
        stand(segments[used + 1], moved(place, box.curvature, stride.distance), stride.duration, horizon)
        set_heights(segments[used + 1], 0.0, 0.0, 0.0)


@inlined
def _sliding(a: Box, b: Box, horizon: float) -> float:
    """Boxes that do not turn overlap exactly while they overlap on all four of their axes."""
    one, two = place_of(a.x, a.y, a.heading, 0.0), place_of(b.x, b.y, b.heading, 0.0)
    a_speed, b_speed = set_off(a.speed, 0.0)[0], set_off(b.speed, 0.0)[0]
    cos, sin = rotate(two.cos, two.sin, one.cos, -one.sin)
    ahead, left = rotate(b.x - a.x, b.y - a.y, one.cos, -one.sin)
    their_ahead, their_left = rotate(ahead, left, cos, -sin)
    enter, leave = 0.0, horizon
    for distance, rate, size in (
        (ahead, b_speed * cos - a_speed, a.length + b.length * abs(cos) + b.width * abs(sin)),
        (left, b_speed * sin, a.width + b.length * abs(sin) + b.width * abs(cos)),
        (their_ahead, b_speed - a_speed * cos, b.length + a.length * abs(cos) + a.width * abs(sin)),
        (their_left, a_speed * sin, b.width + a.length * abs(sin) + a.width * abs(cos)),
    ):
        slowness = 1 / math.copysign(max(abs(rate), 1e-12), rate)
        middle, half = -distance * slowness, (size / 2 + (abs(rate) < 1e-9) * TOUCHING) * abs(slowness)
        enter, leave = max(enter, middle - half), min(leave, middle + half)
    return enter if enter <= leave else math.inf
