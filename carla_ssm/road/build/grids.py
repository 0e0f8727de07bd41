"""Indexing waypoints and edge pieces by the cells that they come near."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road.tables import CELL, ROW_STRIDE, Edges, Grid

Indices = NDArray[np.int64]
MARGIN = 2.0  # m beside a lane within which the grid still finds it
STRETCH = 40  # waypoints. A lane is listed once per stretch, as it may pass the same cell again on a ramp
BATCH = 2000 * STRETCH  # waypoints that are indexed at a time, to bound the memory


def waypoint_grid(waypoints: NDArray[np.void]) -> Grid:
    is_end = (np.diff(waypoints["lane"], prepend=-1) != 0) | (np.diff(waypoints["lane"], append=-1) != 0)
    chosen = np.flatnonzero(is_end | (np.arange(len(waypoints)) % 4 == 0))
    batches = np.split(chosen, np.searchsorted(chosen, np.arange(BATCH, len(waypoints), BATCH)))
    return _hash_grid(*np.concatenate([_nearest_to_cells(waypoints, batch) for batch in batches], axis=1))


def _nearest_to_cells(waypoints: NDArray[np.void], chosen: Indices) -> Indices:
    """Rows of (waypoint, column, row): for each cell, the nearest waypoint of each stretch of lane that comes near."""
    x = waypoints["x"][chosen]
    y = waypoints["y"][chosen]
    reach = np.minimum(waypoints["width"][chosen], 50) / 2 + MARGIN
    owner, column, row = _cover(x - reach, y - reach, x + reach, y + reach)
    distance = np.hypot(x[owner] - (column + 0.5) * CELL, y[owner] - (row + 0.5) * CELL)
    items = chosen[owner]
    keys = np.stack([column, row, waypoints["lane"][items], items // STRETCH])
    order = np.lexsort((distance, *keys))
    nearest = order[np.concatenate([[True], np.diff(keys[:, order]).any(axis=0)])]
    return np.stack([items[nearest], column[nearest], row[nearest]])


def edge_grid(*parts: NDArray[np.void]) -> Edges:
    pieces = np.concatenate(parts)
    x = np.sort([pieces["x0"], pieces["x1"]], axis=0)
    y = np.sort([pieces["y0"], pieces["y1"]], axis=0)
    return Edges(pieces, _hash_grid(*_cover(x[0], y[0], x[1], y[1])))


def _cover(*bounds: NDArray[np.float64]) -> tuple[Indices, Indices, Indices]:
    """Every cell that each rectangle (west, south, east, north) touches, as (rectangle, column, row)."""
    west, south, east, north = (np.floor(bound / CELL).astype(np.int64) for bound in bounds)
    columns = east - west + 1
    counts = columns * (north - south + 1)
    owner = np.repeat(np.arange(len(counts)), counts)
    offset = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[owner]
    return owner, west[owner] + offset % columns[owner], south[owner] + offset // columns[owner]


def _hash_grid(items: Indices, column: Indices, row: Indices) -> Grid:
    size = 1 << max(14, len(items).bit_length() + 1)
    buckets = (column + ROW_STRIDE * row) & (size - 1)
    starts = np.concatenate([[0], np.cumsum(np.bincount(buckets, minlength=size))])
    return starts.astype(np.int32), items[np.lexsort((items, buckets))].astype(np.int32)
