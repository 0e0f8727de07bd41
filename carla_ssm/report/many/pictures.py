"""Rates and shares by group, and where on each map the conflicts cluster."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from carla_ssm.comparison.comparison import GroupComparison
from carla_ssm.comparison.digest import RunDigest
from carla_ssm.comparison.groups import RunGroup
from carla_ssm.comparison.measures import SHARES
from carla_ssm.report import palette, words
from carla_ssm.report.page import drawing, embedded
from carla_ssm.report.pictures import Points, frame_points
from carla_ssm.report.roads import draw_road
from carla_ssm.road import Road
from carla_ssm.runlog import load_run

RADIUS = 20.0  # m, of a hot spot
_HOT_SPOTS = 3
_MAX_MAPS = 12
_MAX_PANELS = 3
_PIXELS = 400  # across the heat
_WIDTH = 11.0  # inches
_HEAT = ListedColormap(
    np.column_stack([colormaps["YlOrRd"](np.linspace(0.25, 1, 64))[:, :3], np.linspace(0, 1, 64) ** 0.5])
)


class HotSpot(NamedTuple):
    x: float  # m
    y: float
    conflicts: int  # within RADIUS


class HeatMap(NamedTuple):
    site: str
    has_road: bool
    runs: int
    conflicts: int
    hot_spots: list[HotSpot]
    picture: str


def interval_chart(comparison: GroupComparison, measures: Sequence[str], name: str) -> str:
    """Each group's rates or shares, with their intervals."""
    groups = comparison.groups
    rows = -np.arange(len(groups))
    with drawing(_WIDTH, 0.75 + 0.3 * len(groups)) as figure:
        panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
        for axes, measure in zip(panels, measures, strict=True):
            values, lows, highs = np.array([each[:3] for each in comparison.figures(measure)]).T
            reach = min(
                np.fmax.reduce(np.r_[values, highs], initial=0), 4 * np.fmax.reduce(values, initial=0) or np.inf
            )
            axes.hlines(rows, lows, highs, color=palette.OWN, linewidth=5, alpha=0.3)
            axes.plot(values, rows, "o", color=palette.OWN, clip_on=False, zorder=3)
            if measure in SHARES:
                noun = "Trials" if comparison.collection.is_study else "Runs"
                axes.set(title=words.MEASURES[measure].replace("Runs", noun), xlim=(0, 1))
                axes.xaxis.set_major_formatter(PercentFormatter(1))
            else:
                title = f"{words.MEASURES[measure]} per {words.EXPOSURES[comparison.exposure]}"
                axes.set(title=title, xlim=(0, 1.05 * reach or 1))
            axes.set_yticks(rows, [words.shortened(group.name) for group in groups])
            axes.set_ylim(0.4 - len(groups), 0.6)
            axes.grid(axis="x")
        return embedded(figure, "svg", name)


def heat_maps(groups: Sequence[RunGroup]) -> tuple[list[HeatMap], int]:
    """Of the maps with most conflicts, and how many more have any. A few groups get a panel each."""
    sites: dict[tuple[str, bytes], dict[str, list[RunDigest]]] = defaultdict(lambda: defaultdict(list))
    for group in groups:
        for run in group.runs:
            if run.map is not None:
                sites[run.site, run.map][group.name if 1 < len(groups) <= _MAX_PANELS else ""].append(run)
    counts = {site: sum(len(_spots(runs)) for runs in panels.values()) for site, panels in sites.items()}
    busy = sorted((site for site in sites if counts[site]), key=lambda site: -counts[site])
    return [_heat_map(sites[site]) for site in busy[:_MAX_MAPS]], max(len(busy) - _MAX_MAPS, 0)


def hot_spots(points: Points) -> list[HotSpot]:
    """The circles that hold most conflicts, each counted in one alone."""
    found: list[HotSpot] = []
    while len(points) > 1 and len(found) < _HOT_SPOTS:
        tree = KDTree(points)
        inside = tree.query_ball_point(
            points[tree.query_ball_point(points, RADIUS, return_length=True).argmax()], RADIUS
        )
        if len(inside) < 2:
            break
        x, y = points[inside].mean(axis=0).tolist()
        found.append(HotSpot(x, y, len(inside)))
        points = np.delete(points, inside, axis=0)
    return found


def _spots(runs: Sequence[RunDigest]) -> NDArray[np.float64]:
    return np.concatenate([run.spots for run in runs])


def _heat_map(panels: dict[str, list[RunDigest]]) -> HeatMap:
    runs = [run for each in panels.values() for run in each]
    road = load_run(runs[0].folder).road
    points = _spots(runs)[:, :2]
    shown = _extent(points, road)
    margin = RADIUS + 0.06 * np.ptp(shown, axis=0).max()
    size = np.ptp(shown, axis=0) + 2 * margin
    width = _WIDTH / len(panels)
    height = float(np.clip(width * size[1] / size[0], 2.2, 5.5))
    hottest = hot_spots(points)
    with drawing(_WIDTH, height, margins=False) as figure:
        images = []
        for number, (name, members) in enumerate(panels.items()):
            axes = figure.add_axes((number / len(panels), 0, 1 / len(panels) - 0.003 * (len(panels) - 1), 1))
            frame_points(axes, shown, margin, width / height)
            draw_road(axes, road, math.nan)
            images.append(_draw_heat(axes, _spots(members)))
            _label(axes, name, members, hottest)
        peak = max(image.get_clim()[1] for image in images)
        for image in images:  # One scale for all panels.
            image.set_clim(0, peak)
        return HeatMap(
            runs[0].site, road is not None, len(runs), len(points), hottest, embedded(figure, "png", "heat-map")
        )


def _extent(points: Points, road: Road | None) -> Points:
    """The whole map, unless the conflicts would then be a dot on it."""
    if road is None or not len(road.outline):
        return points
    outline = np.column_stack([road.outline["x0"], road.outline["y0"]])
    is_small = np.ptp(outline, axis=0).max() < 3 * (np.ptp(points, axis=0).max() + 2 * RADIUS)
    return np.concatenate([points, outline]) if is_small else points


def _draw_heat(axes: Axes, spots: NDArray[np.float64]) -> AxesImage:
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    pixel = (east - west) / _PIXELS
    bins = (round((north - south) / pixel), _PIXELS)
    counts = np.histogram2d(spots[:, 1], spots[:, 0], bins, [(south, north), (west, east)])[0]
    heat = gaussian_filter(counts, max(RADIUS / 3 / pixel, 4.0), mode="constant")
    image = axes.imshow(heat, _HEAT, origin="lower", extent=(west, east, south, north), aspect="auto", zorder=1)
    is_contact = spots[:, 2] > 0
    axes.plot(*spots[~is_contact, :2].T, ".", color=palette.INK, markersize=2.5, zorder=2)
    axes.plot(*spots[is_contact, :2].T, "x", color=palette.INK, markersize=4.5, markeredgewidth=0.9, zorder=2)
    return image


def _label(axes: Axes, name: str, runs: Sequence[RunDigest], hottest: Sequence[HotSpot]) -> None:
    if name:
        distance = sum(run.counts.kilometres for run in runs)
        text = f"{words.shortened(name)}: {words.count(len(_spots(runs)), 'conflict')} in {distance:,.1f} km"
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        axes.text(0.02, 0.985, text, transform=axes.transAxes, va="top", weight="bold", bbox=backing, zorder=9)
    for letter, spot in zip("ABC", hottest, strict=False):
        axes.add_patch(Circle((spot.x, spot.y), RADIUS, fill=False, color=palette.INK, linewidth=0.6, zorder=3))
        axes.text(spot.x + 0.8 * RADIUS, spot.y + 0.8 * RADIUS, letter, weight="bold", clip_on=True, zorder=4)
