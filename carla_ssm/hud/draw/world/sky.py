"""What is too far away to move: the sun, the sky, clouds and hills on the horizon."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.theme import Colour
from carla_ssm.hud.draw.world.mesh import BACKDROP, Mesh, faces, join, loft

SUN = np.array([-0.42, -0.46, 0.78])  # towards it
HAZE = (158.0, 184.0, 192.0)
SKY = {0.0: HAZE, 0.001: (226, 235, 241), 0.12: (186, 213, 238), 0.45: (112, 165, 224)}  # by elevation [rad]
CLOUD: Colour = (244, 247, 251)
DISTANCE = 5000.0  # m


def sky_colours(elevations: Points) -> NDArray[np.uint32]:
    """As BGRA. Below the horizon there is haze, into which the ground fades."""
    channels = np.transpose(list(SKY.values()))
    red, green, blue = (np.interp(elevations, list(SKY), channel).astype(np.uint32) for channel in channels)
    return np.asarray(red << 16 | green << 8 | blue, np.uint32)


@cache
def backdrop() -> Mesh:
    """Around the eye. The nearest hills have the colour of the haze, so that the ground fades into them."""
    rng = np.random.default_rng(4)
    ranges = [(1.0, 0.034, HAZE), (1.1, 0.062, (174, 197, 210)), (1.2, 0.095, (191, 210, 226))]
    hills = [faces(_hills(rng, DISTANCE * far, height), colour, BACKDROP) for far, height, colour in ranges]
    clouds = [_cloud(rng, bearing) for bearing in np.arange(0, math.tau, 0.42)]
    return join([*hills, faces(np.concatenate(clouds), CLOUD, BACKDROP)])


def _towards(bearings: Points, elevations: Points | float, distance: float) -> Points:
    directions = np.stack(np.broadcast_arrays(np.cos(bearings), np.sin(bearings), elevations), axis=-1)
    return np.asarray(distance * directions)


def _hills(rng: np.random.Generator, distance: float, height: float) -> Points:
    bearings = np.linspace(math.tau, 0, 240, endpoint=False)
    waves = np.array([3, 5, 8, 13, 21, 34, 55])[:, None]
    outline = (np.sin(waves * bearings + rng.uniform(0, math.tau, waves.shape)) / waves**0.9).sum(axis=0)
    elevations = height * np.interp(outline, (outline.min(), outline.max()), (0.35, 1.25))
    return loft([_towards(bearings, -0.005, distance), _towards(bearings, elevations, distance)])


def _cloud(rng: np.random.Generator, bearing: float) -> Points:
    """Round heaps on a flat base."""
    base = rng.uniform(0.13, 0.34)
    size = rng.uniform(0.2, 0.36) * base + 0.02
    across = np.linspace(1, -1, 41)
    heaps = np.linspace(-0.7, 0.7, 4)[:, None]
    radii = rng.uniform(0.8, 1.0, heaps.shape) * (0.62 - 0.46 * abs(heaps))
    outline = np.sqrt(np.maximum(radii**2 - (across - heaps) ** 2, 0)).max(axis=0)
    bearings = bearing + rng.uniform(-0.12, 0.12) + size * across
    rings = [_towards(bearings, base, 2 * DISTANCE), _towards(bearings, base + 0.55 * size * outline, 2 * DISTANCE)]
    return loft(rings)[0, :-1]
