"""Kernels that turn the faces of meshes into shaded polygons on the screen.

A face is bounded by the planes through the eye and each of its sides, so one that reaches behind the eye needs no
clipping.
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.world.mesh import BACKDROP, GROUND, LAMP, PAINT, SHADOW
from carla_ssm.jit import Record, Rows, inlined, kernel

Vector = tuple[float, float, float]  # right, down and ahead of the eye

AMBIENT = 0.74  # of a face's colour, where it is edge-on to the sun
SUNLIGHT = 0.34  # added where it faces the sun, and half as much taken where it faces away
NEAREST = 0.25  # m. What is nearer counts as being this far
FAR_AWAY = 1e30

POLYGON = np.dtype(  # A face on the screen, in samples.
    [
        ("left", "<f8", (4, 2)),  # for each side, the column at which it crosses row 0, and the change with each row
        ("right", "<f8", (4, 2)),
        ("nearness", "<f8", 3),  # 1/depth [1/m] at the first sample, and its change with each column and each row
        ("nearest", "<f8"),  # its largest value
        ("colour", "<u4"),  # BGRA, where A is 255 for what stands on the ground; 0 for a shadow
    ],
    align=True,
)


CAMERA = np.dtype(
    [
        ("origin", "<f8", 3),  # m
        ("axes", "<f8", (3, 3)),  # right, down and ahead, in the world
        ("width", "<i8"),  # samples
        ("height", "<i8"),
        ("focal", "<f8"),  # samples
        ("sun", "<f8", 3),  # the direction to it, along the axes
        ("haze", "<f8", 3),  # red, green and blue
        ("visibility", "<f8"),  # m, at which only haze is seen
    ]
)


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def _along_axes(vector: Vector, camera: Record) -> Vector:
    return _dot(vector, camera.axes[0]), _dot(vector, camera.axes[1]), _dot(vector, camera.axes[2])


@inlined
def _as_seen(pose: Points, camera: Record) -> tuple[Vector, Vector, Vector, Vector]:
    """A pose's axes and origin in the eye's frame."""
    origin = _along_axes(_minus(pose[3], camera.origin), camera)
    return _along_axes(pose[0], camera), _along_axes(pose[1], camera), _along_axes(pose[2], camera), origin


@inlined
def _moved(point: Points, pose: tuple[Vector, Vector, Vector, Vector]) -> Vector:
    x, y, z, origin = pose
    return (
        point[0] * x[0] + point[1] * y[0] + point[2] * z[0] + origin[0],
        point[0] * x[1] + point[1] * y[1] + point[2] * z[1] + origin[1],
        point[0] * x[2] + point[1] * y[2] + point[2] * z[2] + origin[2],
    )


@inlined
def _on_screen(normal: Vector, camera: Record) -> Vector:
    """The product of the normal with a sample's ray: at the first sample, and its change with each column and row."""
    by_column = normal[0] / camera.focal
    by_row = normal[1] / camera.focal
    return normal[2] - by_column * (camera.width - 1) / 2 - by_row * (camera.height - 1) / 2, by_column, by_row


@inlined
def _covered(low: float, high: float, count: int, camera: Record) -> tuple[int, int]:
    """Of a row or a column of samples: the first between two tangents, and the one after the last."""
    first = min(max((count - 1) / 2 + camera.focal * low, 0.0), count)
    end = min(max((count - 1) / 2 + camera.focal * high, 0.0), count)
    return math.ceil(first), math.ceil(end)


@inlined
def _rows_covered(corners: tuple[Vector, Vector, Vector, Vector], camera: Record) -> tuple[int, int]:
    """The first row, and the one after the last. There are none if the face is out of sight or between samples."""
    a, b, c, d = corners
    if max(a[2], b[2], c[2], d[2]) <= 0:
        return 0, 0
    if min(a[2], b[2], c[2], d[2]) <= 0:
        return 0, camera.height
    across = (a[0] / a[2], b[0] / b[2], c[0] / c[2], d[0] / d[2])
    down = (a[1] / a[2], b[1] / b[2], c[1] / c[2], d[1] / d[2])
    left, right = _covered(min(across), max(across), camera.width, camera)
    return _covered(min(down), max(down), camera.height, camera) if left < right else (0, 0)


@inlined
def _set_side(polygon: Record, side: int, start: Vector, end: Vector, camera: Record) -> None:
    first, by_column, by_row = _on_screen(_cross(start, end), camera)
    polygon.left[side, 0] = -FAR_AWAY
    polygon.left[side, 1] = 0.0
    polygon.right[side, 0] = FAR_AWAY
    polygon.right[side, 1] = 0.0
    if start == end:
        return
    if abs(by_column) < 1e-18:  # A level side is taken as very nearly so.
        by_column = 1e-18
    bound = polygon.right if by_column > 0 else polygon.left
    bound[side, 0] = -first / by_column
    bound[side, 1] = -by_row / by_column


@inlined
def _shade(colour: NDArray[np.uint8], material: int, normal: Vector, distance: float, camera: Record) -> int:
    if material == SHADOW:
        return 0
    light = 1.0
    if material != LAMP and material != BACKDROP:
        facing = _dot(normal, camera.sun) / math.sqrt(_dot(normal, normal))
        light = AMBIENT + SUNLIGHT * max(facing, facing / 2)
    share = 0.0 if material == BACKDROP else min(distance / camera.visibility, 1.0)
    haze = share * (0.5 + share * (2.0 - 1.5 * share))
    packed = 0 if material == GROUND else 255
    for channel in range(3):
        lit = min(colour[channel] * light, 255.0)
        packed = packed << 8 | int(lit + haze * (camera.haze[channel] - lit))
    return max(packed, 1)


@kernel
def add_faces(
    corners: Points,
    colours: NDArray[np.uint8],
    poses: Points,
    paints: NDArray[np.uint8],
    cameras: Rows,
    polygons: Rows,
    rows: NDArray[np.int32],
    count: int,
) -> int:
    """Append the faces of a mesh that can be seen, at each of its poses, to the `count` polygons that there are.

    `rows` gets the first row of each, and the one after its last. Returns the new count.
    """
    camera = cameras[0]
    for instance in range(len(poses)):
        pose = _as_seen(poses[instance], camera)
        for face in range(len(corners)):
            a = _moved(corners[face, 0], pose)
            b = _moved(corners[face, 1], pose)
            c = _moved(corners[face, 2], pose)
            d = _moved(corners[face, 3], pose)
            normal = _cross(_minus(c, a), _minus(d, b))
            middle = ((a[0] + c[0]) / 2, (a[1] + c[1]) / 2, (a[2] + c[2]) / 2)
            offset = _dot(normal, middle)
            if not -FAR_AWAY < offset < 0:  # It faces away, has no area, or is not a number.
                continue
            top, bottom = _rows_covered((a, b, c, d), camera)
            if top >= bottom:
                continue
            rows[count, 0] = top
            rows[count, 1] = bottom
            polygon = polygons[count]
            _set_side(polygon, 0, a, b, camera)
            _set_side(polygon, 1, b, c, camera)
            _set_side(polygon, 2, c, d, camera)
            _set_side(polygon, 3, d, a, camera)
            plane = _on_screen(normal, camera)
            for term in range(3):
                polygon.nearness[term] = plane[term] / offset
            polygon.nearest = 1 / max(min(a[2], b[2], c[2], d[2]), NEAREST)
            material = colours[face, 3]
            colour = paints[instance] if material == PAINT else colours[face]
            polygon.colour = _shade(colour, material, normal, math.sqrt(_dot(middle, middle)), camera)
            count += 1
    return count
