"""The height of CARLA's ground, which is the map's except on sidewalks."""

import cmath
from typing import Any

import carla
import numpy as np

from carla_ssm.sources.carla.conversion import to_carla

KERB = 0.1524  # m by which CARLA raises every sidewalk
_CORNERS = (0j, 0.4 + 0.5j, 0.4 - 0.5j, -0.4 + 0.5j, -0.4 - 0.5j)  # the centre and the wheels, in lengths and widths


def ground_height(carla_map: Any, row: np.void) -> float:
    """Of the highest ground under an actor [m]."""
    forward = cmath.rect(1.0, row["heading"])
    for corner in _CORNERS if row["length"] > 2 else _CORNERS[:1]:
        point = complex(row["x"], row["y"]) + forward * complex(corner.real * row["length"], corner.imag * row["width"])
        location = to_carla(point.real, point.imag, row["z"]).location
        sidewalk = carla_map.get_waypoint(location, False, carla.LaneType.Sidewalk)
        if sidewalk and abs(sidewalk.transform.location.z - row["z"]) < 1.0:
            return max(float(row["z"]), float(sidewalk.transform.location.z) + KERB)
    return float(row["z"])
