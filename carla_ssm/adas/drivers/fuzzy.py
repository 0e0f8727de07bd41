"""UN R157's second reference model, of a driver who brakes early and in proportion."""

import math
from dataclasses import dataclass, field

from carla_ssm.adas.drivers.ahead import Ahead, actors_ahead
from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Command, Scene

LEAD_DECEL = 7.0  # m/s², the most that the other can brake
STANDSTILL_GAP = 2.0  # m
PASSING_MARGIN = 0.1  # s
JERK = 12.65  # m/s³
RELAXED_AFTER = 2.0  # s of safety after which the driver has to react afresh. Our own: the regulation has one event


@dataclass
class FuzzyDriver:
    """UN R157's fuzzy safety model: a driver who brakes by two measures, each from 0 for safe to 1 for unsafe."""

    reaction: float = 0.75  # s, τ
    comfortable: float = 4.0  # m/s²
    maximum: float = 6.0  # m/s²
    _dt: float = field(default=0.05, init=False)
    _decel: float = field(default=0.0, init=False)
    _unsafe_from: float = field(default=-math.inf, init=False)
    _unsafe_until: float = field(default=-math.inf, init=False)

    def pfs(self, gap: float, speed: float, other_speed: float) -> float:
        """The proactive measure: could the ego stop if the other braked as hard as it can?"""
        reacting = speed * self.reaction - other_speed**2 / (2 * LEAD_DECEL)
        safe = reacting + speed**2 / (2 * self.comfortable) + STANDSTILL_GAP
        unsafe = reacting + speed**2 / (2 * self.maximum)
        return _membership(gap - STANDSTILL_GAP, safe, unsafe)

    def cfs(self, gap: float, speed: float, other_speed: float, accel: float) -> float:
        """The critical measure: could the ego slow to the other's speed as things are?"""
        if speed <= other_speed:
            return 0.0
        next_speed = speed + self.reaction * max(accel, -self.comfortable)
        if next_speed < other_speed:
            return float(gap < (speed - other_speed) ** 2 / (2 * abs(accel)))
        reacting = ((speed + next_speed) / 2 - other_speed) * self.reaction
        safe = reacting + (next_speed - other_speed) ** 2 / (2 * self.comfortable)
        unsafe = reacting + (next_speed - other_speed) ** 2 / (2 * self.maximum)
        return _membership(gap, safe, unsafe)

    def reset(self, road: Road | None, dt: float) -> None:  # noqa: ARG002
        self._dt = dt

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        counted = [other for other in actors_ahead(scene, risk) if other.is_in_line or _cuts_in(other, ego)]
        wanted = max((self._wanted_decel(other, ego) for other in counted), default=0.0)
        if wanted:
            if scene.time > self._unsafe_until + RELAXED_AFTER:
                self._unsafe_from = scene.time
            self._unsafe_until = scene.time
        has_reacted = scene.time + self._dt / 2 > self._unsafe_from + self.reaction
        self._decel = min(wanted, self._decel + JERK * self._dt) if has_reacted else 0.0
        return Command(accel=-self._decel) if self._decel else None

    def _wanted_decel(self, other: Ahead, ego: Actor) -> float:
        if critical := self.cfs(other.gap, ego.speed, other.speed, ego.accel):
            return self.comfortable + critical * (self.maximum - self.comfortable)
        return self.comfortable * self.pfs(other.gap, ego.speed, other.speed)


def _membership(gap: float, safe: float, unsafe: float) -> float:
    """0 from the safe distance up, 1 from the unsafe one down, and linear between them."""
    if gap >= safe:
        return 0.0
    return 1.0 if gap <= unsafe else (safe - gap) / (safe - unsafe)


def _cuts_in(other: Ahead, ego: Actor) -> bool:
    """Whether a slower actor reaches the ego's line before the ego has passed it."""
    assert ego.shape and other.actor.shape
    if other.inward <= 0 or other.speed >= ego.speed:
        return False
    passing_time = (other.gap + ego.shape.length + other.actor.shape.length) / (ego.speed - other.speed)
    return other.side_gap / other.inward < passing_time + PASSING_MARGIN
