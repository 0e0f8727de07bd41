"""Polylines as edge pieces, and the lines that bound lanes and carriageways."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from carla_ssm.road.build.progress import BuildProgress
from carla_ssm.road.tables import PIECE, Network

TOLERANCE = 0.0005  # m that a piece may stray from the line it stands for
LONGEST_PIECE = 4.0  # m


def lane_waypoints(network: Network, index: int) -> NDArray[np.void]:
    return network.waypoints[network.lanes["first"][index] : network.lanes["last"][index] + 1]


def border(waypoints: NDArray[np.void], side: str) -> NDArray[np.float64]:
    """(n, 2)"""
    return np.column_stack([waypoints[f"{side}_x"], waypoints[f"{side}_y"]])


def to_pieces(lines: Any, owner: int = -1) -> NDArray[np.void]:
    """Cut shapely lines into pieces, whose z is left for the caller."""
    parts = shapely.get_parts(shapely.segmentize(shapely.simplify(lines, TOLERANCE), LONGEST_PIECE))
    points, line = shapely.get_coordinates(parts, return_index=True)
    starts = np.flatnonzero((line[1:] == line[:-1]) & (np.hypot(*np.diff(points, axis=0).T) > 1e-6))
    pieces = np.zeros(len(starts), PIECE)
    pieces["x0"], pieces["y0"] = points[starts].T
    pieces["x1"], pieces["y1"] = points[starts + 1].T
    pieces["owner"] = owner
    return pieces


def lane_lines(network: Network, progress: BuildProgress) -> NDArray[np.void]:
    """Both lines of each driving lane. There are none inside a junction."""
    lanes = network.lanes
    chosen = np.flatnonzero(lanes["is_driving"] & (lanes["junction"] < 0)).tolist()
    return _join(
        [
            _line(network, index, side, index)
            for index in progress.through(chosen, until=100)
            for side in ("left", "right")
        ]
    )


def carriageway_lines(network: Network) -> NDArray[np.void]:
    lanes = network.lanes
    lines = []
    for index in np.flatnonzero((lanes["carriageway"] >= 0) & (lanes["junction"] < 0)).tolist():
        for side in ("left", "right"):
            neighbour = lanes[side][index]
            owner = lanes["carriageway"][index]
            if neighbour < 0 or lanes["carriageway"][neighbour] != owner:
                lines.append(_line(network, index, side, owner))
    return _join(lines)


def _join(lines: list[NDArray[np.void]]) -> NDArray[np.void]:
    return np.concatenate([np.zeros(0, PIECE), *lines])


def _line(network: Network, lane: int, side: str, owner: int) -> NDArray[np.void]:
    waypoints = lane_waypoints(network, lane)[:: 1 if side == "right" else -1]
    points = border(waypoints, side)
    if np.ptp(points, axis=0).max() < 1e-6:
        return np.zeros(0, PIECE)
    pieces = to_pieces(shapely.linestrings(points), owner)
    lengths = np.hypot(pieces["x1"] - pieces["x0"], pieces["y1"] - pieces["y0"])
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    pieces["z"] = np.interp(np.cumsum(lengths) - lengths / 2, along, waypoints["z"])
    return pieces
