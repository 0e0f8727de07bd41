"""From CARLA's readings to scenes. The live reader and the recorder reader share it, so they cannot disagree."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, Event, Label, Scene
from carla_ssm.sources.carla import bodies
from carla_ssm.sources.carla.bodies import ActorProfile
from carla_ssm.sources.carla.conversion import READING_SIZE, VELOCITY_X, YAW_RATE, convert_readings
from carla_ssm.sources.carla.coupling import Couplings
from carla_ssm.sources.estimation.estimator import Estimator, size_event

CONTACT_GAP = 1.0  # s without a report, after which the same pair touching is a new collision


class SceneBuilder:
    """The actors of one world. Each frame: `set_actors` if they have changed, then `scene`."""

    def __init__(self, road: Road | None = None) -> None:
        self.road = road
        self._estimator = Estimator()
        self._couplings = Couplings()
        self._estimated: set[int] = set()  # ids whose estimated box has yet to be logged
        self._packed: dict[int, tuple[ActorProfile, bytes, bytes]] = {}
        self._last_contact: dict[frozenset[int | None], float] = {}
        self.set_actors([], [])
        self._recent: deque[Scene] = deque(maxlen=20)  # A sensor's report can arrive some frames late.
        self.scene(np.zeros((0, READING_SIZE)), 0.0, 0)  # Compiles now, rather than in a live tick.
        self._recent.clear()

    def set_actors(self, ids: Sequence[int], profiles: Sequence[ActorProfile]) -> None:
        """Set the actors that the rows of the coming readings describe."""
        by_id = dict(zip(ids, profiles, strict=True))
        estimated = {actor for actor, profile in by_id.items() if profile.bounds and profile.bounds.is_estimated}
        self._estimated = estimated - (self._packed.keys() - self._estimated)
        self._couplings.set_actors(by_id)
        self._packed = {actor: self._pack(actor, profile) for actor, profile in by_id.items()}
        self._blank = b"".join(row for _, row, _ in self._packed.values())
        self._geometries = np.frombuffer(
            bytearray().join(geometry for _, _, geometry in self._packed.values()), bodies.GEOMETRY
        )
        self._labels: dict[int, Label] = {actor: profile.label for actor, profile in by_id.items()}
        self._brakes = {actor: profile.chassis.full_braking for actor, profile in by_id.items() if profile.chassis}

    def scene(
        self, readings: NDArray[np.float64], time: float, frame: int, late: float = 0.0
    ) -> tuple[Scene, list[Event]]:
        """`readings` are (actors, 10) in CARLA's units. `late` [s] is the age of the vehicles' poses."""
        rows = np.frombuffer(bytearray(self._blank), ACTOR)
        with np.errstate(all="ignore"):  # Bad data passes through as nan, and is reported as an event.
            readings = np.ascontiguousarray(convert_readings(readings))
            bodies.write_readings(rows, self._geometries, readings)
            motion = readings[:, VELOCITY_X : YAW_RATE + 1].copy()
            events = self._estimator.complete(rows, time, self._labels, self.road, motion, late)
            bodies.estimate_torque(rows)
            self._couplings.mark(rows, time)
        scene = Scene.from_rows(rows, time, frame, self._labels)
        scene.brakes = self._brakes
        events += [size_event(rows[scene.index(actor)], time) for actor in sorted(self._estimated)]
        self._estimated.clear()
        self._recent.append(scene)
        return scene, events

    def collision(self, time: float, actor: int, other: int | None, detail: str = "") -> list[Event]:
        """An event for the first report of a contact. CARLA repeats it in every frame, and for each party."""
        pair = frozenset((actor, other))
        self._last_contact = {key: last for key, last in self._last_contact.items() if time - last < CONTACT_GAP}
        is_new = pair not in self._last_contact
        self._last_contact[pair] = time
        if not is_new or _are_coupled(self._recent[-1], actor, other):
            return []
        before = next((scene for scene in reversed(self._recent) if scene.time < time - 1e-6), self._recent[0])
        closing = abs(_velocity(before, actor) - _velocity(before, other))
        return [Event(time, "collision", actor, other, detail, closing)]

    def _pack(self, actor: int, profile: ActorProfile) -> tuple[ActorProfile, bytes, bytes]:
        known = self._packed.get(actor)
        if known and known[0] is profile:
            return known
        return profile, bodies.blank_row(actor, profile).tobytes(), bodies.geometry_of(profile).tobytes()


def _are_coupled(scene: Scene, actor: int, other: int | None) -> bool:
    if other is None or actor not in scene or other not in scene:
        return False
    numbers = scene.rows["coupling"]
    return bool(0 != numbers[scene.index(actor)] == numbers[scene.index(other)])


def _velocity(scene: Scene, actor: int | None) -> complex:
    if actor is None:
        return 0j
    if actor not in scene:
        return complex(math.nan)
    row = scene.rows[scene.index(actor)]
    return complex(row["speed"] * np.exp(1j * (row["heading"] + row["slip"])))
