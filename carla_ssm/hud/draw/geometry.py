"""Boxes on the screen, and the outlines of things."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Points = NDArray[np.float64]  # (..., 2) on the screen or the ground, (..., 3) in the world


class Area(NamedTuple):
    """A part of the screen, with y down."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2

    def inset(self, margin: float) -> "Area":
        return Area(self.left + margin, self.top + margin, self.width - 2 * margin, self.height - 2 * margin)

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom

    def overlap(self, other: "Area") -> "Area | None":
        """The part that they share."""
        left = max(self.left, other.left)
        top = max(self.top, other.top)
        shared = Area(left, top, min(self.right, other.right) - left, min(self.bottom, other.bottom) - top)
        return shared if shared.width >= 0 and shared.height >= 0 and not math.isnan(sum(other)) else None

    def holds_each(self, points: Points, margin: Points | float = 0.0) -> NDArray[np.bool_]:
        across, down = abs(points - self.centre).T
        return np.asarray((across < self.width / 2 + margin) & (down < self.height / 2 + margin))


def arc(x: float, y: float, radius: float, start: float = 0.0, end: float = math.tau, count: int = 40) -> Points:
    angles = start + np.arange(count) * ((end - start) / max(count - 1, 1))
    return np.asarray((complex(x, y) + radius * np.exp(1j * angles)).view(float).reshape(-1, 2))


_QUARTERS = np.array([arc(0, 0, 1, turn * math.pi / 2, (turn + 1) * math.pi / 2, 6) for turn in range(4)])
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)], float)

# Outlines in an actor's own frame, as shares of its length and width.
BOX = _CORNERS / 2
AXLE = np.array([(0, 0.5), (0, -0.5)])
_CAR_SIDE = np.array([(0.5, 0.22), (0.48, 0.38), (0.44, 0.47), (0.38, 0.5), (-0.43, 0.5), (-0.48, 0.44), (-0.5, 0.3)])
CAR = np.concatenate([_CAR_SIDE, _CAR_SIDE[::-1] * (1, -1)])
WINDSCREEN = np.array([(0.27, 0), (0.22, 0.39), (0.08, 0.33), (0.1, 0), (0.08, -0.33), (0.22, -0.39)])
REAR_WINDOW = np.array([(-0.26, 0), (-0.25, 0.31), (-0.34, 0.35), (-0.37, 0), (-0.34, -0.35), (-0.25, -0.31)])
BICYCLE = np.array([(0.5, 0), (0.1, 0.5), (-0.4, 0.35), (-0.5, 0), (-0.4, -0.35), (0.1, -0.5)])
DISC = arc(0, 0, 0.5, count=33)[:-1]


def rounded(area: Area, radius: float) -> Points:
    radius = min(radius, area.width / 2, area.height / 2)
    centres = area.centre + _CORNERS * (area.width / 2 - radius, area.height / 2 - radius)
    return np.asarray((centres[:, None] + radius * _QUARTERS).reshape(-1, 2))


def place(outline: Points, rows: NDArray[np.void], least: float = 0.0) -> Points:
    """(actors, corners, 3): the outline at each actor's size and pose, and at least `least` [m] across."""
    ahead = np.maximum(rows["length"], least)[:, None] * outline[:, 0]
    left = np.maximum(rows["width"], least)[:, None] * outline[:, 1]
    cos = np.cos(rows["heading"])[:, None]
    sin = np.sin(rows["heading"])[:, None]
    points = np.empty((*ahead.shape, 3))
    points[..., 0] = rows["x"][:, None] + ahead * cos - left * sin
    points[..., 1] = rows["y"][:, None] + ahead * sin + left * cos
    points[..., 2] = rows["z"][:, None]
    return points


def count_up(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """From 0 up to each of the counts in turn: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def discs(rows: NDArray[np.void]) -> NDArray[np.void]:
    """A row for each circle of these actors' shapes."""
    counts = rows["circles"].astype(int)
    each = np.repeat(rows, counts)
    order = count_up(counts)
    ahead = (order / np.maximum(each["circles"] - 1.0, 1) - 0.5) * (each["length"] - each["width"])
    each["x"] += ahead * np.cos(each["heading"])
    each["y"] += ahead * np.sin(each["heading"])
    each["length"] = each["width"]
    return each


def footprint(row: NDArray[np.void]) -> Points:
    """(parts, corners, 3): the shape that the contact test uses for one actor."""
    return place(DISC, discs(row)) if row["circles"][0] else place(BOX, row)


def among(ids: NDArray[Any], wanted: ArrayLike) -> NDArray[np.bool_]:
    """`np.isin`, in a tenth of its time for the few ids of a picture."""
    return np.asarray((ids[:, None] == np.asarray(wanted)).any(axis=1))


def positions(rows: NDArray[np.void]) -> Points:
    points = np.empty((*rows.shape, 3))
    points[..., 0] = rows["x"]
    points[..., 1] = rows["y"]
    points[..., 2] = rows["z"]
    return points
