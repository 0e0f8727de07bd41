"""The server's own window, which shows nothing of a scenario unless its spectator is moved."""

import cmath
from typing import Any

import numpy as np

from carla_ssm.sources.carla.conversion import to_carla
from carla_ssm.sources.picture import camera_mount


def chase_transform(ego: np.void) -> Any:
    """The `carla.Transform` of the HUD's chase camera behind this row."""
    ahead, left, up, pitch, _ = camera_mount("chase", ego["length"], ego["width"], ego["height"])
    place = complex(ego["x"], ego["y"]) + complex(ahead, left) * cmath.rect(1.0, ego["heading"])
    return to_carla(place.real, place.imag, ego["z"] + up + ahead * ego["grade"], ego["heading"], ego["grade"] + pitch)
