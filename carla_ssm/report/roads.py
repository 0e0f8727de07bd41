"""A map from above, as the ground of a picture."""

import math

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import NDArray

from carla_ssm.report import palette
from carla_ssm.road import Road
from carla_ssm.road.geometry import SIDES, border, junction_paving, kerb_ends, ring, thinned
from carla_ssm.road.paint import paint_near

LEVEL_RANGE = 4.0  # m above or below the picture's level that is drawn
MARGIN = 9.0  # m around the picture
WIDEST_DETAILED = 1500.0  # m. In a wider picture a junction's corners are too small to see


def draw_road(axes: Axes, road: Road | None, level: float = math.nan) -> None:
    """What lies within the axes' limits, near one height, or at every height for nan."""
    if road is None:
        return
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    bounds = (west - MARGIN, south - MARGIN, east + MARGIN, north + MARGIN)
    stride = 1 + int((east - west) / 400)
    surfaces = []
    lines = []
    for lane in road.lanes_within(*bounds):
        if lane.is_paved and _shows(lane.waypoints, bounds, level).any():
            waypoints = thinned(lane.waypoints, stride)
            surfaces.append(ring(waypoints))
            if not lane.junction:
                lines += [border(waypoints, side)[:, :2] for side in SIDES]
    if east - west < WIDEST_DETAILED:
        patches = [patch for patch in junction_paving(road, *bounds) if _is_on(level, patch.waypoints["z"]).any()]
        parts = shapely.get_parts([patch.polygon for patch in patches])
        surfaces += [shapely.get_coordinates(part.exterior) for part in parts]
    weight = min(1.0, max(150 / (east - west), 0.3))
    axes.add_collection(PolyCollection(surfaces, color=palette.ASPHALT, linewidth=0.4, zorder=0), autolim=False)
    axes.add_collection(LineCollection(lines, color="white", linewidth=weight, zorder=0.1), autolim=False)
    paint = paint_near(road, (west + east) / 2, (south + north) / 2, math.hypot(east - west, north - south))
    paint = paint[_is_on(level, paint[:, 0, 2]), :, :2]
    axes.add_collection(PolyCollection(list(paint), color="white", linewidth=0, zorder=0.1), autolim=False)
    kerbs = kerb_ends(road.outline[_shows(road.outline, bounds, level, "0")])
    x, y = np.insert(kerbs, 2, np.nan, axis=1).reshape(-1, 2).T  # One line with gaps makes a smaller file.
    axes.plot(x, y, color=palette.PLAIN, linewidth=weight, zorder=0.2, scalex=False, scaley=False)


def _is_on(level: float, z: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(~(abs(z - level) > LEVEL_RANGE))


def _shows(points: NDArray[np.void], bounds: tuple[float, ...], level: float, suffix: str = "") -> NDArray[np.bool_]:
    west, south, east, north = bounds
    x = points[f"x{suffix}"]
    y = points[f"y{suffix}"]
    return np.asarray((x > west) & (x < east) & (y > south) & (y < north) & _is_on(level, points["z"]))
