"""Worlds that CARLA has generated from OpenDRIVE. Unless it is told not to, it builds walls along their outer lanes."""

import cmath
from typing import Any

import carla
import numpy as np

from carla_ssm.sources.carla.conversion import to_carla

WALL_REACH = 0.1  # m beyond its box, within which an actor may be touching a wall


def is_generated(carla_map: Any) -> bool:
    return bool(carla_map.name.endswith("OpenDriveMap"))


def is_inside_generated_road(carla_map: Any, row: np.void) -> bool:
    """Whether the world is a generated one, and each corner of the actor is over a lane of any type."""
    if not is_generated(carla_map):
        return False
    half = complex(row["length"] / 2 + WALL_REACH, row["width"] / 2 + WALL_REACH)
    for corner in (half, -half, half.conjugate(), -half.conjugate()):
        point = complex(row["x"], row["y"]) + corner * cmath.rect(1.0, row["heading"])
        if not carla_map.get_waypoint(to_carla(point.real, point.imag, row["z"]).location, False, carla.LaneType.Any):
            return False
    return True
