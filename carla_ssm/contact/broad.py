"""The broad phase: rectangles around where actors can be, filed in a grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import allocating_subroutine, inlined, subroutine
from carla_ssm.motion.forecast.sweeps import NOWHERE, Rectangle, rectangle, union

SMALLEST_CELL = 40.0  # m


class Cells(NamedTuple):
    west: float
    south: float
    size: float  # m
    columns: int
    rows: int
    starts: NDArray[np.int64]  # Cell c holds members[starts[c]:starts[c + 1]].
    members: NDArray[np.int64]


@inlined
def span(cells: Cells, bounds: Rectangle) -> tuple[range, range]:
    """The columns and rows that a rectangle touches."""
    west, south, east, north = bounds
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


@allocating_subroutine
def file_in_cells(bounds: NDArray[np.float64], most_cells: int) -> Cells:
    """File rectangles (n, 4). With one cell, as suits a single query, this is a plain list."""
    extent = NOWHERE
    for each in bounds:
        extent = union(extent, rectangle(each))
    width, height = max(extent[2] - extent[0], 1.0), max(extent[3] - extent[1], 1.0)
    size = max(SMALLEST_CELL, math.sqrt(width * height / most_cells), max(width, height) / most_cells)
    columns, rows = math.ceil(width / size), math.ceil(height / size)
    starts = np.empty(columns * rows + 2, np.int64)
    cells = Cells(extent[0], extent[1], size, columns, rows, starts, starts)
    cells = Cells(extent[0], extent[1], size, columns, rows, starts, np.empty(_count(cells, bounds), np.int64))
    _fill(cells, bounds)
    return cells


@subroutine
def _count(cells: Cells, bounds: NDArray[np.float64]) -> int:
    """Leaves each cell's start in the entry after its own, for `_fill` to advance. Returns the total."""
    for cell in range(len(cells.starts)):
        cells.starts[cell] = 0
    for each in bounds:
        columns, rows = span(cells, rectangle(each))
        for row in rows:
            for column in columns:
                cells.starts[row * cells.columns + column + 2] += 1
    for cell in range(1, len(cells.starts)):
        cells.starts[cell] += cells.starts[cell - 1]
    return int(cells.starts[-1])


@subroutine
def _fill(cells: Cells, bounds: NDArray[np.float64]) -> None:
    for index in range(len(bounds)):
        columns, rows = span(cells, rectangle(bounds[index]))
        for row in rows:
            for column in columns:
                slot = row * cells.columns + column + 1
                cells.members[cells.starts[slot]] = index
                cells.starts[slot] += 1


@inlined
def members_in(cells: Cells, columns: range, row: int) -> range:
    """The places in `cells.members` of one row's run of cells. A rectangle appears once for each cell it touches."""
    return range(cells.starts[row * cells.columns + columns.start], cells.starts[row * cells.columns + columns.stop])
