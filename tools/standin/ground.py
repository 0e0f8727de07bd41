"""The ground of a world: a strip under each lane, meshed as CARLA does it, from the client's own waypoints."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree import ElementTree

import carla
import numpy as np
import shapely

KERB = 0.1524  # m by which CARLA raises a sidewalk
CLIMB = 0.4  # m. Ground further above an actor is a ceiling to it
VERTEX_DISTANCE = 2.0  # m
SEAM = 0.02  # m by which neighbouring quads overlap


class Patch(NamedTuple):
    """The plane of one quad, in CARLA's frame."""

    x: float
    y: float
    z: float
    slope_x: float
    slope_y: float

    def height(self, x: float, y: float) -> float:
        return self.z + self.slope_x * (x - self.x) + self.slope_y * (y - self.y)


class Ground:
    """A town has ground everywhere. A generated world has void beside its lanes."""

    def __init__(self, opendrive: str, *, is_generated: bool) -> None:
        self._is_generated = is_generated
        self._patches: list[Patch] = []
        corners = []
        for strip in _strips(opendrive):
            for start, end in pairwise(strip):
                self._patches.append(_patch(start, end))
                corners.append([*_edges(start), *reversed(_edges(end))])
        self._quads = shapely.STRtree(shapely.polygons(np.reshape(corners, (-1, 4, 2))))

    def under(self, x: float, y: float, z: float) -> Patch | None:
        """The highest ground that an actor at this height could stand on."""
        if not math.isfinite(x + y):
            return None
        point = shapely.Point(x, y)
        found = self._quads.query(point, "dwithin", SEAM)
        if not len(found) and not self._is_generated:
            found = self._quads.query_nearest(point)
        below = [patch for patch in (self._patches[index] for index in found) if patch.height(x, y) < z + CLIMB]
        return max(below, key=lambda patch: patch.height(x, y), default=None)


def _strips(opendrive: str) -> Iterator[list[Any]]:
    """The waypoints of each lane of each section."""
    carla_map = carla.Map("ground", opendrive)
    for road in ElementTree.fromstring(opendrive).iter("road"):
        sections = road.findall("lanes/laneSection")
        limits = [*(float(section.attrib["s"]) for section in sections), float(road.attrib["length"])]
        for section, start, end in zip(sections, limits, limits[1:], strict=False):
            stations = np.linspace(start + 1e-3, end - 1e-3, math.ceil((end - start) / VERTEX_DISTANCE) + 1).tolist()
            for lane in section.findall("left/lane") + section.findall("right/lane"):
                strip = [
                    carla_map.get_waypoint_xodr(int(road.attrib["id"]), int(lane.attrib["id"]), s) for s in stations
                ]
                yield [waypoint for waypoint in strip if waypoint]


def _edges(waypoint: Any) -> list[tuple[float, float]]:
    centre = waypoint.transform.location
    yaw = math.radians(waypoint.transform.rotation.yaw)
    halves = (-waypoint.lane_width / 2, waypoint.lane_width / 2)
    return [(centre.x - half * math.sin(yaw), centre.y + half * math.cos(yaw)) for half in halves]


def _patch(start: Any, end: Any) -> Patch:
    origin = start.transform.location
    step = end.transform.location - origin
    rise = step.z / max(step.x**2 + step.y**2, 1e-4)
    kerb = KERB if start.lane_type == carla.LaneType.Sidewalk else 0.0
    return Patch(origin.x, origin.y, origin.z + kerb, rise * step.x, rise * step.y)
