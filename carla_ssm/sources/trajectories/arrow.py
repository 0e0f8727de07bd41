"""Parquet files and DataFrames as tables."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.compute
import pyarrow.parquet

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.table import Row, Table

_ROWS_AT_ONCE = 10_000
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(path: Path, file: Any) -> Table:
    try:
        parquet = pyarrow.parquet.ParquetFile(file)
    except (pyarrow.ArrowException, OSError) as error:
        raise _damaged(path, error) from None
    return _table(path, parquet.schema_arrow.names, parquet.iter_batches(_ROWS_AT_ONCE))


def read_frame(name: Path, frame: Any) -> Table:
    """A pandas DataFrame, whose named index levels count as columns, or anything that Arrow takes for a table."""
    if hasattr(frame, "iloc") and frame.ndim == 2:
        table = _from_pandas(frame)
    else:
        try:
            table = pyarrow.table(frame)
        except (pyarrow.ArrowException, TypeError, ValueError, AttributeError):
            raise InputError(f"the source must be a path or a DataFrame, not a {type(frame).__name__}") from None
    return _table(name, table.column_names, table.to_batches(_ROWS_AT_ONCE))


def _from_pandas(frame: Any) -> Any:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    columns = []
    for _, column in frame.items():
        try:
            columns.append(pyarrow.array(column, from_pandas=True))
        except (pyarrow.ArrowException, OverflowError):  # It mixes numbers and text, say.
            columns.append(pyarrow.array(column.astype(str).where(column.notna(), "")))
    names = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return pyarrow.table(columns, names)


def _table(path: Path, header: list[str], batches: Iterable[Any]) -> Table:
    return Table(path, [name.strip() for name in header], _rows(path, batches), row_word="row")


def _rows(path: Path, batches: Iterable[Any]) -> Iterator[Row]:
    number = 1
    try:
        for batch in batches:
            yield from enumerate(map(list, zip(*map(_cells, batch.columns), strict=True)), number)
            number += batch.num_rows
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(path, error) from None


def _cells(column: Any) -> list[str]:
    """As text, so that all tables take one way in. A number's text reads back exactly."""
    if pyarrow.types.is_timestamp(column.type) or pyarrow.types.is_duration(column.type):
        counts = column.cast(pyarrow.int64()).cast(pyarrow.float64(), safe=False)
        column = pyarrow.compute.divide(counts, _PER_SECOND[column.type.unit])
    if pyarrow.types.is_floating(column.type):
        column = column.cast(pyarrow.float32()) if column.type == pyarrow.float16() else column
        column = pyarrow.compute.if_else(pyarrow.compute.is_nan(column), None, column)
    try:
        cells: list[str] = column.cast(pyarrow.string()).fill_null("").to_pylist()
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):  # Lists, records or raw bytes.
        cells = [f"a value of type {column.type}"] * len(column)
    return cells


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is Parquet, but is cut off or damaged: {error}")
