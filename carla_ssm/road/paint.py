"""Stop lines and pedestrian crossings as every picture draws them: as flat quadrilaterals, anticlockwise from above."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from carla_ssm.road.road import Road
from carla_ssm.road.signals import StopLine

Points = NDArray[np.float64]

LINE_DEPTH = 0.45  # m
STRIPE = 0.5  # m, of a crossing's stripes and of the gaps between them
LONGEST_CROSSING = 100.0  # m
_CORNERS = np.array([-1 - 0.5j, -0.5j, 0.5j, -1 + 0.5j])  # along and across


def line_quad(line: StopLine, depth: float = LINE_DEPTH) -> Points:
    """(4, 3). It ends at the line."""
    corners = complex(line.x, line.y) + (depth * _CORNERS.real + 1j * line.width * _CORNERS.imag) * np.exp(
        1j * line.heading
    )
    return np.column_stack([corners.real, corners.imag, np.full(4, line.z)])


def paint_near(road: Road, x: float, y: float, reach: float) -> Points:
    """(quads, 4, 3) within reach [m] of a point."""
    quads = _paint(road)
    return np.asarray(quads[np.hypot(quads[:, 0, 0] - x, quads[:, 0, 1] - y) < reach])


@lru_cache(maxsize=2)
def _paint(road: Road) -> Points:
    lines = [line_quad(governed.line) for governed in road.right_of_way.lines]
    stripes = [stripe for corners in road.furniture.crossings for stripe in _stripes(np.array(corners))]
    return np.reshape([*lines, *stripes], (-1, 4, 3))


def _stripes(corners: Points) -> Iterator[Points]:
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.multipoints(corners[:, :2])))
    if len(box) < 4:
        return
    first, second, third = box[:3] @ (1, 1j)
    across, along = sorted((second - first, third - second), key=abs)
    if abs(along) > LONGEST_CROSSING:
        return
    direction = along / abs(along)
    count = int((abs(along) + STRIPE) // (2 * STRIPE))
    for middle in (first + third) / 2 + direction * 2 * STRIPE * (np.arange(count) - (count - 1) / 2):
        quad = middle + direction * (STRIPE * (_CORNERS.real + 0.5) + 1j * abs(across) * _CORNERS.imag)
        yield np.column_stack([quad.real, quad.imag, np.full(4, corners[0, 2])])
