"""Post-encroachment time: how soon after one actor left a spot another, on a crossing path, came onto it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, for_kernels, inlined, kernel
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
        self._sweeps = np.empty((0, _SWEEP_SIZE))  # sample after sample, each in order of X
        self._first = 0  # The sweeps before it are forgotten.
        self._end = 0
        self._samples: deque[tuple[float, int]] = deque()  # the time of each, and its count of sweeps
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
        while self._samples and self._samples[0][0] < before.time - MEMORY:
            self._first += self._samples.popleft()[1]
        return self._since(before, scene, egos) if len(before) and len(scene) else []

    def _since(self, before: Scene, scene: Scene, egos: list[int]) -> list[Encroachment]:
        latest = np.empty((len(scene), _SWEEP_SIZE))
        duration = float(scene.time - before.time)
        is_ego = np.fromiter(map(set(egos).__contains__, scene.ids), bool, len(scene))
        count = _sweep(for_kernels(before.rows), for_kernels(scene.rows), is_ego, float(before.time), duration, latest)
        latest = latest.take(latest[:count, X].argsort(), axis=0)
        self._keep(latest, scene.time)
        earlier = self._sweeps[self._first : self._end]
        found = np.empty((_MOST_PER_ACTOR * len(scene), 6))
        found = found[: _encroachments(latest, earlier, self._lines, found)]
        return [Encroachment(int(first), int(second), *rest) for first, second, *rest in found.tolist()]

    def _keep(self, latest: Sweeps, time: float) -> None:
        if self._end + len(latest) > len(self._sweeps):
            kept = self._sweeps[self._first : self._end]
            self._sweeps = np.concatenate([kept, np.empty((len(kept) + len(latest), _SWEEP_SIZE))])
            self._first = 0
            self._end = len(kept)
        self._sweeps[self._end : self._end + len(latest)] = latest
        self._end += len(latest)
        self._samples.append((time, len(latest)))


@kernel
def _sweep(before: Rows, after: Rows, is_ego: NDArray[np.bool_], start: float, duration: float, sweeps: Sweeps) -> int:
    """Fill in one sweep for each actor that moved, and count them."""
    count = 0
    row = 0
    for index, new in enumerate(after):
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
        sweep[IS_EGO] = is_ego[index]
        sweep[START] = start
        sweep[DURATION] = duration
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
def _encroachments(latest: Sweeps, earlier: Sweeps, lines: Sweeps, found: Sweeps) -> int:
    """Fill `found` with rows of Encroachment, and count them. Each earlier sweep is tried on those near in X."""
    longest_reach = 0.0
    for second in latest:
        longest_reach = max(longest_reach, second[REACH])
    count = 0
    start = 0
    for first in earlier:
        reach = first[REACH] + longest_reach
        start = _first_from(latest, first[X] - reach, start)
        for place in range(start, len(latest)):
            second = latest[place]
            if second[X] >= first[X] + reach:
                break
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
def _first_from(sweeps: Sweeps, x: float, guess: int) -> int:
    """The first sweep whose X is at least `x`."""
    place = guess
    while place > 0 and sweeps[place - 1, X] >= x:
        place -= 1
    while place < len(sweeps) and sweeps[place, X] < x:
        place += 1
    return place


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
