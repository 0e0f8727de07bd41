"""Which actors' outlines overlap."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import ACTOR
from carla_ssm.scene.actor import OBSTACLE

_ROWS_AT_ONCE = 2000
_OTHER_LEVEL = 2.0  # m

Rows = NDArray[np.void]


def overlap(rows: Rows, firsts: NDArray[np.intp], seconds: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each pair of rows: whether no side of either box separates the two."""
    found: NDArray[np.bool_] = ~(np.abs(rows["z"][firsts] - rows["z"][seconds]) > _OTHER_LEVEL)
    centres = rows["x"] + 1j * rows["y"]
    facings = np.exp(1j * rows["heading"])
    for own, other in ((firsts, seconds), (seconds, firsts)):
        offset = (centres[other] - centres[own]) / facings[own]
        turn = facings[other] / facings[own]
        length = rows["length"][other]
        width = rows["width"][other]
        found &= 2 * abs(offset.real) < rows["length"][own] + length * abs(turn.real) + width * abs(turn.imag)
        found &= 2 * abs(offset.imag) < rows["width"][own] + length * abs(turn.imag) + width * abs(turn.real)
    return found


class Overlaps:
    """Collects the pairs that ever overlap, whoever the egos are. It works through many ticks at once."""

    def __init__(self) -> None:
        self._pairs: set[tuple[int, int]] = set()
        self._ticks: list[Rows] = []
        self._waiting = 0

    def add(self, rows: Rows) -> None:
        self._ticks.append(rows)
        self._waiting += len(rows)
        if self._waiting > _ROWS_AT_ONCE:
            self._check()

    def count(self) -> int:
        self._check()
        return len(self._pairs)

    def _check(self) -> None:
        rows = np.frombuffer(b"".join(tick.tobytes() for tick in self._ticks), ACTOR)
        ticks = np.repeat(np.arange(len(self._ticks)), [len(tick) for tick in self._ticks])
        self._ticks = []
        self._waiting = 0
        pairs = _near_pairs(rows, ticks)
        found = overlap(rows, *pairs) & (rows["kind"][pairs] != OBSTACLE).any(axis=0)
        lower, higher = np.sort(rows["id"][pairs[:, found]], axis=0).tolist()
        self._pairs.update(zip(lower, higher, strict=True))


def _near_pairs(rows: Rows, ticks: NDArray[np.intp]) -> NDArray[np.intp]:
    """Rows of one tick whose circumscribed circles meet, by a sweep along the longer side of the scene. (2, pairs)"""
    known = np.flatnonzero(np.isfinite(rows["x"] + rows["y"]))
    found = [np.empty((2, 0), np.intp)]
    if not len(known):
        return found[0]
    radius = np.hypot(rows["length"], rows["width"]) / 2
    along = max((rows["x"], rows["y"]), key=lambda axis: np.ptp(axis[known]))
    order = known[np.lexsort(((along - radius)[known], ticks[known]))]
    starts = np.arange(len(order))
    for shift in range(1, len(order)):
        starts = starts[starts + shift < len(order)]
        one = order[starts]
        other = order[starts + shift]
        reach = radius[one] + radius[other]
        in_reach = (ticks[one] == ticks[other]) & (along[other] - along[one] < reach)
        if not in_reach.any():
            break
        near = in_reach & (np.hypot(rows["x"][one] - rows["x"][other], rows["y"][one] - rows["y"][other]) < reach)
        found.append(np.array([one[near], other[near]]))
        starts = starts[in_reach]
    return np.concatenate(found, axis=1)
