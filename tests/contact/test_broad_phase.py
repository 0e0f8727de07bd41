"""The cheap tests that spare a search must never rule out what the search would find."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from carla_ssm.jit import kernel
from carla_ssm.motion.forecast.path_points import path_point
from carla_ssm.motion.solvers.culling import _on_arc
from carla_ssm.road.lookup import buckets
from carla_ssm.road.tables import ROW_STRIDE


@kernel
def around_arc(heading, curvature, start, end):
    return _on_arc(path_point(0.0, 0.0, heading, 0.0), curvature, 0.0, (start, end))


@kernel
def run_of_buckets(grid, column, last_column, row):
    return buckets(grid, column, last_column, row)


@settings(max_examples=500)
@given(st.floats(-4, 4), st.floats(-0.5, 0.5), st.floats(-200, 200), st.floats(-200, 200))
@example(1.0, 0.0, 0.0, 150.0)
@example(0.8, 0.1, 0.0, 10 * np.pi)
@example(0.8, -0.1, 0.0, -20 * np.pi)
def test_the_rectangle_around_an_arc_holds_all_of_it(heading, curvature, start, end):
    west, south, east, north = around_arc(heading, curvature, start, end)
    distances = np.linspace(start, end, 2001)
    turns = curvature * distances
    points = distances * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (heading + turns / 2))
    assert west <= points.real.min() <= points.real.max() <= east
    assert south <= points.imag.min() <= points.imag.max() <= north
    assert max(east - west, north - south) <= 1.2 * abs(end - start) + 0.11


@pytest.mark.parametrize("row", [-3, 0, 5])
@pytest.mark.parametrize(("first", "last"), [(0, 0), (-2, 3), (-40, 9)])
def test_runs_of_buckets_cover_each_cell_once_where_the_table_wraps(first, last, row):
    size = 16
    grid = (np.arange(size + 1, dtype=np.int32), np.zeros(size, np.int32))  # A slot for each bucket
    slots = []
    column = first
    while column <= last:
        start, end, column = run_of_buckets(grid, column, last, row)
        slots += range(start, end)
    assert slots == [(each + ROW_STRIDE * row) % size for each in range(first, last + 1)]
