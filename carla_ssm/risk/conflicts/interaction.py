"""An interaction: a stretch of time in which one pair is close to contact. If it meets the criteria, a conflict."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from carla_ssm.contact.distance import least_distance
from carla_ssm.jit import for_kernels
from carla_ssm.risk.conflicts.pet import Encroachment
from carla_ssm.risk.result import Level, Threat
from carla_ssm.road import Road
from carla_ssm.scene import Event, Scene

LATE_TICKS = 20  # by which a sensor's report of a collision may lag

Party = int | str  # an actor's id, "road_left", "road_right" or "scenery"


class Observation(NamedTuple):
    """A measure's value, and whose it was in which scene."""

    value: float
    scene: Scene
    ego: int
    threat: Threat | None = None


@dataclass(slots=True)
class Interaction:
    ego: int
    other: Party
    opening: Scene
    end: float  # s, the last time in danger
    parties: Scene  # The opening, or else the last scene before it that held both
    is_conflict: bool = False
    t_c: Observation | None = None  # the least
    approaches: deque[Observation] = field(default_factory=lambda: deque(maxlen=LATE_TICKS))  # the last before contact
    expected: Observation | None = None  # the soonest contact that met the criteria
    ttc: Observation | None = None  # the least
    ttc_critical_at: float = math.nan  # s, the first time
    drac: Observation | None = None  # the greatest
    encroachment: Encroachment | None = None  # the least
    collision: Event | None = None
    alert: Level = "none"  # the highest
    min_distance: float = math.nan  # m
    measured_until: float = -math.inf  # s
    road: Road | None = None
    lead_up: Sequence[Scene] = ()  # the scenes up to the worst moment

    @property
    def has_overlapped(self) -> bool:
        return self.t_c is not None and self.t_c.value == 0

    @property
    def has_touched(self) -> bool:
        return self.collision is not None or self.has_overlapped

    @property
    def approach(self) -> Observation | None:
        """The last prediction before they touched, or if they did not, the one with the least t_c."""
        if not self.has_touched:
            return self.t_c
        until = self.collision.time - 1e-6 if self.collision else math.inf
        return next((each for each in reversed(self.approaches) if each.scene.time < until), None)

    @property
    def worst_time(self) -> float:
        """When [s] they first touched, or else were closest to it."""
        overlap = self.t_c.scene.time if self.t_c and self.has_overlapped else math.inf
        if self.has_touched:
            return min(overlap, self.collision.time if self.collision else math.inf)
        if moment := self.t_c or self.expected or self.ttc:
            return moment.scene.time
        return self.encroachment.time if self.encroachment else self.end

    def keep_lead_up(self, recent: Sequence[Scene], road: Road | None) -> None:
        """For as long as the worst moment moves on."""
        if not self.lead_up or self.lead_up[-1].time < self.worst_time:
            self.lead_up = tuple(recent)
            self.road = road

    def note_t_c(self, moment: Observation) -> None:
        if moment.value > 0 and not self.has_touched:
            if not self.approaches or self.approaches[-1].scene is not moment.scene:
                self.approaches.append(moment)
            elif _is_worse(moment, self.approaches[-1]):
                self.approaches[-1] = moment
        if _is_worse(moment, self.t_c):
            self.t_c = moment

    def measure_distance(self, recent: Sequence[Scene]) -> None:
        """Take in those of the recent scenes that are new to it."""
        if not isinstance(self.other, int) or self.min_distance == 0:
            return
        first = len(recent)
        while first > 0 and recent[first - 1].time > self.measured_until:
            first -= 1
        for index in range(first, len(recent)):
            distance = distance_over(recent[max(index - 1, 0)], recent[index], self.ego, self.other)
            if distance < self.min_distance or math.isnan(self.min_distance):
                self.min_distance = distance
        self.measured_until = recent[-1].time


def distance_over(before: Scene, after: Scene, ego: int, other: int) -> float:
    """The least distance [m] between two actors from one scene to the next; nan if one is gone."""
    if ego not in after or other not in after:
        return math.nan
    if ego not in before or other not in before:
        before = after
    rows = (before.index(ego), before.index(other), after.index(ego), after.index(other))
    return least_distance(for_kernels(before.rows), for_kernels(after.rows), rows, float(after.time - before.time))


def _is_worse(moment: Observation, worst: Observation | None) -> bool:
    """Two egos see the same contact. It is told from the side of the one who is driving at the other."""
    if worst is None:
        return True
    if worst.scene is moment.scene and worst.threat and moment.threat and abs(moment.value - worst.value) < 1e-3:
        return _speed_towards(moment, moment.threat) > _speed_towards(worst, worst.threat)
    return moment.value < worst.value


def _speed_towards(moment: Observation, threat: Threat) -> float:
    speed = moment.scene.rows["speed"][moment.scene.index(moment.ego)]
    return float(speed * math.cos(threat.bearing))
