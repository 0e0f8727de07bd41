"""Arrays as CSV text. Python's own formatting would cost more than assessing the risk does."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import allocating_kernel, inlined
from carla_ssm.risk.rows import NOBODY

_WHOLE = -1  # A style of 0 or more is a float's decimals; one below this is a word, counted from -2 - style.
_WIDEST = 28  # bytes in a cell, with its comma
_NAN = 0
_INF = 1
_COMMA, _NEWLINE, _MINUS, _POINT, _ZERO = b",\n-.0"
_Bytes = NDArray[np.uint8]


class CsvLayout:
    """A table of 8-byte columns: `int` for whole numbers, a count of decimals, or the words that a code stands for.

    NOBODY is written as an empty cell.
    """

    def __init__(self, **columns: int | type[int] | Sequence[str]) -> None:
        words = ["nan", "inf"]
        styles = []
        for style in columns.values():
            if isinstance(style, Sequence):
                styles.append(-2 - len(words))
                words += style
            else:
                styles.append(style if isinstance(style, int) else _WHOLE)
        self._styles = np.array(styles, np.int64)
        self._words = np.array(words, f"S{_WIDEST}").view(np.uint8).reshape(len(words), -1)
        self.names = tuple(columns)
        self.worded = tuple(name for name, style in zip(columns, styles, strict=True) if style < _WHOLE)
        self.dtype = np.dtype(
            [(name, "f8" if style >= 0 else "i8") for name, style in zip(columns, styles, strict=True)]
        )

    def format(self, rows: NDArray[np.void]) -> bytes:
        cells = rows.view(np.float64).reshape(len(rows), len(self.names))
        return bytes(_format(cells, cells.view(np.int64), self._styles, self._words).data)


@allocating_kernel
def _format(floats: NDArray[np.float64], wholes: NDArray[np.int64], styles: NDArray[np.int64], words: _Bytes) -> _Bytes:
    text = np.empty(floats.size * _WIDEST, np.uint8)
    end = 0
    scales = 10.0 ** np.maximum(styles, 0)
    for row in range(len(floats)):
        for column, style in enumerate(styles):
            scaled = floats[row, column] * scales[column] if style >= 0 else 0.0
            whole = wholes[row, column]
            if style < _WHOLE:
                end = _put_word(text, end, words, whole - 2 - style)
            elif style == _WHOLE:
                end = end if whole == NOBODY else _put_number(text, end, whole, 0)
            elif abs(scaled) < 9e18:
                end = _put_number(text, end, math.floor(scaled + 0.5), style)
            else:  # No column has a use for -inf, and a spreadsheet would take it for a formula.
                end = _put_word(text, end, words, _INF if scaled > 0 else _NAN)
            text[end] = _COMMA
            end += 1
        text[end - 1] = _NEWLINE
    return text[:end]


@inlined
def _put_word(text: _Bytes, end: int, words: _Bytes, code: int) -> int:
    for place in range(_WIDEST):
        if words[code, place] == 0:
            break
        text[end + place] = words[code, place]
    return end + place


@inlined
def _put_number(text: _Bytes, end: int, scaled: int, decimals: int) -> int:
    """Write scaled / 10**decimals, without trailing zeros."""
    text[end] = _MINUS
    end += scaled < 0
    rest = np.uint64(abs(scaled))
    ten = np.uint64(10)
    while decimals > 0 and rest % ten == 0:
        rest = rest // ten
        decimals = decimals - 1
    digits = 1
    bound = ten
    while bound <= rest or digits <= decimals:
        digits = digits + 1
        bound = bound * ten
    end += digits + (decimals > 0)
    place = end
    for digit in range(digits):
        if digit == decimals > 0:
            place -= 1
            text[place] = _POINT
        place -= 1
        text[place] = rest % ten + np.uint64(_ZERO)
        rest = rest // ten
    return end
