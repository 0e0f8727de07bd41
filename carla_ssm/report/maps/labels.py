"""Road and lane numbers, placed where there is room. A label is a stack of rows of text across its road."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely

from carla_ssm.road import Lane, Road

ROW_HEIGHT = 15.0  # pixels
CHARACTER_WIDTH = 7.5  # pixels
REPEAT = 600.0  # pixels between the labels of one road
SHORTEST_ROAD = 12.0  # pixels
JUNCTION_SCALE = 12.0  # pixels to the metre, from which the roads inside junctions are labelled
SHARES = (0.5, 0.35, 0.65, 0.2, 0.8, 0.08, 0.92)  # of a stretch of road, at which a label is tried

Bounds = tuple[float, float, float, float]  # m: west, south, east, north


class TextRow(NamedTuple):
    text: str
    position: complex  # m
    angle: float  # rad, such that the text is never upside down
    runs_with_s: bool | None  # None for the road's own row


class Labels:
    def __init__(self, road: Road, bounds: Bounds, scale: float) -> None:
        """`scale` is in pixels to the metre."""
        self.rows: list[TextRow] = []
        self.left_out = 0  # roads in the picture that have no label
        self._bounds = bounds
        self._scale = scale
        self._frame = shapely.box(*bounds)
        self._taken: dict[tuple[int, int], list[Any]] = defaultdict(list)  # by square of REPEAT pixels
        by_road: dict[int, list[Lane]] = defaultdict(list)
        for lane in road.lanes_within(*bounds):
            if lane.is_driving and (scale >= JUNCTION_SCALE or not lane.junction):
                by_road[lane.road_id].append(lane)
        for lanes in sorted(
            by_road.values(), key=lambda lanes: (lanes[0].junction, sum(each.length for each in lanes))
        ):
            self._label_road(lanes)

    def _label_road(self, lanes: list[Lane]) -> None:
        """Short roads go first, as they have the least choice."""
        visible = self._visible_s(lanes)
        if len(visible) == 0:
            return
        pixels = len(visible) * self._scale
        placed = False
        for stretch in np.array_split(visible, math.ceil(pixels / REPEAT)) if pixels > SHORTEST_ROAD else ():
            candidates = (self._rows_at(lanes, _round_station(stretch, share)) for share in SHARES)
            placed |= any(self._try(rows) for rows in candidates)
        self.left_out += not placed

    def _visible_s(self, lanes: list[Lane]) -> Any:
        """Each whole metre of the road that is in the picture."""
        west, south, east, north = self._bounds
        x, y, s = (np.concatenate([lane.waypoints[name] for lane in lanes]) for name in "xys")
        return np.unique(np.floor(s[(x > west) & (x < east) & (y > south) & (y < north)]))

    def _rows_at(self, lanes: list[Lane], s: float) -> list[TextRow]:
        across = list(_cross_section(lanes, s))
        if not across:
            return []
        first, waypoint = across[0]
        along = np.exp(1j * waypoint["heading"]) * (1 if first.runs_with_s else -1)
        angle = math.atan2(along.imag, along.real) if along.real >= 0 else math.atan2(-along.imag, -along.real)
        positions = np.array([complex(each["x"], each["y"]) for _, each in across])
        offsets = _spread(((positions - positions[0]) / along).imag, ROW_HEIGHT / self._scale)
        rows = []
        for (lane, _), offset in zip(across, offsets, strict=True):
            number = f"{lane.lane_id}".replace("-", "−")
            if lane.junction:
                number = f"{lane.road_id}/{number}"
            text = f"{number} ▶" if lane.runs_with_s == (along.real >= 0) else f"◀ {number}"
            rows.append(TextRow(text, positions[0] + 1j * offset * along, angle, lane.runs_with_s))
        if first.junction:
            return rows
        beside = offsets[-1] + max(1.2 * ROW_HEIGHT / self._scale, 3.0)
        return [*rows, TextRow(f"road {first.road_id}, s {s:g}", positions[0] + 1j * beside * along, angle, None)]

    def _try(self, rows: list[TextRow]) -> bool:
        """Place the rows if they are in the picture and clear of the others."""
        if not rows:
            return False
        area = shapely.union_all([self._box(row) for row in rows])
        square = rows[0].position * self._scale / REPEAT
        column = math.floor(square.real)
        line = math.floor(square.imag)
        around = product(range(column - 1, column + 2), range(line - 1, line + 2))
        if not self._frame.contains(area) or any(area.intersects(self._taken[each]).any() for each in around):
            return False
        self._taken[column, line].append(area)
        self.rows += rows
        return True

    def _box(self, row: TextRow) -> Any:
        half = np.exp(1j * row.angle) * (len(row.text) + 1) * CHARACTER_WIDTH / 2 / self._scale
        ends = [(end.real, end.imag) for end in (row.position - half, row.position + half)]
        return shapely.LineString(ends).buffer(ROW_HEIGHT / 2 / self._scale, cap_style="flat")


def _round_station(stretch: Any, share: float) -> float:
    """The roundest s that is near this share of the stretch."""
    s = float(stretch[int(share * len(stretch))])
    step = 10 ** math.floor(math.log10(max(len(stretch) / 5, 1)))
    return float(round(s / step) * step)


def _cross_section(lanes: list[Lane], s: float) -> Iterator[tuple[Lane, np.void]]:
    """The lanes of one section from right to left, each with its waypoint at `s`."""
    section = None
    for lane in lanes:
        stations = lane.waypoints["s"]
        if min(stations[[0, -1]]) <= s <= max(stations[[0, -1]]) and section in (None, lane.section):
            section = lane.section
            waypoint = lane.waypoints[abs(stations - s).argmin()]
            if waypoint["width"] > 1:
                yield lane, waypoint


def _spread(offsets: Any, least: float) -> Any:
    """Rising offsets, moved apart about their middle where they are closer than `least`."""
    spread = np.concatenate([[0], np.cumsum(np.maximum(np.diff(offsets), least))])
    return spread + offsets.mean() - spread.mean()
