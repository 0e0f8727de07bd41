"""A table's rows as blocks of numbers in SI units."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.cells import BadCell, decimal_mark, to_numbers
from carla_ssm.sources.trajectories.columns import FIELDS, QUATERNION, TEXT_FIELDS, Column, Group, key, listed
from carla_ssm.sources.trajectories.registry import ActorRegistry
from carla_ssm.sources.trajectories.table import Row, Table

_MEASURED = (
    "time",
    "frame",
    "x",
    "y",
    "z",
    "heading",
    "speed",
    "vx",
    "vy",
    "accel",
    "yaw_rate",  # known only where the positions were smoothed
    "length",
    "width",
    "height",
    "mass",
)
SAMPLE = np.dtype([(name, "f8") for name in _MEASURED] + [("actor", "i4"), ("case", "i4"), ("line", "i8")])
Samples = NDArray[np.void]
Numbers = NDArray[np.float64]

_CELLS_AT_ONCE = 200_000
_MAX_TIME = 1e10  # s: the year 2286, as a Unix time


def check_columns(table: Table, group: Group, rate: float | None) -> None:
    lacking = [name for name in ("x", "y") if name not in group.columns]
    if lacking and any(key(name).startswith("lat") for name in table.header):
        raise InputError(f"{table.path} seems to hold latitude and longitude: project them to metres, as x and y")
    if "time" not in group.columns and "frame" not in group.columns:
        lacking.append("time")
    if lacking:
        raise InputError(
            f"{table.path} has no column that reads as {' or '.join(lacking)}; it has {listed(table.header)}. "
            f"Name the right one with --column {lacking[0]}=NAME"
        )
    if "time" not in group.columns and rate is None:
        raise InputError(f"{table.path} counts frames but has no time: give the frames per second with --rate")


def take_units_row(table: Table, groups: list[Group]) -> list[Group]:
    """Where the first row holds units instead of numbers, use them."""
    first = next(table.rows, None)
    if first is None:
        return groups
    cells = first[1]
    numeric = [
        cells[column.index] for group in groups for name, column in group.columns.items() if name not in TEXT_FIELDS
    ]
    if any(cell.strip(" +-.,")[:1].isdigit() for cell in numeric) or not any(map(str.strip, numeric)):
        table.rows = itertools.chain([first], table.rows)
        return groups

    def with_unit(name: str, column: Column) -> Column:
        unit = key(cells[column.index])
        return replace(column, unit=column.unit or (unit if unit in FIELDS[name].units else ""))

    return [
        replace(group, columns={name: with_unit(name, column) for name, column in group.columns.items()})
        for group in groups
    ]


def read_samples(
    table: Table, groups: Sequence[Group], registry: ActorRegistry, rate: float | None
) -> Iterator[Samples]:
    block_rows = max(1, _CELLS_AT_ONCE // len(table.header))
    mark = ""
    while rows := list(itertools.islice(table.rows, block_rows)):
        if mark == "":
            indices = {
                column.index for group in groups for name, column in group.columns.items() if name not in TEXT_FIELDS
            }
            cells = {row[index] for _, row in rows[:: 1 + len(rows) // 500] for index in indices}
            mark = decimal_mark(cells, table.separator)  # type: ignore[assignment]
        for group in groups:
            present = _present(rows, group)
            if present:
                samples = _numbers(table, present, group, mark)
                _set_times(table, samples, rate if "time" not in group.columns else None)
                _set_actors(table, samples, present, group, registry)
                yield samples


def _present(rows: list[Row], group: Group) -> list[Row]:
    """An actor with columns of its own is absent where they are empty, as all are in an empty step of SUMO's."""
    x = group.columns["x"].index
    y = group.columns["y"].index
    named = group.columns.get("id")
    if named is None and not group.actor:
        return rows
    return [row for row in rows if row[1][x].strip() or row[1][y].strip() or (named and row[1][named.index].strip())]


def _numbers(table: Table, rows: list[Row], group: Group, mark: str | None) -> Samples:
    samples = np.zeros(len(rows), SAMPLE)
    samples["line"] = [line for line, _ in rows]
    for name in _MEASURED:
        samples[name] = math.nan
    quaternion = {}
    for name, column in group.columns.items():
        if name in TEXT_FIELDS:
            continue
        try:
            values = to_numbers([cells[column.index] for _, cells in rows], mark)
        except BadCell as error:
            raise table.error(rows[error.index][0], f"in column {table.header[column.index]!r}, {error}") from None
        values[np.abs(values) > 1e19] = math.nan
        if name in QUATERNION:
            quaternion[name] = values
            continue
        scale = FIELDS[name].units.get(column.unit, 1.0)
        values *= 2 * scale if name.startswith("half_") else scale
        samples[name.removeprefix("half_")] = values + (math.pi / 2 if column.unit == "compass" else 0.0)
    if quaternion:
        parts = [quaternion.get(name, np.zeros(len(rows))) for name in QUATERNION]
        is_numbered = "qw" in quaternion and key(table.header[group.columns["qw"].index])[-1:].isdigit()
        if is_numbered and np.nansum(parts[0] ** 2) < np.nansum(parts[2] ** 2):  # Only so does the body stand upright.
            parts.insert(0, parts.pop())
        samples["heading"] = _yaw(*parts)
    return samples


def _yaw(w: Numbers, x: Numbers, y: Numbers, z: Numbers) -> Numbers:
    """Where a quaternion turns the x axis to, seen from above. It need not have length 1, and 0 stands for none."""
    ahead = w**2 + x**2 - y**2 - z**2 + 2j * (w * z + x * y)
    return np.where(ahead == 0, math.nan, np.angle(ahead))


def _set_times(table: Table, samples: Samples, rate: float | None) -> None:
    times = samples["time"] if rate is None else samples["frame"] / rate
    for index in np.flatnonzero(~(np.abs(times) < _MAX_TIME))[:1]:
        huge = f"{times[index]:g} is no time in seconds: give its unit, as in --column time=NAME:ms"
        raise table.error(samples["line"][index], "the time is missing" if math.isnan(times[index]) else huge)
    samples["time"] = times.round(6)


def _set_actors(table: Table, samples: Samples, rows: list[Row], group: Group, registry: ActorRegistry) -> None:
    def words(name: str, otherwise: str = "") -> list[str]:
        column = group.columns.get(name)
        return [cells[column.index] for _, cells in rows] if column else [otherwise] * len(rows)

    names = words("id", group.actor or "1")
    if not all(map(str.strip, names)):
        line = next(row[0] for row, name in zip(rows, names, strict=True) if not name.strip())
        raise table.error(line, "the id is missing")
    indices = list(map(registry.index_of, words("case"), names, words("kind", group.actor), words("role")))
    samples["actor"] = indices
    samples["case"] = [registry.entries[index].case for index in indices]
