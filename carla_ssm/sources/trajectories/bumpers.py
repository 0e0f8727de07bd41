"""From the middle of the front bumper, which SUMO and NGSIM report, to the centre of the box."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

_CLEAR_SPEED = 3.0  # m/s, above the noise of positions taken from video
_FARTHEST_BACK = 3.0  # m. What seems to be pushed further backwards than this is facing the other way


class Bumpers:
    """Where there is no heading, the body trails behind the bumper, as a real one does. Noise then barely turns it."""

    def __init__(self, along_x: bool) -> None:
        self._along_x = along_x  # The road runs that way, which says more than a first noisy step does.
        self._trails: dict[int, tuple[complex, complex, float]] = {}  # by id: bumper, direction, metres backed

    def centre(self, rows: NDArray[np.void], outset: NDArray[np.complex128]) -> None:
        """Move the rows in place. `outset` is the velocity with which each actor set out, or nan."""
        before = self._trails
        self._trails = {}
        for place in np.flatnonzero(np.isnan(rows["heading"]) & np.isfinite(rows["x"] + rows["y"])):
            row = rows[place]
            bumper = complex(row["x"], row["y"])
            last = before.get(row["id"]) or (bumper, self._first_facing(outset[place]), 0.0)
            self._trails[row["id"]] = trail = _drag(*last, bumper, float(row["length"]))
            row["heading"] = cmath.phase(trail[1])
        rows["x"] -= np.cos(rows["heading"]) * rows["length"] / 2
        rows["y"] -= np.sin(rows["heading"]) * rows["length"] / 2

    def _first_facing(self, velocity: complex) -> complex:
        if not abs(velocity) > (_CLEAR_SPEED if self._along_x else 0.0):
            return 1
        if self._along_x and abs(velocity.real) > abs(velocity.imag):
            return math.copysign(1, velocity.real)
        return velocity / abs(velocity)


def _drag(was: complex, facing: complex, backed: float, now: complex, length: float) -> tuple[complex, complex, float]:
    move = (now - was) / facing  # ahead, and to the left
    backed = max(backed - move.real, 0.0)
    if backed > _FARTHEST_BACK:
        return now, -facing, 0.0
    return now, facing * cmath.rect(1.0, math.atan2(move.imag, 0.8 * length + abs(move.real))), backed
