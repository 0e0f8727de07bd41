"""The frame of a file's world positions, where the map's header has an <offset>."""

import cmath
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carla_ssm.road import Road
from carla_ssm.road.build.elements import top_elements
from carla_ssm.road.build.notes import offset_of
from carla_ssm.scenario.driving.stations import nearest_station, pose_of
from carla_ssm.scenario.openscenario.state import Place

SAMPLES = 20  # of the positions, that are held against the map
CLEARLY = 10.0  # m nearer to the roads


class WorldFrame(NamedTuple):
    """Where the map's origin and its x axis lie in the file's world."""

    origin: complex = 0j
    height: float = 0.0
    turn: float = 0.0  # rad

    def on_map(self, place: Place) -> Place:
        position = (place.position - self.origin) * cmath.rect(1, -self.turn)
        return Place(position, place.z - self.height, place.heading - self.turn)


def world_frame(road: Road, places: Sequence[Place]) -> WorldFrame:
    """esmini moves the map by its offset. Other tools do not, which shows where their positions then miss the roads."""
    moved = _header_frame(road)
    if moved == WorldFrame() or not places:
        return moved
    some = places[:: 1 + len(places) // SAMPLES]
    if _off_road(road, some) + CLEARLY < _off_road(road, [moved.on_map(place) for place in some]):
        return WorldFrame()
    return moved


@lru_cache(maxsize=8)
def _header_frame(road: Road) -> WorldFrame:
    header = next(iter(top_elements(road.opendrive))) if "<offset" in road.opendrive else None
    if header is None or header.tag != "header":
        return WorldFrame()
    x, y, z, heading = offset_of(header)
    return WorldFrame(complex(x, y), z, heading)


def _off_road(road: Road, places: Sequence[Place]) -> float:
    """How far they usually are from a lane's centre [m]."""
    stations = (nearest_station(road, *place[:3])._replace(offset=0.0) for place in places)
    distances = [
        abs(pose_of(station).position - place.position) for station, place in zip(stations, places, strict=True)
    ]
    return float(np.median(distances))
