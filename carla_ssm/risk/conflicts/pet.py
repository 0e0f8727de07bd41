"""Post-encroachment time: how soon after one actor left a spot another, on a crossing path, came onto it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, inlined, kernel
from carla_ssm.scene import REST_SPEED, Scene

MEMORY = 5.0  # s, the longest time that is measured
_SAMPLING = 0.199  # s. Between samples a box slides in a straight line, so the result is not rounded to this
_LEAST_ANGLE = math.radians(30)  # Below it, one follows the other
_LEVEL = 2.5  # m of height that part a bridge from the road beneath
_TELEPORT = 15.0  # m/s by which a displacement may outrun the stated speed
_MOST_PER_ACTOR = 200  # overlaps of sweeps in one sample; even a crowd has fewer
_UNIT_SQUARE = ((1.0, 0.0, 1.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 1.0), (0.0, -1.0, 0.0))

# A sweep is one row: a box sliding from one sample to the next. X and Y are at its middle, DX and DY the whole way.
_SWEEP_SIZE = 16
ID, COUPLING, IS_EGO, START, DURATION, X, Y, Z, DX, DY, COS, SIN, LENGTH, WIDTH, CURVATURE, REACH = range(_SWEEP_SIZE)
Sweeps = NDArray[np.float64]


class Encroachment(NamedTuple):
    first: int  # who left
    second: int  # who came
    pet: float  # s
    time: float  # s, when the second came
    x: float  # m, where the second was then
    y: float


class Trails:
    """The ground that every actor has covered lately."""

    def __init__(self) -> None:
        self._sweeps: deque[tuple[float, Sweeps]] = deque()  # with the time at which they end
        self._sample = Scene()
        self._last = self._sample
        self._lines = np.array([*[(0.0, 0.0, 0.0)] * 8, *_UNIT_SQUARE])
        self._since(self._sample, self._sample, [])  # Compiles now, rather than in a live tick.

    def update(self, scene: Scene, egos: list[int]) -> list[Encroachment]:
        """Encroachments since the last sample that involve an ego. A pair may come several times."""
        last = self._last
        self._last = scene
        found = []
        if last.time > self._sample.time and last.ids != scene.ids and not set(last.ids).issubset(scene.ids):
            found += self._take_sample(last, egos)  # The trail of one who leaves ends where it was last seen.
        if not len(self._sample) or scene.time - self._sample.time >= _SAMPLING:
            found += self._take_sample(scene, egos)
        return found

    def _take_sample(self, scene: Scene, egos: list[int]) -> list[Encroachment]:
        before = self._sample
        self._sample = scene
        while self._sweeps and self._sweeps[0][0] < before.time - MEMORY:
            self._sweeps.popleft()
        return self._since(before, scene, egos) if len(before) and len(scene) else []

    def _since(self, before: Scene, scene: Scene, egos: list[int]) -> list[Encroachment]:
        old, new = (np.require(each.rows, requirements=["C", "W"]) for each in (before, scene))
        latest = np.empty((len(scene), _SWEEP_SIZE))
        duration = float(scene.time - before.time)
        count = _sweep(old, new, np.array(egos, np.int64), float(before.time), duration, latest)
        latest = latest[np.argsort(latest[:count, X])]
        self._sweeps.append((scene.time, latest))
        earlier = np.concatenate([sweeps for _, sweeps in self._sweeps])
        reach = earlier[:, REACH] + latest[:, REACH].max(initial=0.0)
        windows = latest[:, X].searchsorted([earlier[:, X] - reach, earlier[:, X] + reach])
        found = np.empty((_MOST_PER_ACTOR * len(scene), 6))
        found = found[: _encroachments(latest, earlier, windows, self._lines, found)]
        return [Encroachment(int(first), int(second), *rest) for first, second, *rest in found.tolist()]


@kernel
def _sweep(before: Rows, after: Rows, egos: NDArray[np.int64], start: float, duration: float, sweeps: Sweeps) -> int:
    """Fill in one sweep for each actor that moved, and count them."""
    count = 0
    row = 0
    for new in after:
        for _ in range(len(before)):  # Actors mostly keep their order, so the search goes on from the last match.
            row = (row + 1) % len(before)
            if before[row]["id"] == new["id"]:
                break
        old = before[row]
        dx = new["x"] - old["x"]
        dy = new["y"] - old["y"]
        way = math.hypot(dx, dy)
        turn = (new["heading"] - old["heading"] + math.pi) % math.tau - math.pi
        if old["id"] != new["id"] or not REST_SPEED < way / duration < abs(new["speed"]) + _TELEPORT:
            continue
        sweep = sweeps[count]
        heading = old["heading"] + turn / 2
        sweep[ID] = new["id"]
        sweep[COUPLING] = new["coupling"]
        sweep[IS_EGO] = False
        sweep[START] = start
        sweep[DURATION] = duration
        for ego in egos:  # With `in`, numba would import SciPy at every start.
            sweep[IS_EGO] += ego == new["id"]
        sweep[X] = old["x"] + dx / 2
        sweep[Y] = old["y"] + dy / 2
        sweep[Z] = new["z"]
        sweep[DX] = dx
        sweep[DY] = dy
        sweep[COS] = math.cos(heading)
        sweep[SIN] = math.sin(heading)
        sweep[CURVATURE] = min(abs(turn) / way, 0.25)
        sweep[LENGTH] = new["length"]
        sweep[WIDTH] = new["width"]
        sweep[REACH] = (math.hypot(new["length"], new["width"]) + way) / 2
        count += math.isfinite(heading + sweep[REACH])
    return count


@kernel
def _encroachments(latest: Sweeps, earlier: Sweeps, windows: NDArray[np.int64], lines: Sweeps, found: Sweeps) -> int:
    """Fill `found` with rows of Encroachment, and count them. Each earlier sweep is tried on a window of `latest`."""
    count = 0
    for index in range(len(earlier)):
        for place in range(windows[0, index], windows[1, index]):
            first = earlier[index]
            second = latest[place]
            if count < len(found) and _may_cross(first, second):
                pet, share = _least_delay(first, second, lines)
                row = found[count]
                row[0] = first[ID]
                row[1] = second[ID]
                row[2] = pet
                row[3] = second[START] + share * second[DURATION]
                row[4] = second[X] + (share - 0.5) * second[DX]
                row[5] = second[Y] + (share - 0.5) * second[DY]
                count += pet <= MEMORY
    return count


@inlined
def _may_cross(first: Sweeps, second: Sweeps) -> bool:
    if abs(first[Y] - second[Y]) > first[REACH] + second[REACH] or first[ID] == second[ID]:
        return False
    if first[COUPLING] == second[COUPLING] != 0:  # A trailer follows its tractor round a corner.
        return False
    if not (first[IS_EGO] or second[IS_EGO]) or abs(first[Z] - second[Z]) > _LEVEL:
        return False
    along = first[COS] * second[COS] + first[SIN] * second[SIN]
    if along > math.cos(_LEAST_ANGLE):
        return False
    # In a tight turn a follower points away from where its leader pointed a car's length further on.
    bend = max(first[CURVATURE], second[CURVATURE]) * math.hypot(first[X] - second[X], first[Y] - second[Y])
    return bool(math.acos(max(along, -1.0)) - bend > _LEAST_ANGLE)


@inlined
def _least_delay(first: Sweeps, second: Sweeps, lines: Sweeps) -> tuple[float, float]:
    """The least delay [s] with which the second covers ground of the first, and how far through its sweep it is.

    With the first a share p through its sweep and the second a share q, they overlap within a polygon in (p, q).
    The delay is linear in both, so its least is at a corner.
    """
    least = math.inf
    share = 0.0
    most = -math.inf
    for one in range(len(lines) if _bound_overlap(first, second, lines) else 0):
        for other in range(one):
            divisor = lines[one, 0] * lines[other, 1] - lines[other, 0] * lines[one, 1]
            p = (lines[one, 2] * lines[other, 1] - lines[other, 2] * lines[one, 1]) / divisor
            q = (lines[one, 0] * lines[other, 2] - lines[other, 0] * lines[one, 2]) / divisor
            if _is_within(lines, p, q):
                delay = second[START] - first[START] + q * second[DURATION] - p * first[DURATION]
                least, share, most = min(least, delay), q if delay < least else share, max(most, delay)
    return max(least, 0.0) if most >= 0 else math.inf, share


@inlined
def _bound_overlap(first: Sweeps, second: Sweeps, lines: Sweeps) -> bool:
    """Set two lines a·p + b·q <= c for each separating axis. False if one axis keeps the boxes apart throughout."""
    for axis in range(4):
        box = first if axis < 2 else second
        cos, sin = (box[COS], box[SIN]) if axis % 2 else (-box[SIN], box[COS])
        room = _half_extent(first, cos, sin) + _half_extent(second, cos, sin)
        per_p = -(first[DX] * cos + first[DY] * sin)
        per_q = second[DX] * cos + second[DY] * sin
        midway = (second[X] - first[X]) * cos + (second[Y] - first[Y]) * sin
        if abs(midway) > room + (abs(per_p) + abs(per_q)) / 2:
            return False
        apart = midway - (per_p + per_q) / 2
        lines[axis, 0] = per_p
        lines[axis, 1] = per_q
        lines[axis, 2] = room - apart
        lines[axis + 4, 0] = -per_p
        lines[axis + 4, 1] = -per_q
        lines[axis + 4, 2] = room + apart
    return True


@inlined
def _is_within(lines: Sweeps, p: float, q: float) -> bool:
    for index in range(len(lines) - 1, -1, -1):
        if not lines[index, 0] * p + lines[index, 1] * q <= lines[index, 2] + 1e-9:
            return False
    return True


@inlined
def _half_extent(box: Sweeps, cos: float, sin: float) -> float:
    along = abs(box[COS] * cos + box[SIN] * sin)
    across = abs(box[COS] * sin - box[SIN] * cos)
    return float(box[LENGTH] * along + box[WIDTH] * across) / 2
