"""The broad phase: rectangles around where actors can be, filed in a grid. Each is (west, south, east, north)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, allocating_kernel, inlined, kernel
from carla_ssm.motion.forecast import motion_at

SLICES = 6  # of the horizon, each with its own rectangle
SMALLEST_CELL = 40.0  # m
Rectangle = tuple[float, float, float, float]


class Cells(NamedTuple):
    west: float
    south: float
    size: float  # m
    columns: int
    rows: int
    starts: NDArray[np.int64]  # Cell c holds members[starts[c]:starts[c + 1]].
    members: NDArray[np.int64]


@inlined
def swept(segment: Record, reach: float, start: float, end: float) -> Rectangle:
    """A path strays from its chord by at most acceleration · duration² / 8."""
    first, last = motion_at(segment, start), motion_at(segment, end)
    margin = reach + 1e-5 + (end - start) * min(segment.most_accel * (end - start) / 8, segment.most_speed / 2)
    west, east = min(first.x, last.x) - margin, max(first.x, last.x) + margin
    return west, min(first.y, last.y) - margin, east, max(first.y, last.y) + margin


@inlined
def _include(bounds: NDArray[np.float64], rectangle: Rectangle) -> None:
    bounds[0], bounds[1] = min(bounds[0], rectangle[0]), min(bounds[1], rectangle[1])
    bounds[2], bounds[3] = max(bounds[2], rectangle[2]), max(bounds[3], rectangle[3])


@inlined
def overlap(one: NDArray[np.float64], two: NDArray[np.float64]) -> bool:
    return bool((one[0] <= two[2]) & (two[0] <= one[2]) & (one[1] <= two[3]) & (two[1] <= one[3]))


@kernel
def sweep_bounds(segments: Rows, tracks: Rows, whole: NDArray[np.float64], sliced: NDArray[np.float64]) -> None:
    """Fill whole (tracks, 4) and sliced (tracks, SLICES, 4). An unreadable track's rectangles are empty."""
    for row in range(len(tracks)):
        track = tracks[row]
        whole[row, 0], whole[row, 1], whole[row, 2], whole[row, 3] = math.inf, math.inf, -math.inf, -math.inf
        index = track.first
        for part in range(SLICES if track.end > track.first else 0):
            bounds, length = sliced[row, part], segments[track.end - 1].end / SLICES
            bounds[0], bounds[1], bounds[2], bounds[3] = math.inf, math.inf, -math.inf, -math.inf
            while True:
                segment = segments[index]
                _include(
                    bounds,
                    swept(
                        segment, track.reach, max(segment.start, part * length), min(segment.end, (part + 1) * length)
                    ),
                )
                if segment.end >= (part + 1) * length or index == track.end - 1:
                    break
                index += 1
            _include(whole[row], (bounds[0], bounds[1], bounds[2], bounds[3]))


@inlined
def span(cells: Cells, west: float, south: float, east: float, north: float) -> tuple[range, range]:
    """The columns and rows that a rectangle touches."""
    if not west <= east:
        return range(0), range(0)
    first_column, last_column = (
        _place(west - cells.west, cells.size, cells.columns),
        _place(east - cells.west, cells.size, cells.columns),
    )
    first_row, last_row = (
        _place(south - cells.south, cells.size, cells.rows),
        _place(north - cells.south, cells.size, cells.rows),
    )
    return range(first_column, last_column + 1), range(first_row, last_row + 1)


@inlined
def _place(distance: float, size: float, count: int) -> int:
    return int(min(max(distance / size, 0.0), count - 1.0))


@allocating_kernel
def file_in_cells(bounds: NDArray[np.float64], most_cells: int) -> Cells:
    """File rectangles (n, 4). With one cell, as suits a single query, this is a plain list."""
    extent = np.empty(4)
    extent[0], extent[1], extent[2], extent[3] = math.inf, math.inf, -math.inf, -math.inf
    for each in bounds:
        _include(extent, (each[0], each[1], each[2], each[3]))
    width, height = max(extent[2] - extent[0], 1.0), max(extent[3] - extent[1], 1.0)
    size = max(SMALLEST_CELL, math.sqrt(width * height / most_cells), max(width, height) / most_cells)
    columns, rows = math.ceil(width / size), math.ceil(height / size)
    starts = np.empty(columns * rows + 2, np.int64)
    cells = Cells(extent[0], extent[1], size, columns, rows, starts, starts)
    cells = Cells(extent[0], extent[1], size, columns, rows, starts, np.empty(_count(cells, bounds), np.int64))
    _fill(cells, bounds)
    return cells


@kernel
def _count(cells: Cells, bounds: NDArray[np.float64]) -> int:
    """Leaves each cell's start in the entry after its own, for `_fill` to advance. Returns the total."""
    for cell in range(len(cells.starts)):
        cells.starts[cell] = 0
    for each in bounds:
        columns, rows = span(cells, each[0], each[1], each[2], each[3])
        for row in rows:
            for column in columns:
                cells.starts[row * cells.columns + column + 2] += 1
    for cell in range(1, len(cells.starts)):
        cells.starts[cell] += cells.starts[cell - 1]
    return int(cells.starts[-1])


@kernel
def _fill(cells: Cells, bounds: NDArray[np.float64]) -> None:
    for index in range(len(bounds)):
        columns, rows = span(cells, bounds[index, 0], bounds[index, 1], bounds[index, 2], bounds[index, 3])
        for row in rows:
            for column in columns:
                slot = row * cells.columns + column + 1
                cells.members[cells.starts[slot]] = index
                cells.starts[slot] += 1


@inlined
def members_in(cells: Cells, columns: range, row: int) -> range:
    """The places in `cells.members` of one row's run of cells. A rectangle appears once for each cell it touches."""
    return range(cells.starts[row * cells.columns + columns.start], cells.starts[row * cells.columns + columns.stop])
