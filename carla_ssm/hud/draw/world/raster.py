"""Kernels that turn polygons into pixels, with a depth buffer.

The picture is drawn in bands that fit the processor's cache, at up to 2 × 2 samples a pixel. A sample is one number,
with its nearness (1/depth) above its colour, so the larger of two is the one that is seen.
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel, subroutine

BAND = 16  # rows of samples
PARTS = 2
NEARNESS_UNIT = 2.0**28  # steps in 1/m


@inlined
def _span(polygon: Record, row: int, width: int) -> tuple[int, int]:
    """The first column of a row that the polygon covers, and the one after the last."""
    left = 0.0
    right = float(width)
    for side in range(4):
        left = max(left, polygon.left[side, 0] + polygon.left[side, 1] * row)
        right = min(right, polygon.right[side, 0] + polygon.right[side, 1] * row)
    return math.ceil(min(left, width)), math.ceil(max(right, 0.0))


@inlined
def _nearness_at(polygon: Record, column: int, row: int) -> float:
    """A warped face that is seen edge-on has a plane that is far from its corners, hence the limit."""
    plane = polygon.nearness[0] + polygon.nearness[1] * column + polygon.nearness[2] * row
    return float(min(max(plane, 0.0), polygon.nearest))


@subroutine
def _fill(polygon: Record, first: int, stop: int, band: NDArray[np.int64]) -> None:
    """These rows of a polygon, all of which are in one band."""
    width = band.shape[1]
    colour = np.int64(polygon.colour)
    for row in range(first, stop):
        start, end = _span(polygon, row, width)
        if start >= end:
            continue
        nearness = _nearness_at(polygon, start, row)
        change = (_nearness_at(polygon, end - 1, row) - nearness) / max(end - 1 - start, 1)
        sample = np.int64(nearness * NEARNESS_UNIT) << 32 | colour
        step = np.int64(change * NEARNESS_UNIT) << 32
        samples = band[np.uint64(row) % np.uint64(BAND)]
        if colour:
            for column in range(np.uint64(start), np.uint64(end)):
                # The larger of the two. max() would compile to a conditional store, which is slow on AMD processors.
                samples[column] = sample + max(samples[column] - sample, 0)
                sample += step
        else:
            for column in range(np.uint64(start), np.uint64(end)):
                samples[column] -= (samples[column] >> 2) & (0x3F3F3F if sample > samples[column] else 0)
                sample += step


@inlined
def _mean(one: int, other: int) -> int:
    """Of all four channels at once."""
    return (one & other) + (((one ^ other) & 0xFEFEFEFE) >> 1)


@subroutine
def _resolve(band: NDArray[np.int64], image: NDArray[np.uint32], nearness: NDArray[np.int32]) -> None:
    """From a band's samples to its pixels."""
    width = image.shape[1]
    for row in range(len(image)):
        pixels = image[row]
        depths = nearness[row]
        if band.shape[1] == width:
            for column in range(width):
                pixels[column] = band[row, column] & 0xFFFFFFFF
                depths[column] = band[row, column] >> 32
            continue
        upper = band[2 * row]
        lower = band[2 * row + 1]
        for column in range(width):
            left = _mean(upper[2 * column], lower[2 * column])
            right = _mean(upper[2 * column + 1], lower[2 * column + 1])
            pixels[column] = _mean(left, right) & 0xFFFFFFFF
            depths[column] = upper[2 * column] >> 32


@kernel
def rasterise(
    polygons: Rows,
    rows: NDArray[np.int32],
    sky: NDArray[np.uint32],
    band: NDArray[np.int64],
    image: NDArray[np.uint32],
    nearness: NDArray[np.int32],
    part: int,
) -> None:
    """Draw the polygons over the sky, which has a colour for each row of samples that is wanted.

    The picture has PARTS parts, which take the bands in turn, so that each can be drawn on a thread of its own.
    """
    samples = band.shape[1] // image.shape[1]
    for top in range(part * BAND, len(sky), PARTS * BAND):
        bottom = min(top + BAND, len(sky))
        for row in range(top, bottom):
            band[row - top, :] = sky[row]
        for index in range(len(polygons)):
            first = max(rows[index, 0], top)
            end = min(rows[index, 1], bottom)
            if first < end:
                _fill(polygons[index], first, end, band)
        _resolve(band, image[top // samples : bottom // samples], nearness[top // samples : bottom // samples])


@kernel
def restore_foreground(image: NDArray[np.uint32], screen: NDArray[np.uint32]) -> None:
    """Put back on the screen what stands on the ground, over whatever has been drawn there since."""
    for row in range(len(image)):
        pixels = image[row]
        shown = screen[row]
        for column in range(len(pixels)):
            shown[column] = pixels[column] | 0xFF000000 if pixels[column] >> 31 else shown[column]
