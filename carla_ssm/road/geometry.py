"""The road as every picture draws it: lanes' borders, painted lines, kerbs, and the pavement of junctions."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road.build.junctions import junction_patches
from carla_ssm.road.build.patches import Patch, lane_patches
from carla_ssm.road.road import Road
from carla_ssm.road.tables import Network

Points = NDArray[np.float64]

SIDES = {"left": 1.0, "right": -1.0}
DASH = 3.0  # m
DASH_PERIOD = 9.0  # m
DOUBLE_LINE = 0.14  # m from a border to each line of a pair
NARROWEST = 0.05  # m. A narrower lane is not drawn
WIDEST_CORNER = 15.0  # m by which a junction's pavement may reach beyond its lanes


class Stripe(NamedTuple):
    """A line that is painted along one border of some lanes."""

    lanes: NDArray[np.bool_]  # which of those that were asked about
    outwards: float  # m from the border
    is_dashed: bool


def border(waypoints: NDArray[np.void], side: str, outwards: Points | float = 0.0, lift: float = 0.0) -> Points:
    """(waypoints, 3): on the lane's border, moved away from the lane and up [m]."""
    points = np.empty((len(waypoints), 3))
    points[:, 0] = waypoints[f"{side}_x"] - SIDES[side] * outwards * waypoints["sin"]
    points[:, 1] = waypoints[f"{side}_y"] + SIDES[side] * outwards * waypoints["cos"]
    points[:, 2] = waypoints["z"] + lift
    return points


def ring(waypoints: NDArray[np.void]) -> Points:
    """(2 · waypoints, 2): around a stretch of lane, anticlockwise."""
    return np.concatenate([border(waypoints, "right"), border(waypoints, "left")[::-1]])[:, :2]


def thinned(waypoints: NDArray[np.void], stride: int) -> NDArray[np.void]:
    """One in so many, and the last."""
    return waypoints.take([*range(0, len(waypoints) - 1, stride), -1])


def stripes(network: Network, indices: NDArray[np.int64], side: str) -> Iterator[Stripe]:
    """The paint on one side of these lanes. A line between two driving lanes belongs to the first of them."""
    lanes = network.lanes[indices]
    neighbours = lanes[side]
    is_shared = (neighbours >= 0) & (neighbours < indices) & network.lanes["is_driving"][neighbours]
    is_marked = lanes["is_driving"] & (lanes["junction"] < 0) & ~is_shared
    names = lanes[f"{side}_marking"]
    for name in set(names[is_marked].tolist()):
        marked = is_marked & (names == name)
        if b"Solid" in name:
            for outwards in (0.0,) if name == b"Solid" else (-DOUBLE_LINE, DOUBLE_LINE):
                yield Stripe(marked, outwards, is_dashed=False)
        elif b"Broken" in name or name == b"BottsDots":
            yield Stripe(marked, 0.0, is_dashed=True)


def kerb_ends(pieces: NDArray[np.void]) -> Points:
    """(pieces, 2, 2): the two ends of each of these pieces of `Road.outline`."""
    return np.column_stack([pieces[name] for name in ("x0", "y0", "x1", "y1")]).reshape(-1, 2, 2)


def junction_paving(road: Road, west: float, south: float, east: float, north: float) -> list[Patch]:
    """The corners and the gaps of every junction that may reach into a rectangle."""
    near = road.lane_indices_within(
        west - WIDEST_CORNER, south - WIDEST_CORNER, east + WIDEST_CORNER, north + WIDEST_CORNER
    )
    junctions = set(road.tables.network.lanes["junction"][near].tolist()) - {-1}
    return [patch for junction in sorted(junctions) for patch in _paving(road, junction)]


@lru_cache(maxsize=128)
def _paving(road: Road, junction: int) -> list[Patch]:
    network = road.tables.network
    members = np.flatnonzero(network.lanes["junction"] == junction).tolist()
    paved = {lane: list(lane_patches(network, lane)) for lane in members if network.lanes["is_paved"][lane]}
    return [patch for patch in junction_patches(network, members, paved) if not patch.polygon.is_empty]
