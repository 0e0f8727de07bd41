"""From the actors in view to an object list, with the faults that a tracker's has."""

import cmath
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scenario.format.schema import SAME_TIME
from carla_ssm.scenario.format.sensing import Sensing
from carla_ssm.scene import KINDS, REST_SPEED, TYPICAL, Actor, Scene
from carla_ssm.testing.sensing.view import FieldOfView

WANDER_TIME = 1.0  # s in which an error forgets all but 1/e of itself
NOISE_DISTANCE = 100.0  # m at which the noise on a speed is given
FIRST_NEW_ID = 1_000_000  # for a track that does not have its actor's
SWAP_DISTANCE = 5.0  # m between centres
GHOST_LIFE = (0.1, 0.4)  # s
GHOST_DISTANCE = (10.0, 80.0)  # m, and within the range


def wandered(errors: NDArray[np.float64], elapsed: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """A step of a Gauss-Markov process whose standard deviation is 1, however long the ticks are."""
    kept = math.exp(-elapsed / WANDER_TIME)
    return kept * errors + math.sqrt(1 - kept**2) * rng.standard_normal(len(errors))


@dataclass
class Track:
    id: int  # as it is reported
    kind: int  # likewise
    confirmed_at: float  # s
    size: NDArray[np.float64]  # the factors on its length and width
    errors: NDArray[np.float64]  # in standard deviations: its position along and across, then its velocity


class Tracker:
    def __init__(self, sensing: Sensing, view: FieldOfView, visibility: float, rng: np.random.Generator) -> None:
        """In poor light, the noise is that of a distance longer by 1 / `visibility`."""
        self._sensing = sensing
        self._view = view
        self._rng = rng
        speed_noise = np.array([sensing.along_speed_noise, sensing.across_speed_noise]) / NOISE_DISTANCE
        self._noise = np.array([sensing.along_noise, sensing.across_noise, *speed_noise]) / visibility  # per metre
        self._tracks: dict[int, Track] = {}  # by the actor's true id
        self._once_tracked: set[int] = set()
        self._ghosts: list[tuple[float, Actor]] = []  # each with the time at which it ends
        self._new_ids = itertools.count(FIRST_NEW_ID)
        self._time = math.nan
        self._elapsed = 0.0  # s since the tick before

    def objects(
        self, actors: NDArray[np.void], is_dropped: NDArray[np.bool_], ego: np.void, time: float
    ) -> NDArray[np.void]:
        """The rows that are reported, given those of the actors in view. One that is dropped keeps its track.

        Whoever is in view at the start has been for long, and needs no confirming.
        """
        is_first = math.isnan(self._time)
        self._elapsed = 0.0 if is_first else max(time - self._time, 0.0)
        self._time = time
        self._update_tracks(actors, 0.0 if is_first else self._sensing.confirmation)
        self._swap_ids(actors)
        self._update_ghosts(ego)
        tracks = list(self._tracks.values())
        reported: NDArray[np.void] = actors.copy()
        for row, track in zip(reported, tracks, strict=True):
            self._distort(row, track, ego)
        is_confirmed = np.array([track.confirmed_at <= time + SAME_TIME for track in tracks], bool)
        reported = reported[is_confirmed & ~is_dropped]
        if self._ghosts:
            reported = np.append(reported, Scene(ghost for _, ghost in self._ghosts).rows)
        return reported

    def _happens(self, rate: float) -> bool:
        """Whether something that happens so many times a second does in this tick."""
        return rate > 0 and self._rng.random() < -math.expm1(-rate * self._elapsed)

    def _update_tracks(self, actors: NDArray[np.void], confirmation: float) -> None:
        """Afterwards there is one for each actor, in their order."""
        before = self._tracks
        self._tracks = {}
        for actor, kind in actors[["id", "kind"]].tolist():
            track = before.get(actor)
            if track is None or self._happens(self._sensing.track_loss):
                track = self._new_track(actor, kind, self._time + confirmation)
            track.errors = wandered(track.errors, self._elapsed, self._rng)
            self._tracks[actor] = track

    def _new_track(self, actor: int, kind: int, confirmed_at: float) -> Track:
        sensing = self._sensing
        is_renamed = actor in self._once_tracked and (sensing.track_loss or sensing.id_swaps)
        self._once_tracked.add(actor)
        if self._rng.random() < sensing.wrong_kind:
            kind = (kind + int(self._rng.integers(1, len(KINDS)))) % len(KINDS)
        size = np.exp(sensing.size_noise * self._rng.standard_normal(2))
        errors = self._rng.standard_normal(4)
        return Track(next(self._new_ids) if is_renamed else actor, kind, confirmed_at, size, errors)

    def _swap_ids(self, actors: NDArray[np.void]) -> None:
        tracks = list(self._tracks.values())
        for row, track in enumerate(tracks):
            if self._happens(self._sensing.id_swaps):
                distances = np.hypot(actors["x"] - actors["x"][row], actors["y"] - actors["y"][row])
                distances[row] = math.inf
                if distances.min() <= SWAP_DISTANCE:
                    nearest = tracks[int(distances.argmin())]
                    track.id, nearest.id = nearest.id, track.id

    def _update_ghosts(self, ego: np.void) -> None:
        self._ghosts = [(end, ghost) for end, ghost in self._ghosts if end > self._time]
        for _ in range(self._rng.poisson(self._sensing.ghosts * self._elapsed)):
            self._ghosts.append((self._time + self._rng.uniform(*GHOST_LIFE), self._new_ghost(ego)))

    def _new_ghost(self, ego: np.void) -> Actor:
        """It stands anywhere in the view ahead, and is of any kind."""
        kind = self._rng.integers(len(KINDS))
        distance = self._rng.uniform(*np.minimum(GHOST_DISTANCE, self._view.ranges[kind]))
        bearing = self._rng.uniform(-1, 1) * min(self._view.half_angle, math.pi / 2)
        place = complex(ego["x"], ego["y"]) + cmath.rect(distance, ego["heading"] + bearing)
        z = ego["z"] + ego["grade"] * distance * math.cos(bearing)
        return Actor(next(self._new_ids), place.real, place.imag, ego["heading"], z=z, kind=KINDS[kind])

    def _distort(self, row: np.void, track: Track, ego: np.void) -> None:
        sight = complex(row["x"] - ego["x"], row["y"] - ego["y"])
        along, across, along_speed, across_speed = (track.errors * self._noise).tolist()
        shift = sight * complex(along, across)
        row["x"] += shift.real
        row["y"] += shift.imag
        if (along_speed or across_speed) and abs(row["speed"]) > REST_SPEED:  # A tracker knows what stands still.
            _add_velocity(row, sight * complex(along_speed, across_speed))
        row["id"] = track.id
        row["length"] *= track.size[0]
        row["width"] *= track.size[0 if row["circles"] else 1]
        if track.kind != row["kind"]:
            row["kind"] = track.kind
            row["mass"] = TYPICAL[KINDS[track.kind]].mass


def _add_velocity(row: np.void, velocity: complex) -> None:
    """The body keeps its heading, so what is added across it shows as slip."""
    in_body_frame = cmath.rect(row["speed"], row["slip"]) + velocity * cmath.rect(1.0, -row["heading"])
    direction = math.copysign(1.0, in_body_frame.real)
    row["speed"] = direction * abs(in_body_frame)
    row["slip"] = cmath.phase(direction * in_body_frame)
