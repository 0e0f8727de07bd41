"""Giving way. A driver books its way through a junction, and waits at the line until no other booking crosses it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.laws import STANDSTILL_GAP
from carla_ssm.scenario.driving.routes import Points
from carla_ssm.scenario.driving.signal_stops import Duties
from carla_ssm.scene import ACTOR, Scene

CLEARANCE = 3.0  # m between two centre lines that can be driven at once
MIN_SEPARATION = 14.0  # m. Junctions closer together than this are booked as one, unless a light lies between
SLOW = 2.0  # m/s. A leader slower than this may not clear the junction
MOUTH = 3.0  # m into a junction, within which a stop line is the one before it
LOOKAHEAD = np.arange(0.0, 7.0, 0.25)  # s, over which actors without bookings are taken to go straight on


@dataclass(frozen=True, eq=False)
class Way:
    """One way through a junction, shared by all who take it."""

    entry: int  # lane
    heading: float
    start: complex
    reach: float  # m from the start, within which it can come too near another
    line: NDArray[np.complex128]
    z: NDArray[np.float64]


@dataclass(eq=False)
class Booking:
    way: Way | None  # None: there is no junction before `start`
    start: float  # m on the driver's route
    end: float
    asked: float = math.inf  # s, since when it is first in its queue


@lru_cache(maxsize=2**16)
def _cross(one: Way, other: Way) -> bool:
    """Those who enter by the same lane only follow each other."""
    if one.entry == other.entry or abs(one.start - other.start) < 1:
        return False
    near = np.abs(one.line[:, None] - other.line) < CLEARANCE
    return bool(np.any(near & (np.abs(one.z[:, None] - other.z) < LEVEL_GAP)))


class Junctions:
    """First come, first served, but those at a stop or a yield sign come last, and nobody books against a signal."""

    def __init__(self, drivers: Drivers) -> None:
        self._drivers = drivers
        self._ways: dict[bytes, Way] = {}  # by their lanes
        self._next: dict[int, Booking] = {}  # by id
        self._granted: dict[int, list[Booking]] = {}
        self._unbooked: NDArray[np.void] = np.zeros(0, ACTOR)  # moving actors that do not give way
        self._duties = Duties({}, set(), {})

    def update(self, scene: Scene, duties: Duties) -> None:
        rows = self._drivers.rows
        self._duties = duties
        waiting = []
        yielding = np.flatnonzero(rows["yields"]).tolist()
        for actor in (self._next.keys() - rows["id"][yielding].tolist()) | self._drivers.rerouted:
            self._next.pop(actor, None)
            self._granted.pop(actor, None)
        self._drivers.rerouted.clear()
        fronts = (rows["along"] + scene.rows["length"] / 2).tolist()
        speeds = scene.rows["speed"].tolist()
        rows["stop_at"] = math.inf
        self._unbooked = scene.rows[~rows["yields"] & (np.abs(scene.rows["speed"]) > 0.5)]
        for row in yielding:
            booking = self._upcoming(scene, row, fronts[row], speeds[row])
            if booking.way and booking.start - fronts[row] < 10 + speeds[row] + speeds[row] ** 2 / 3.5:
                line = duties.lines.get(row, math.inf)
                rows["stop_at"][row] = line if 0 < booking.start - line < MIN_SEPARATION else booking.start
                if self._can_go(scene, row, booking):
                    booking.asked = min(booking.asked, scene.time)
                    waiting.append((row in duties.giving_way, booking.asked, booking.start - fronts[row], row))
                else:
                    booking.asked = math.inf
        if waiting:
            self._grant(scene, [row for *_, row in sorted(waiting)])
        for row, along in duties.stops.items():
            rows["stop_at"][row] = min(rows["stop_at"][row], along)

    def _upcoming(self, scene: Scene, row: int, front: float, speed: float) -> Booking:
        """The driver's next booking. Granted ones that it has passed, or cannot use for now, are released."""
        actor = scene.ids[row]
        if held := self._granted.get(actor):
            if held[0].end < front - scene.rows["length"][row]:
                held.pop(0)
            elif held[-1].start - front > speed**2 / 6 and not self._can_go(scene, row, held[-1]):
                self._next[actor] = held.pop()
        booking = self._next.get(actor)
        if booking is None or (booking.way is None and booking.start - front < 200):
            booking = self._find(row, booking.start if booking else -math.inf)
            self._next[actor] = booking
        return booking

    def _find(self, row: int, beyond: float) -> Booking:
        driver = self._drivers.rows[row]
        points = self._drivers.windows[driver["slot"]][driver["cursor"] :]
        shared = np.flatnonzero(points["shared"] & (points["along"] > beyond))
        if not len(shared):
            return Booking(None, float(points["along"][-1]), math.inf)
        is_lit = (np.diff(shared) > 1) & np.isin(points["lane"][shared[1:] - 1], self._duties.lit_lanes)
        breaks = np.flatnonzero(is_lit | (np.diff(points["along"][shared]) > MIN_SEPARATION))
        last = shared[breaks[0]] if len(breaks) else shared[-1]
        inside = points[shared[0] : last + 2]
        if (
            points["along"][-1] - inside["along"][-1] < MIN_SEPARATION and shared[0] > 100
        ):  # Its end is not in view yet.
            return Booking(None, float(inside["along"][0]) - 0.01, math.inf)
        return Booking(self._way(inside), float(inside["along"][0]), float(inside["along"][-1]))

    def _way(self, points: Points) -> Way:
        key = points["lane"].tobytes()
        if key not in self._ways:
            line = points["x"] + 1j * points["y"]
            lane = int(points["lane"][0])
            heading = float(points["heading"][0])
            reach = float(np.abs(line - line[0]).max()) + CLEARANCE / 2
            self._ways[key] = Way(lane, heading, complex(line[0]), reach, line, points["z"].copy())
        return self._ways[key]

    def _can_go(self, scene: Scene, row: int, booking: Booking) -> bool:
        """Not against a signal, behind a waiting leader, into a queue, or across an unbooked actor."""
        stop = self._duties.stops.get(row, math.inf)
        if stop < booking.start + MOUTH or self._queue_reaches(scene, row, stop, booking):
            return False
        if booking.way and _is_crossed(booking.way, self._unbooked):
            return False
        driver = self._drivers.rows[row]
        length = scene.rows["length"][row]
        leader = driver["leader"]
        rear = driver["along"] + length / 2 + driver["gap"]
        if leader < 0 or rear > booking.end + length + 2:
            return True
        waits = self._next.get(scene.ids[leader])
        queued = rear < booking.start and waits and waits.way and booking.way and waits.way.entry == booking.way.entry
        return bool(scene.rows["speed"][leader] > SLOW and not queued)

    def _queue_reaches(self, scene: Scene, row: int, stop: float, booking: Booking) -> bool:
        """Whether those ahead, once they stand at a signal beyond the junction, leave the driver no room out of it."""
        if stop == math.inf:
            return False
        rows = self._drivers.rows
        lengths = scene.rows["length"]
        room = stop - booking.end - lengths[row]
        front = rows["along"][row] + lengths[row] / 2
        while (leader := rows["leader"][row]) >= 0:
            front += rows["gap"][row] + lengths[leader]
            if front > stop:
                break
            room -= lengths[leader] + STANDSTILL_GAP
            if room < 0:
                return True
            row = leader
        return False

    def _grant(self, scene: Scene, waiting: list[int]) -> None:
        claimed = {booking.way for held in self._granted.values() for booking in held if booking.way}
        for row in waiting:
            actor = scene.ids[row]
            booking = self._next[actor]
            own = [held.way for held in self._granted.get(actor, ())]
            assert booking.way
            crossed = any(other not in own and _near(booking.way, other) for other in claimed)
            if not crossed:
                self._granted.setdefault(actor, []).append(booking)
                self._next[actor] = self._find(row, booking.end)
                self._drivers.rows["stop_at"][row] = math.inf
            claimed.add(booking.way)


def _near(one: Way, other: Way) -> bool:
    return abs(one.start - other.start) < one.reach + other.reach and _cross(one, other)


def _is_crossed(way: Way, unbooked: NDArray[Any]) -> bool:
    """Whether a scripted or human driver is about to cross it."""
    if not len(unbooked):
        return False
    crossing = unbooked[np.cos(unbooked["heading"] - way.heading) < 0.85]
    crossing = crossing[np.abs(crossing["z"] - way.z[0]) < 2 * LEVEL_GAP]
    velocity = crossing["speed"] * np.exp(1j * crossing["heading"])
    positions = (crossing["x"] + 1j * crossing["y"])[:, None] + velocity[:, None] * LOOKAHEAD
    return bool(np.any(np.abs(positions.reshape(-1, 1) - way.line) < CLEARANCE))
