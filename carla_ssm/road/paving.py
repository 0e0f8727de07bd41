"""For those who draw a map: the pavement of junctions that lies outside their lanes."""

from functools import lru_cache

import numpy as np

from carla_ssm.road.build.junctions import junction_patches
from carla_ssm.road.build.patches import Patch, lane_patches
from carla_ssm.road.road import Road

WIDEST_CORNER = 15.0  # m by which a junction's pavement may reach beyond its lanes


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
