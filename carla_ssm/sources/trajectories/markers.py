"""Columns that look like several actors, but are several points of one body."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.cells import BadCell, decimal_mark, to_numbers
from carla_ssm.sources.trajectories.classes import class_in
from carla_ssm.sources.trajectories.columns import FIELDS, Group, recognise
from carla_ssm.sources.trajectories.table import Table

_ROWS = 2000  # that are looked at
_MOST_GROUPS = 20
_WIDTH = 2.2  # m
_LENGTH = 5.0  # m. Two cars that stay closer would touch
_LENGTH_WITH_ID = 13.0  # m, where an id says that each row is one body
_RIGID = 0.3  # m by which the distance between two points of one body may seem to vary


def refuse_marker_points(table: Table, groups: Sequence[Group]) -> None:
    """Two that keep their distance, and stay within one vehicle's outline, would read as a collision."""
    unnamed = [group for group in groups if not group.columns.keys() & {"id", "kind"} and not class_in(group.actor)]
    if len(groups) < 2 or not unnamed:
        return
    head = list(itertools.islice(table.rows, _ROWS))
    table.rows = itertools.chain(head, table.rows)
    named = recognise(table.header).get("id")
    rows = [cells for _, cells in head if named is None or cells[named.index] == head[0][1][named.index]]
    try:
        tracks = [(group, _track(rows, group, table.separator)) for group in groups[:_MOST_GROUPS]]
    except BadCell:  # Reading the rows says which.
        return
    for (one, own), (other, others) in itertools.combinations(tracks, 2):
        if (one in unnamed or other in unnamed) and _is_one_body(own, others, _LENGTH_WITH_ID if named else _LENGTH):
            x, y = (table.header[one.columns[axis].index] for axis in "xy")
            raise InputError(
                f"{table.path}: {x!r} and {table.header[other.columns['x'].index]!r} seem to be points of one body, "
                f"not two actors. Name the columns of its centre, as in --column x={x} --column y={y}"
            )


def _track(rows: list[list[str]], group: Group, separator: str) -> NDArray[np.complex128]:
    columns = (group.columns["x"], group.columns["y"])
    cells = [[row[column.index] for row in rows] for column in columns]
    mark = decimal_mark(itertools.chain(*cells), separator)
    x, y = (
        to_numbers(own, mark) * FIELDS["x"].units.get(each.unit, 1.0) for own, each in zip(cells, columns, strict=True)
    )
    return np.asarray(x + 1j * y)


def _is_one_body(own: NDArray[np.complex128], others: NDArray[np.complex128], length: float) -> bool:
    known = np.isfinite(own + others)
    own = own[known]
    apart = others[known] - own
    if len(apart) < 2 or not apart.any() or np.ptp(np.abs(apart)) > _RIGID:
        return False
    moved = np.flatnonzero(np.abs(own - own[0]) > 1.0)
    if not len(moved):
        return bool(abs(apart[0]) < _WIDTH)
    local = apart[0] * np.exp(-1j * np.angle(own[moved[0]] - own[0]))
    return bool(abs(local.real) < length and abs(local.imag) < _WIDTH)
