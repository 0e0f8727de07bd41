"""Parked cars, poles and barriers. They are part of the level, not actors, and no snapshot holds them."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import carla
import numpy as np

from carla_ssm.road import Road
from carla_ssm.scene import Actor, Box
from carla_ssm.scene.fixtures import Fixtures
from carla_ssm.sources.carla.conversion import from_location, from_yaw
from carla_ssm.sources.carla.live.link import Diagnostics

FIRST_ID = 2**32  # Past every actor's.
RANGE = 150.0  # m from an ego
VERGE = 8.0  # m from a driving lane. A town has thousands of objects further off
MIN_HEIGHT = 0.2  # m. Anything lower is driven over
POLE_WIDTH = 0.3  # m across
LARGE_MAP_OFFSET = 20.0  # m between nine objects in ten and their own boxes, which shows that the origin has moved
LARGE_TOWNS = ("Town11", "Town12", "Town13", "Town15")

_PARKED = ("Car", "Truck", "Bus", "Motorcycle", "Bicycle")
_BARRIERS = ("Walls", "Fences", "GuardRail")
_FURNITURE = ("Static", "Dynamic")
# Loading a map layer makes CARLA list every spawned vehicle as a level object, under Unreal's name for it. A mesh of
# the level has a suffix, and a much lower number.
_SPAWNED = re.compile(r"_C_\d{10}$")


def read_scenery(world: Any, diagnostics: Diagnostics, road: Road | None) -> Fixtures:
    """Once for each map."""
    obstacles = list(_obstacles(world, diagnostics))
    if obstacles and road and road.name in LARGE_TOWNS:
        diagnostics.add("on a large map, parked cars, poles and barriers are known only for the tiles loaded now")
    return Fixtures(_by_the_road(obstacles, road) if road and obstacles else obstacles, RANGE)


def _obstacles(world: Any, diagnostics: Diagnostics) -> Iterator[Actor]:
    found = []
    for label in (*_PARKED, "Poles", *_BARRIERS, *_FURNITURE):
        objects = diagnostics.attempt(partial(_objects, world, label), "parked cars, poles and barriers are left out")
        found += [(each, label) for each in objects or () if not _SPAWNED.search(each.name)]
    offsets = [each.transform.location.distance(each.bounding_box.location) for each, _ in found]
    if offsets and np.quantile(offsets, 0.1) > LARGE_MAP_OFFSET:
        diagnostics.add("parked cars, poles and barriers are left out: on a large map, CARLA misplaces their boxes")
        return
    count = 0
    for level_object, label in found:
        if obstacle := _obstacle(FIRST_ID + count, level_object, label):
            count += 1
            yield obstacle


def _by_the_road(obstacles: list[Actor], road: Road) -> Iterator[Actor]:
    poses = np.array([(each.x, each.y, each.z, math.nan) for each in obstacles])
    for obstacle, frenet in zip(obstacles, road.to_frenets(poses, [None] * len(poses)), strict=True):
        reach = max(obstacle.shape.length, obstacle.shape.width) / 2 if obstacle.shape else 0.0
        if frenet is None or abs(frenet.e) - frenet.width / 2 - reach < VERGE:
            yield obstacle


def _objects(world: Any, label: str) -> Any:
    return world.get_environment_objects(getattr(carla.CityObjectLabel, label))


def _obstacle(actor: int, level_object: Any, label: str) -> Actor | None:
    """Its box is in the world's frame already. One that is far larger than the object would block the road."""
    box = level_object.bounding_box
    length = 2 * box.extent.x
    width = 2 * box.extent.y
    height = 2 * box.extent.z
    centre = box.location
    ground = box.location.z - box.extent.z
    if not (length > 0 and width > 0 and height > MIN_HEIGHT and math.isfinite(centre.x + centre.y + ground + length)):
        return None
    if label == "Poles" and max(length, width) > 1.0:  # The box takes in a lamp's arm; the origin is its foot.
        centre = level_object.transform.location
        if centre.distance_2d(box.location) > math.hypot(length, width):  # One of many under a shared origin.
            return None
        length = POLE_WIDTH
        width = POLE_WIDTH
    bent = label in _BARRIERS and min(length, width) > 1.0
    if bent or (label in _FURNITURE and max(length, width) > 6.0):
        return None
    heading = from_yaw(box.rotation.yaw)
    name = f"static.{label.lower()}"
    shape = Box(length, width)
    x, y, _ = from_location(centre)
    return Actor(actor, x, y, heading, shape=shape, z=ground, height=height, kind="obstacle", name=name)
