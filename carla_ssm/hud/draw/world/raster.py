"""Kernels that turn faces into pixels, with a depth buffer.

A face is bounded by the planes through the eye and each of its sides, so one that reaches behind the eye needs no
clipping. The picture is drawn in bands that fit the processor's cache, at up to 2 × 2 samples a pixel.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.world.mesh import BACKDROP, GROUND, LAMP, PAINT, SHADOW
from carla_ssm.jit import Record, Rows, inlined, kernel, subroutine

Vector = tuple[float, float, float]  # right, down and ahead of the eye

BAND = 16  # rows of samples
AMBIENT = 0.74  # of a face's colour, where it is edge-on to the sun
SUNLIGHT = 0.34  # added where it faces the sun, and half as much taken where it faces away
NEAREST = 0.01  # m
FAR_AWAY = 1e30

POLYGON = np.dtype(  # A face on the screen, in samples.
    [
        ("left", "<f8", (4, 2)),  # for each side, the column at which it crosses row 0, and the change with each row
        ("right", "<f8", (4, 2)),
        ("nearness", "<f8", 3),  # 1/depth [1/m] at the first sample, and its change with each column and each row
        ("nearest", "<f4"),  # its largest value
        ("colour", "<u4"),  # BGRA, where A is 255 for what stands on the ground; 0 for a shadow
    ],
    align=True,
)


class Camera(NamedTuple):
    width: int  # samples
    height: int
    focal: float  # samples
    sun: Vector
    haze: Vector  # red, green and blue
    visibility: float  # m, at which only haze is seen


class Buffers(NamedTuple):
    polygons: Rows  # of POLYGON
    rows: NDArray[np.int32]  # (polygons, 2): the first row of each, and the one after its last
    colours: NDArray[np.uint32]  # (BAND, width in samples)
    nearness: NDArray[np.float32]  # the same shape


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
def _moved(point: Points, pose: Points) -> Vector:
    x, y, z = point[0], point[1], point[2]
    return (
        x * pose[0, 0] + y * pose[1, 0] + z * pose[2, 0] + pose[3, 0],
        x * pose[0, 1] + y * pose[1, 1] + z * pose[2, 1] + pose[3, 1],
        x * pose[0, 2] + y * pose[1, 2] + z * pose[2, 2] + pose[3, 2],
    )


@inlined
def _on_screen(normal: Vector, camera: Camera) -> Vector:
    """The product of the normal with a sample's ray: at the first sample, and its change with each column and row."""
    by_column = normal[0] / camera.focal
    by_row = normal[1] / camera.focal
    return normal[2] - by_column * (camera.width - 1) / 2 - by_row * (camera.height - 1) / 2, by_column, by_row


@inlined
def _rows_covered(corners: tuple[Vector, Vector, Vector, Vector], camera: Camera) -> tuple[int, int]:
    """The first row, and the one after the last. There are none if the face is out of sight."""
    half_width = camera.width / 2 / camera.focal
    behind = beyond_left = beyond_right = 0
    top = math.inf
    bottom = -math.inf
    for right, down, ahead in corners:
        behind += ahead < NEAREST
        beyond_left += right < -half_width * ahead
        beyond_right += right > half_width * ahead
        row = (camera.height - 1) / 2 + camera.focal * down / ahead
        top = min(top, row)
        bottom = max(bottom, row)
    if max(behind, beyond_left, beyond_right) == 4:
        return 0, 0
    if behind:
        return 0, camera.height
    return math.ceil(min(max(top, 0.0), camera.height)), math.ceil(min(max(bottom, 0.0), camera.height))


@inlined
def _set_side(polygon: Record, side: int, start: Vector, end: Vector, camera: Camera) -> None:
    first, by_column, by_row = _on_screen(_cross(start, end), camera)
    polygon.left[side, 0] = -FAR_AWAY
    polygon.left[side, 1] = 0.0
    polygon.right[side, 0] = FAR_AWAY
    polygon.right[side, 1] = 0.0
    if start == end:
        return
    if by_column == 0:  # A level side is taken as very nearly so.
        by_column = 1e-18
    bound = polygon.right if by_column > 0 else polygon.left
    bound[side, 0] = -first / by_column
    bound[side, 1] = -by_row / by_column


@inlined
def _shade(colour: NDArray[np.uint8], material: int, normal: Vector, distance: float, camera: Camera) -> int:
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
    camera: Camera,
    buffers: Buffers,
    count: int,
) -> int:
    """Append the faces of a mesh that can be seen, at each pose in the eye's frame. Returns the new count."""
    for instance in range(len(poses)):
        pose = poses[instance]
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
            buffers.rows[count, 0] = top
            buffers.rows[count, 1] = bottom
            polygon = buffers.polygons[count]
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


@inlined
def _fill_row(polygon: Record, row: int, colours: NDArray[np.uint32], nearness: NDArray[np.float32]) -> None:
    left = 0.0
    right = float(len(colours))
    for side in range(4):
        left = max(left, polygon.left[side, 0] + polygon.left[side, 1] * row)
        right = min(right, polygon.right[side, 0] + polygon.right[side, 1] * row)
    if not left < right:
        return
    start = math.ceil(left)
    colours = colours[start : math.ceil(right)]
    nearness = nearness[start:]
    first = np.float32(polygon.nearness[0] + polygon.nearness[1] * start + polygon.nearness[2] * row)
    step = np.float32(polygon.nearness[1])
    nearest = polygon.nearest  # A warped face that is seen edge-on has a plane that is far from its corners.
    colour = polygon.colour
    if colour == 0:
        for column in range(len(colours)):
            if min(first + step * np.float32(np.int32(column)), nearest) > nearness[column]:
                colours[column] -= (colours[column] >> 2) & 0x3F3F3F
        return
    for column in range(len(colours)):
        here = min(first + step * np.float32(np.int32(column)), nearest)
        is_nearer = here > nearness[column]
        colours[column] = colour if is_nearer else colours[column]
        nearness[column] = here if is_nearer else nearness[column]


@inlined
def _mean(one: int, other: int) -> np.uint32:
    """Of all four channels at once."""
    return np.uint32(np.uint32(one & other) + (np.uint32((one ^ other) & 0xFEFEFEFE) >> 1))


@subroutine
def _resolve(buffers: Buffers, image: NDArray[np.uint32], nearness: NDArray[np.float32]) -> None:
    """From a band's samples to its pixels."""
    width = image.shape[1]
    for row in range(len(image)):
        pixels = image[row]
        depths = nearness[row]
        if buffers.colours.shape[1] == width:
            for column in range(width):
                pixels[column] = buffers.colours[row, column]
                depths[column] = buffers.nearness[row, column]
            continue
        upper = buffers.colours[2 * row]
        lower = buffers.colours[2 * row + 1]
        samples = buffers.nearness[2 * row]
        for column in range(width):
            left = _mean(upper[2 * column], lower[2 * column])
            right = _mean(upper[2 * column + 1], lower[2 * column + 1])
            pixels[column] = _mean(left, right)  # type: ignore[arg-type]
            depths[column] = samples[2 * column]


@kernel
def rasterise(
    buffers: Buffers, count: int, sky: NDArray[np.uint32], image: NDArray[np.uint32], nearness: NDArray[np.float32]
) -> None:
    """Draw the first `count` polygons over the sky, which has a colour for each row of samples."""
    samples = len(sky) // len(image)
    for top in range(0, len(sky), BAND):
        bottom = min(top + BAND, len(sky))
        for row in range(top, bottom):
            buffers.colours[row - top, :] = sky[row]
            buffers.nearness[row - top, :] = 0
        for index in range(count):
            for row in range(max(buffers.rows[index, 0], top), min(buffers.rows[index, 1], bottom)):
                _fill_row(buffers.polygons[index], row, buffers.colours[row - top], buffers.nearness[row - top])
        _resolve(buffers, image[top // samples : bottom // samples], nearness[top // samples : bottom // samples])


@kernel
def restore_foreground(image: NDArray[np.uint32], screen: NDArray[np.uint32]) -> None:
    """Put back on the screen what stands on the ground, over whatever has been drawn there since."""
    for row in range(len(image)):
        pixels = image[row]
        shown = screen[row]
        for column in range(len(pixels)):
            shown[column] = pixels[column] | 0xFF000000 if pixels[column] >> 31 else shown[column]
