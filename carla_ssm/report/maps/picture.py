"""A map with its road and lane numbers and its driving directions."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from carla_ssm.errors import InputError
from carla_ssm.report import palette
from carla_ssm.report.maps.labels import Bounds, Labels, TextRow
from carla_ssm.report.page import drawing
from carla_ssm.report.roads import draw_road
from carla_ssm.report.signals import draw_inventory
from carla_ssm.road import Pose, Road

DPI = 100
SCALE = 4.0  # pixels to the metre, where the picture's size allows
SMALLEST = 1100  # pixels along the longer side
LARGEST = 2600
MARGIN = 80  # pixels for the axes and the title
FORMATS = (".png", ".svg", ".pdf")
DEFAULT_RADIUS = 50.0  # m


def view_bounds(road: Road, pose: Pose | None, road_id: str | None, radius: float | None) -> Bounds:
    """Around a pose, or else one road, or else the whole map."""
    if radius is not None and not 1 <= radius <= 1e6:
        raise InputError(f"--radius must be from 1 to 1,000,000 m, not {radius:g}")
    if pose is not None:
        radius = radius or DEFAULT_RADIUS
        return pose.x - radius, pose.y - radius, pose.x + radius, pose.y + radius
    lanes = road.tables.network.lanes
    if road_id is not None:
        lanes = lanes[lanes["road_id"] == road.road_number(road_id)]
        if len(lanes) == 0:
            raise InputError(f"the map {road.name} has no road {road_id}")
    low = np.array([lanes["west"].min(), lanes["south"].min()])
    high = np.array([lanes["east"].max(), lanes["north"].max()])
    half = (high - low) / 2
    half = np.full(2, radius) if radius else np.maximum(half, half.max() / 6) + 15 + half.max() / 30
    x, y = (low + high) / 2
    return x - half[0], y - half[1], x + half[0], y + half[1]


def draw_map(road: Road, bounds: Bounds, pose: Pose | None, path: Path) -> int:
    """Write the picture. Returns the number of roads in it that had no room for a label."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"the picture's name must end in {', '.join(FORMATS)}, unlike {path}")
    west, south, east, north = bounds
    longer = max(east - west, north - south)
    scale = min(max(SCALE * longer, SMALLEST), LARGEST) / longer
    width = (east - west) * scale + 2 * MARGIN
    height = (north - south) * scale + 2 * MARGIN
    labels = Labels(road, bounds, scale)
    with drawing(width / DPI, height / DPI, margins=False) as figure:
        axes = figure.add_axes((MARGIN / width, MARGIN / height, 1 - 2 * MARGIN / width, 1 - 2 * MARGIN / height))
        axes.set(xlim=(west, east), ylim=(south, north), xlabel="x [m]", ylabel="y [m], which is CARLA's −y")
        axes.ticklabel_format(style="plain")
        axes.set_title(f"{road.name}. Arrows are driving directions: blue lanes run with s, orange lanes against it")
        draw_road(axes, road)
        for row in labels.rows:
            _write(axes, row)
        draw_inventory(axes, road)
        if pose is not None:
            _mark(axes, pose, 30 / scale)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=DPI)
    return labels.left_out


def _write(axes: Axes, row: TextRow) -> None:
    colours = {True: palette.OWN, False: palette.OTHER, None: palette.INK}
    axes.text(
        row.position.real,
        row.position.imag,
        row.text,
        color=colours[row.runs_with_s],
        size=9,
        weight="bold" if row.runs_with_s is None else "normal",
        rotation=math.degrees(row.angle),
        rotation_mode="anchor",
        ha="center",
        va="center",
        bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
    )


def _mark(axes: Axes, pose: Pose, length: float) -> None:
    axes.plot(pose.x, pose.y, "o", color=palette.HELP, markersize=8, zorder=5)
    if not math.isnan(pose.heading):
        tip = pose.x + length * math.cos(pose.heading), pose.y + length * math.sin(pose.heading)
        arrow = {"arrowstyle": "-|>", "color": palette.HELP, "linewidth": 2}
        axes.annotate("", tip, (pose.x, pose.y), arrowprops=arrow, zorder=5)
