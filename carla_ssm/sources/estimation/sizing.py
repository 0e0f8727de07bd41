"""The estimator's kernel for what does not move: size, wheelbase and mass."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import inlined, kernel
from carla_ssm.scene.actor import WHEELBASE_SHARE

LARGEST = 500.0  # m, more than any road user or wall


@kernel
def fill_sizes(rows: NDArray[np.void], tracks: NDArray[np.void], changed: NDArray[np.bool_]) -> None:
    """Put a track's typical values where a row's are missing or absurd. `changed` marks first estimates."""
    for index in range(len(rows)):
        row = rows[index]
        track = tracks[index]
        length, width, height, mass = track["typical"]
        if not (0 < row["length"] < LARGEST and 0 < row["width"] < LARGEST):
            changed[index] = not track["size_estimated"]
            row["size_estimated"] = True
            track["size_estimated"] = True
        row["length"] = _size(row["length"], length)
        row["width"] = _size(row["width"], width)
        row["height"] = _size(row["height"], height)
        row["wheelbase"] = _size(row["wheelbase"], WHEELBASE_SHARE * row["length"])
        row["mass"] = mass if math.isnan(row["mass"]) else row["mass"]


@inlined
def _size(given: float, typical: float) -> float:
    return given if 0 < given < LARGEST else typical
