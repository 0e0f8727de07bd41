"""Time to collision of boxes, row by row, for tables of pairs."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from carla_ssm.contact.batch import BLOCK, FIELDS, SLOTS, Column, solve_rows
from carla_ssm.errors import InputError
from carla_ssm.motion.forecast.segments import SEGMENT, TRACK, Forecast, check_horizon

OPTIONAL = ("accel", "curvature")
CHUNK = 4096  # rows that a thread takes at a time, so that one slow core does not hold up the rest


def time_to_collision(a: Any, b: Any, horizon: float = 10.0, *, threads: int = 1) -> Column:
    """The time [s] until box a[i] touches box b[i]: inf for not within the horizon, nan for an unreadable row.

    `a` and `b` are dicts or DataFrames with x, y, heading, speed, length and width, and optionally accel and curvature.
    A single number stands for a whole column. The work releases the GIL, and can be split over `threads`.
    """
    horizon = check_horizon(horizon)
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    columns = (*(_column(a, "a", name) for name in FIELDS), *(_column(b, "b", name) for name in FIELDS))
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1:
        raise InputError(f"the columns of a and b differ in length: {sorted(lengths)}")
    found = np.empty(lengths.pop() if lengths else 1)
    chunk = CHUNK if threads > 1 else max(len(found), 1)
    starts = iter(range(0, len(found), chunk))

    def solve() -> None:
        block = np.empty(SLOTS * BLOCK)
        pair = Forecast(np.empty(4, SEGMENT), np.empty(2, TRACK))
        for start in starts:
            solve_rows(columns, horizon, (start, min(start + chunk, len(found))), block, pair, found)

    with ThreadPoolExecutor(threads) as pool:
        workers = [pool.submit(solve) for _ in range(threads - 1)]
        solve()
    for worker in workers:
        worker.result()
    return found


def _column(table: Any, side: str, name: str) -> Column:
    try:
        values = table[name]
    except (KeyError, IndexError, TypeError, ValueError):
        if name not in OPTIONAL:
            raise InputError(
                f"{side} has no column {name!r}; it needs x, y, heading, speed, length and width"
            ) from None
        values = 0.0
    try:
        column = np.ascontiguousarray(values, float).view()
    except (TypeError, ValueError) as error:
        raise InputError(f"column {name!r} of {side} must hold numbers: {error}") from None
    if column.ndim != 1:
        raise InputError(f"column {name!r} of {side} must have one dimension, not {column.ndim}")
    column.flags.writeable = False  # As pandas' are: one array type means one compilation.
    return column
