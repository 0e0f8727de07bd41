"""Arrays as CSV text, through Arrow. Python's own formatting would cost more than assessing the risk does."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from carla_ssm.risk.rows import NOBODY

_LARGEST = 9e18  # of a number times its scale. Beyond it, a number is written as inf
_ROWS_ONLY = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")


class CsvLayout:
    """A table of 8-byte columns: `int` for whole numbers, a count of decimals, or the words that a code stands for.

    NOBODY is written as an empty cell. Arrow's arrays are made from buffers, since `pyarrow.array` imports pandas.
    """

    def __init__(self, **columns: int | type[int] | Sequence[str]) -> None:
        self._scales = {name: 10.0**style for name, style in columns.items() if isinstance(style, int)}
        self._words = {name: _strings(style) for name, style in columns.items() if isinstance(style, Sequence)}
        self.names = tuple(columns)
        self.worded = tuple(self._words)
        self.dtype = np.dtype([(name, "f8" if name in self._scales else "i8") for name in columns])

    def format(self, rows: NDArray[np.void]) -> bytes:
        reals = np.array([rows[name] for name in self._scales])
        rounded = _rounded(reals, np.array(list(self._scales.values()))[:, None])
        columns = {name: _array(pa.float64(), cells) for name, cells in zip(self._scales, rounded, strict=True)}
        arrays = [columns[name] if name in columns else self._coded(name, rows[name].copy()) for name in self.names]
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.record_batch(arrays, names=self.names), text, _ROWS_ONLY)
        return bytes(text.getvalue())

    def _coded(self, name: str, cells: NDArray[np.int64]) -> pa.Array:
        codes = _array(pa.int64(), cells, pa.py_buffer(np.packbits(cells != NOBODY, bitorder="little")))
        return pa.DictionaryArray.from_arrays(codes, self._words[name]) if name in self._words else codes


def _rounded(values: NDArray[np.float64], scales: NDArray[np.float64]) -> NDArray[np.float64]:
    """No column has a use for -inf, and a spreadsheet would take it for a formula."""
    with np.errstate(all="ignore"):
        scaled = np.floor(values * scales + 0.5)
    return np.where(scaled > -_LARGEST, np.where(scaled < _LARGEST, scaled / scales, np.inf), np.nan)


def _array(kind: pa.DataType, cells: NDArray[np.generic], is_filled: pa.Buffer | None = None) -> pa.Array:
    return pa.Array.from_buffers(kind, len(cells), [is_filled, pa.py_buffer(cells)])


def _strings(words: Sequence[str]) -> pa.Array:
    offsets = np.cumsum([0, *map(len, words)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(words), pa.py_buffer(offsets), pa.py_buffer("".join(words).encode("ascii")))
