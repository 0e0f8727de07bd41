"""Shapes made of flat faces, and the few ways in which they are built."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.hud.draw.geometry import Points

# Materials. Forecasts are drawn over GROUND, and behind SOLID, PAINT and LAMP.
GROUND = 0
SOLID = 1
PAINT = 2  # takes the colour of its instance
LAMP = 3  # is not shaded
SHADOW = 4  # darkens what is already drawn
BACKDROP = 5  # is neither shaded nor hazy

DECAL_LIFT = 0.012  # m


class Mesh(NamedTuple):
    """Convex faces of four corners, anticlockwise as seen from outside. A triangle repeats a corner."""

    corners: Points  # (faces, 4, 3) in m
    colours: NDArray[np.uint8]  # (faces, 4): red, green, blue and the material


class Instances(NamedTuple):
    mesh: Mesh
    poses: Points  # (instances, 4, 3), as `poses` makes them
    paints: NDArray[np.uint8] = np.zeros((1, 3), np.uint8)  # (instances, 3), if the mesh has PAINT


def faces(corners: ArrayLike, colour: ArrayLike = (0, 0, 0), material: int = SOLID) -> Mesh:
    """`colour` is one for all, or one for each face."""
    points = np.ascontiguousarray(corners, float).reshape(-1, 4, 3)
    colours = np.empty((len(points), 4), np.uint8)
    colours[:, :3] = colour
    colours[:, 3] = material
    return Mesh(points, colours)


def join(meshes: Iterable[Mesh]) -> Mesh:
    corners, colours = zip(faces([]), *meshes, strict=True)
    return Mesh(np.concatenate(corners), np.concatenate(colours))


def loft(rings: ArrayLike) -> Points:
    """(rings − 1, sides, 4, 3): the faces between rings, each of which runs anticlockwise as seen from the next."""
    points = np.asarray(rings, float)
    following = np.roll(points, -1, axis=1)
    return np.stack([points[:-1], following[:-1], following[1:], points[1:]], axis=2)


def rectangle(back: float, front: float, half_width: float, z: float, y: float = 0.0) -> Points:
    """A level ring. Lofted, its sides are the right, the front, the left and the back."""
    right = y - half_width
    left = y + half_width
    return np.array([(back, right, z), (front, right, z), (front, left, z), (back, left, z)])


def block(*rings: Points) -> Points:
    """(faces, 4, 3): a closed solid through rectangles, from the bottom up. The lowest sides come first."""
    return np.concatenate([loft(rings).reshape(-1, 4, 3), [rings[-1], rings[0][::-1]]])


def lathe(profile: Iterable[tuple[float, float]], sides: int) -> Points:
    """(faces, 4, 3): a solid of revolution about the z axis, through (radius, z) from the bottom up."""
    angles = (np.arange(sides) + 0.5) * math.tau / sides
    rings = [np.column_stack([r * np.cos(angles), r * np.sin(angles), np.full(sides, z)]) for r, z in profile]
    return loft(rings).reshape(-1, 4, 3)


def limb(start: ArrayLike, end: ArrayLike, thickness: float, width: float | None = None) -> Points:
    """(faces, 4, 3): a bar between two points, which must not lie along the y axis."""
    axis = np.subtract(end, start)
    forward = np.cross((0.0, 1.0, 0.0), axis)
    forward *= thickness / 2 / np.linalg.norm(forward)
    left = np.array([0.0, (width or thickness) / 2, 0.0])
    ring = np.array([-forward - left, forward - left, forward + left, left - forward])
    return block(ring + start, ring + end)


def decal(face: Points, across: tuple[float, float], up: tuple[float, float], layer: int = 1) -> Points:
    """(4, 3): a part of a face, given as shares of its sides, and lifted just clear of it."""
    normal = np.cross(face[2] - face[0], face[3] - face[1])
    u = np.array([across[0], across[1], across[1], across[0]])[:, None]
    v = np.array([up[0], up[0], up[1], up[1]])[:, None]
    bottom = face[0] + u * (face[1] - face[0])
    top = face[3] + u * (face[2] - face[3])
    return np.asarray(bottom + v * (top - bottom) + layer * DECAL_LIFT * normal / np.linalg.norm(normal))


def poses(origins: Points, heading: ArrayLike = 0.0, pitch: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Points:
    """(instances, 4, 3): for each, its x, y and z axes in the world, scaled, and then its origin."""
    found = np.zeros((len(origins), 4, 3))
    found[:, 0, 0] = np.cos(heading) * np.cos(pitch)
    found[:, 0, 1] = np.sin(heading) * np.cos(pitch)
    found[:, 0, 2] = np.sin(pitch)
    found[:, 1, 0] = -np.sin(heading)
    found[:, 1, 1] = np.cos(heading)
    found[:, 2, 0] = -np.cos(heading) * np.sin(pitch)
    found[:, 2, 1] = -np.sin(heading) * np.sin(pitch)
    found[:, 2, 2] = np.cos(pitch)
    found[:, :3] *= np.asarray(scale)[..., None]
    found[:, 3] = origins
    return found


def copies(mesh: Mesh, placements: Points, paints: ArrayLike = (0, 0, 0)) -> Mesh:
    """One mesh that holds this one at each of the poses, in its own paint."""
    corners = mesh.corners.reshape(-1, 3) @ placements[:, :3] + placements[:, 3:]
    colours = np.tile(mesh.colours, (len(placements), 1, 1))
    is_painted = mesh.colours[:, 3] == PAINT
    colours[:, is_painted, :3] = np.reshape(paints, (-1, 1, 3))
    colours[:, is_painted, 3] = SOLID
    return Mesh(corners.reshape(-1, 4, 3), colours.reshape(-1, 4))
