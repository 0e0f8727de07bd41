"""From the middle of the front bumper, which SUMO and NGSIM report, to the centre of the box."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_CLEAR_SPEED = 3.0  # m/s, above the noise of positions taken from video
_MAX_REVERSE = 3.0  # m. What seems to be pushed further backwards than this is facing the other way


class _Trail(NamedTuple):
    bumper: complex  # m, as x + iy
    facing: complex  # a unit vector
    reversed_by: float  # m


class Bumpers:
    """Where there is no heading, the body trails behind the bumper, as a real one does. Noise then barely turns it."""

    def __init__(self, along_x: bool) -> None:
        self._along_x = along_x  # The road runs that way, which says more than a first noisy step does.
        self._trails: dict[int, _Trail] = {}  # by id

    def centre(self, rows: NDArray[np.void], first_velocity: NDArray[np.complex128]) -> None:
        """Move the rows in place. `first_velocity` is each actor's between its first two samples, or nan."""
        before = self._trails
        self._trails = {}
        for index in np.flatnonzero(np.isnan(rows["heading"]) & np.isfinite(rows["x"] + rows["y"])):
            row = rows[index]
            bumper = complex(row["x"], row["y"])
            last = before.get(row["id"]) or _Trail(bumper, self._first_facing(first_velocity[index]), 0.0)
            trail = _drag(last, bumper, float(row["length"]))
            self._trails[row["id"]] = trail
            row["heading"] = cmath.phase(trail.facing)
        rows["x"] -= np.cos(rows["heading"]) * rows["length"] / 2
        rows["y"] -= np.sin(rows["heading"]) * rows["length"] / 2

    def _first_facing(self, velocity: complex) -> complex:
        least_speed = _CLEAR_SPEED if self._along_x else 0.0
        if not abs(velocity) > least_speed:
            return 1
        if self._along_x and abs(velocity.real) > abs(velocity.imag):
            return math.copysign(1, velocity.real)
        return velocity / abs(velocity)


def _drag(last: _Trail, bumper: complex, length: float) -> _Trail:
    move = (bumper - last.bumper) / last.facing  # ahead, and to the left
    reversed_by = max(last.reversed_by - move.real, 0.0)
    if reversed_by > _MAX_REVERSE:
        return _Trail(bumper, -last.facing, 0.0)
    turn = math.atan2(move.imag, 0.8 * length + abs(move.real))
    return _Trail(bumper, last.facing * cmath.rect(1.0, turn), reversed_by)
