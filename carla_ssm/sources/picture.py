"""A camera's image, and where it was taken from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Picture(NamedTuple):
    """The pose is right-handed, in metres and radians."""

    bgra: NDArray[np.uint8]  # (height, width, 4), top row first
    frame: int
    x: float
    y: float
    z: float
    heading: float
    pitch: float  # positive lifts the nose
    roll: float  # positive lowers the right side
    fov: float  # horizontal
