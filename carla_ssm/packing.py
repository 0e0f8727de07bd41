"""Between rows of a structured array and Python's values. `struct` does that several times as fast as NumPy."""

from collections.abc import Iterator
from functools import cache
from itertools import repeat
from struct import Struct
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Named = TypeVar("Named", bound=tuple[Any, ...])
Byte = Annotated[int, np.uint8]


def dtype_of(kind: type) -> np.dtype[np.void]:
    """For a class whose fields are floats, ints, Bytes and bools. It then tells mypy the fields of a kernel's rows."""
    fields = [(name, np.uint8 if each == Byte else each) for name, each in kind.__annotations__.items()]
    return np.dtype(fields, align=True)


def copy_rows(rows: NDArray[np.void]) -> NDArray[np.void]:
    """As bytes. NumPy copies a structured array field by field, which takes ten times as long."""
    return np.frombuffer(bytearray(rows.tobytes()), rows.dtype)


@cache
def struct_of(dtype: np.dtype[np.void]) -> Struct:
    """It packs one row from its values. Those of a nested row are given in its place."""
    return Struct("=" + _codes(dtype))


def unpacked(rows: NDArray[np.void]) -> Iterator[tuple[Any, ...]]:
    """The values of each row. The array must be contiguous."""
    return struct_of(rows.dtype).iter_unpack(rows)  # type: ignore[arg-type, unused-ignore]


def named(kind: type[Named], rows: NDArray[np.void]) -> list[Named]:
    """Each row as a NamedTuple with the same fields."""
    return list(map(tuple.__new__, repeat(kind), unpacked(rows)))


def _codes(dtype: np.dtype[Any]) -> str:
    if dtype.fields is None:
        return {"f8": "d", "i8": "q", "b1": "?"}[f"{dtype.kind}{dtype.itemsize}"]
    codes = ""
    end = 0
    for kind, offset, *_ in dtype.fields.values():
        codes += "x" * (offset - end) + _codes(kind)
        end = offset + kind.itemsize
    return codes + "x" * (dtype.itemsize - end)
