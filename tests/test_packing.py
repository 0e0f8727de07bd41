"""Packing rows with `struct`, against NumPy's own reading of them."""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.packing import dtype_of, named, struct_of, unpacked


class Sample(NamedTuple):
    is_set: bool
    value: float
    count: int
    is_last: bool


SAMPLES = [Sample(True, -math.inf, -(2**63), False), Sample(False, 0.1, 2**63 - 1, True)]


def test_padded_rows_come_back_with_their_names_and_types():
    rows = np.array(SAMPLES, dtype_of(Sample))
    assert rows.itemsize == 32
    assert repr(named(Sample, rows)) == repr(SAMPLES)
    assert named(Sample, rows[:0]) == []


def test_a_nested_row_is_packed_in_its_place():
    dtype = np.dtype([("flag", "?"), ("sample", dtype_of(Sample)), ("after", "f8")], align=True)
    rows = np.frombuffer(struct_of(dtype).pack(True, *SAMPLES[1], 2.5), dtype)
    assert rows.tolist() == [(True, SAMPLES[1], 2.5)]
    assert list(unpacked(rows)) == [(True, *SAMPLES[1], 2.5)]
