"""How a person stops in an emergency."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scene import GRAVITY, Command, Scene


@dataclass
class EmergencyStop(ABC):
    """Once alarmed, the driver reacts and brakes to a standstill. The figures are those of UN R157's careful driver."""

    reaction: float = 0.75  # s from the alarm until braking begins
    decel: float = 0.774 * GRAVITY  # m/s²
    build_up: float = 0.6  # s in which the braking rises to that
    coasting: float = 0.0  # m/s² while the foot moves over
    _alarmed_at: float = field(default=math.inf, init=False)
    _dt: float = field(default=0.0, init=False)

    @abstractmethod
    def alarm_in(self, scene: Scene, risk: Risk) -> float:
        """How long [s] it takes the driver to see the danger in this scene, or inf if there is none."""

    def reset(self, road: Road | None, dt: float) -> None:  # noqa: ARG002
        self._dt = dt

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        if scene[risk.ego].speed == 0:
            self._alarmed_at = math.inf
            return None
        if self._alarmed_at > scene.time:
            self._alarmed_at = min(self._alarmed_at, scene.time + self.alarm_in(scene, risk))
        decel = self._decel_after(scene.time + self._dt / 2 - self._alarmed_at)  # It is held for the tick.
        return Command(accel=-decel) if decel else None

    def _decel_after(self, elapsed: float) -> float:
        if elapsed < 0:
            return 0.0
        braking_for = elapsed - self.reaction
        if braking_for >= self.build_up:
            return self.decel
        return max(self.coasting, self.decel * braking_for / self.build_up if braking_for > 0 else 0.0)
