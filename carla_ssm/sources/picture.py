"""A camera's image, and where it was taken from."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError

Viewpoint = Literal["top", "chase", "driver"]
VIEWPOINTS: tuple[Viewpoint, ...] = get_args(Viewpoint)

TALLEST_CAR = 1.95  # m. Anything taller is a van, a lorry or a bus
NARROWEST_CAR = 1.1  # m. Anything narrower has two wheels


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
    is_unmarked: bool = False  # whether its world has no lines, and no visible edge to its roads


class CameraSettings(NamedTuple):
    width: int  # pixels
    height: int
    viewpoint: Viewpoint


class CameraMount(NamedTuple):
    """A camera on an actor, measured from the ground under its centre."""

    ahead: float  # m
    left: float  # m
    up: float  # m
    pitch: float  # rad, positive upwards
    fov: float  # rad, horizontal


def camera_mount(viewpoint: Viewpoint, length: float, width: float, height: float) -> CameraMount:
    """Behind and above an actor of this size [m], or at the eyes of a driver who sits on its left."""
    if viewpoint != "driver":
        return CameraMount(-length / 2 - 5.0, 0.0, height + 2.0, math.radians(-12), math.radians(90))
    behind_nose = 1.2 if height > TALLEST_CAR else 0.47 * length
    left = 0.19 * width if width > NARROWEST_CAR else 0.0
    return CameraMount(length / 2 - behind_nose, left, 0.83 * height, math.radians(-2), math.radians(100))


def read_viewpoint(name: str | None) -> Viewpoint | None:
    """None leaves the choice to the HUD: `chase` if the source has a camera, and otherwise `top`."""
    if name is None:
        return None
    for viewpoint in VIEWPOINTS:
        if name.strip().lower() == viewpoint:
            return viewpoint
    raise InputError(f"the view must be one of {', '.join(VIEWPOINTS)}, not {name!r}")
