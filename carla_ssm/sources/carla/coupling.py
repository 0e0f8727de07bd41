"""Finding trailers. CARLA has none of its own: users spawn a second vehicle, and may or may not attach it."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene.actor import VEHICLE
from carla_ssm.sources.carla.bodies import ActorProfile

HITCHING_TIME = 1.0  # s after a vehicle appears within which it can be found to be hitched. Later it has crashed
DRAWBAR = 1.5  # m of gap that something named a trailer may leave to its tractor
KINGPIN = 1.0  # m of overlap. CARLA's bodies are solid, so no crash gives as much
SHORTEST_RIG = 5.5  # m, of the longer of two bodies that are not named as trailers
PARTED = 4.0  # m of gap at which a trailer has been left behind


class Couplings:
    """Numbers the rows of each tractor and its trailers alike."""

    def __init__(self) -> None:
        self._profiles: Mapping[int, ActorProfile] = {}
        self._index: dict[int, int] = {}
        self._first_seen: dict[int, float] = {}
        self._latest_arrival = -np.inf
        self._attached: dict[int, int] = {}  # each trailer's tractor
        self._hitched: dict[int, int] = {}  # likewise, where only their boxes tell

    def set_actors(self, profiles: Mapping[int, ActorProfile]) -> None:
        """In the order of the rows."""
        self._profiles = profiles
        self._index = {actor: index for index, actor in enumerate(profiles)}
        self._first_seen = {actor: time for actor, time in self._first_seen.items() if actor in profiles}
        self._attached = {actor: each.parent for actor, each in profiles.items() if each.parent in profiles}
        self._hitched = {
            trailer: tractor for trailer, tractor in self._hitched.items() if {trailer, tractor} <= profiles.keys()
        }

    def mark(self, rows: NDArray[np.void], time: float) -> None:
        if len(self._first_seen) < len(self._profiles):
            self._first_seen = dict.fromkeys(self._profiles, time) | self._first_seen
            self._latest_arrival = time
        if time - self._latest_arrival <= HITCHING_TIME:
            self._hitched.update(self._new_hitches(rows, time))
        for trailer, tractor in list(self._hitched.items()):
            if _gap(rows[self._index[tractor]], rows[self._index[trailer]]) > PARTED:
                del self._hitched[trailer]
        self._number(rows["coupling"])

    def _new_hitches(self, rows: NDArray[np.void], time: float) -> Iterator[tuple[int, int]]:
        """Pairs of trailer and tractor."""
        is_new = np.array([time - self._first_seen[actor] <= HITCHING_TIME for actor in self._profiles], bool)
        is_named = np.array(["trailer" in "".join(each.label).lower() for each in self._profiles.values()], bool)
        is_vehicle = rows["kind"] == VEHICLE
        for index in np.flatnonzero(is_vehicle & (is_named | (rows["length"] >= SHORTEST_RIG))):
            one = rows[index]
            distances = np.hypot(rows["x"] - one["x"], rows["y"] - one["y"])
            is_near = distances < (rows["length"] + one["length"]) / 2 + DRAWBAR
            for other in np.flatnonzero(is_vehicle & is_near & (is_new | is_new[index])):
                for tractor, trailer in ((index, other), (other, index)):
                    if _is_hitched(rows[tractor], rows[trailer], DRAWBAR if is_named[trailer] else -KINGPIN):
                        yield int(rows["id"][trailer]), int(rows["id"][tractor])

    def _number(self, numbers: NDArray[np.uint8]) -> None:
        for count, pair in enumerate((self._hitched | self._attached).items()):
            indices = [self._index[actor] for actor in pair]
            joined = np.isin(numbers, numbers[indices]) & (numbers != 0)  # A road train has several trailers.
            joined[indices] = True
            numbers[joined] = count % 255 + 1


def _in_frame_of(tractor: np.void, x: float, y: float) -> complex:
    """A point as ahead + i·left of the tractor's centre."""
    return complex(complex(x - tractor["x"], y - tractor["y"]) * np.exp(-1j * tractor["heading"]))


def _nose(tractor: np.void, trailer: np.void) -> complex:
    """The middle of the trailer's front, in the tractor's frame."""
    half = trailer["length"] / 2 * np.exp(1j * trailer["heading"])
    return _in_frame_of(tractor, trailer["x"] + half.real, trailer["y"] + half.imag)


def _gap(tractor: np.void, trailer: np.void) -> float:
    """From the tractor's box to the middle of the trailer's front [m]."""
    nose = _nose(tractor, trailer)
    return float(max(abs(nose.real) - tractor["length"] / 2, abs(nose.imag) - tractor["width"] / 2))


def _is_hitched(tractor: np.void, trailer: np.void, largest_gap: float) -> bool:
    nose = _nose(tractor, trailer)
    is_behind = _in_frame_of(tractor, trailer["x"], trailer["y"]).real < min(nose.real, -tractor["length"] / 4)
    is_in_line = abs(nose.imag) < tractor["width"] / 2 and abs(tractor["z"] - trailer["z"]) < 2.0
    reaches = -tractor["length"] / 2 - largest_gap < nose.real < tractor["length"] / 2
    moves_apart = abs(tractor["speed"] - trailer["speed"]) > 1.0  # Unknown at first sight, in some recordings.
    return bool(is_behind and is_in_line and reaches and not moves_apart)
