"""Post-encroachment time: how soon after one actor left a spot another, on a crossing path, came onto it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import allocating_kernel, inlined
from carla_ssm.scene import REST_SPEED, Scene

MEMORY = 5.0  # s, the longest time that is measured
_SAMPLING = 0.199  # s. Between samples a box slides in a straight line, so the result is not rounded to this
_LEAST_ANGLE = math.radians(30)  # Below it, one follows the other
_LEVEL = 2.5  # m of height that part a bridge from the road beneath
_TELEPORT = 15.0  # m/s by which a displacement may outrun the stated speed

# A sweep is one row: a box sliding from one sample to the next. X and Y are at its middle, DX and DY the whole way.
ID, IS_EGO, START, DURATION, X, Y, Z, DX, DY, COS, SIN, LENGTH, WIDTH, CURVATURE, REACH = range(15)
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
        self._sweeps: deque[Sweeps] = deque(maxlen=int(MEMORY / _SAMPLING) + 1)
        self._sample = Scene(time=-math.inf)
        _encroachments(_sweep(self._sample.rows, self._sample.rows, np.empty(0, np.int64), 0.0, 1.0), np.empty((0, 15)))

    def update(self, scene: Scene, egos: list[int]) -> list[Encroachment]:
        """Encroachments since the last sample that involve an ego. A pair may come several times."""
        before = self._sample
        if scene.time - before.time < _SAMPLING:
            return []
        self._sample = scene
        if not len(before) or len(scene) < 2:
            return []
        rows = (np.ascontiguousarray(sample.rows) for sample in (before, scene))
        latest = _sweep(*rows, np.array(egos, np.int64), float(before.time), float(scene.time - before.time))
        self._sweeps.append(latest)
        found = _encroachments(latest, np.concatenate(self._sweeps))
        return [Encroachment(int(first), int(second), *rest) for first, second, *rest in found]


@allocating_kernel
def _sweep(
    before: NDArray[np.void], after: NDArray[np.void], egos: NDArray[np.int64], start: float, duration: float
) -> Sweeps:
    """One sweep for each actor that moved."""
    sweeps, count, row = np.empty((len(after), 15)), 0, 0
    for new in after:
        for _ in range(len(before)):  # Actors mostly keep their order, so the search goes on from the last match.
            row = (row + 1) % len(before)
            if before[row]["id"] == new["id"]:
                break
        old = before[row]
        dx, dy = new["x"] - old["x"], new["y"] - old["y"]
        way, turn = math.hypot(dx, dy), (new["heading"] - old["heading"] + math.pi) % math.tau - math.pi
        if old["id"] != new["id"] or not REST_SPEED < way / duration < abs(new["speed"]) + _TELEPORT:
            continue
        sweep, heading = sweeps[count], old["heading"] + turn / 2
        sweep[ID], sweep[IS_EGO], sweep[START], sweep[DURATION] = new["id"], new["id"] in egos, start, duration
        sweep[X], sweep[Y], sweep[Z], sweep[DX], sweep[DY] = old["x"] + dx / 2, old["y"] + dy / 2, new["z"], dx, dy
        sweep[COS], sweep[SIN], sweep[CURVATURE] = math.cos(heading), math.sin(heading), min(abs(turn) / way, 0.25)
        sweep[LENGTH], sweep[WIDTH] = new["length"], new["width"]
        sweep[REACH] = (math.hypot(new["length"], new["width"]) + way) / 2
        count += math.isfinite(heading + sweep[REACH])
    return sweeps[:count]


@allocating_kernel
def _encroachments(latest: Sweeps, earlier: Sweeps) -> list[tuple[float, float, float, float, float, float]]:
    found = [(0.0, 0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    if len(latest) == 0:
        return found
    order = np.argsort(latest[:, X])
    sorted_x, widest = latest[order, X], latest[:, REACH].max()
    for first in earlier:
        for place in range(np.searchsorted(sorted_x, first[X] - first[REACH] - widest), len(order)):
            if sorted_x[place] > first[X] + first[REACH] + widest:
                break
            second = latest[order[place]]
            if _may_cross(first, second):
                pet, share = _least_delay(first, second)
                if pet <= MEMORY:
                    x, y = second[X] + (share - 0.5) * second[DX], second[Y] + (share - 0.5) * second[DY]
                    found.append((first[ID], second[ID], pet, second[START] + share * second[DURATION], x, y))
    return found


@inlined
def _may_cross(first: Sweeps, second: Sweeps) -> bool:
    if abs(first[Y] - second[Y]) > first[REACH] + second[REACH] or first[ID] == second[ID]:
        return False
    if not (first[IS_EGO] or second[IS_EGO]) or abs(first[Z] - second[Z]) > _LEVEL:
        return False
    along = first[COS] * second[COS] + first[SIN] * second[SIN]
    if along > math.cos(_LEAST_ANGLE):
        return False
    # In a tight turn a follower points away from where its leader pointed a car's length further on.
    bend = max(first[CURVATURE], second[CURVATURE]) * math.hypot(first[X] - second[X], first[Y] - second[Y])
    return math.acos(max(along, -1.0)) - bend > _LEAST_ANGLE


@allocating_kernel
def _least_delay(first: Sweeps, second: Sweeps) -> tuple[float, float]:
    """The least delay [s] with which the second covers ground of the first, and how far through its sweep it is.

    With the first a share p through its sweep and the second a share q, each separating axis bounds the overlap by
    two lines in (p, q). The delay is linear too, so its least is at a corner of the polygon that they leave.
    """
    corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]
    for box in (first, second):
        for cos, sin in ((box[COS], box[SIN]), (-box[SIN], box[COS])):
            room = _half_extent(first, cos, sin) + _half_extent(second, cos, sin)
            per_p, per_q = -(first[DX] * cos + first[DY] * sin), second[DX] * cos + second[DY] * sin
            apart = (second[X] - first[X]) * cos + (second[Y] - first[Y]) * sin - (per_p + per_q) / 2
            corners = _clip(_clip(corners, per_p, per_q, room - apart), -per_p, -per_q, room + apart)
    least, share, most = math.inf, 0.0, -math.inf
    for p, q in corners:
        delay = second[START] + q * second[DURATION] - first[START] - p * first[DURATION]
        most = max(most, delay)
        if delay < least:
            least, share = delay, q
    return max(least, 0.0) if most >= 0 else math.inf, share


@inlined
def _half_extent(box: Sweeps, cos: float, sin: float) -> float:
    along, across = abs(box[COS] * cos + box[SIN] * sin), abs(box[COS] * sin - box[SIN] * cos)
    return float(box[LENGTH] * along + box[WIDTH] * across) / 2


@allocating_kernel
def _clip(corners: list[tuple[float, float]], per_p: float, per_q: float, limit: float) -> list[tuple[float, float]]:
    """The part of a convex polygon where per_p·p + per_q·q <= limit."""
    kept = corners[:0]
    for index, (p, q) in enumerate(corners):
        last_p, last_q = corners[index - 1]
        excess, last_excess = per_p * p + per_q * q - limit, per_p * last_p + per_q * last_q - limit
        if (excess > 0) != (last_excess > 0):
            share = last_excess / (last_excess - excess)
            kept.append((last_p + share * (p - last_p), last_q + share * (q - last_q)))
        if excess <= 0:
            kept.append((p, q))
    return kept
