"""How hard an ego's collisions were."""

import math

from carla_ssm.risk.injury import injury_risk
from carla_ssm.scene.actor import CYCLIST, WALKER
from carla_ssm.testing.measuring.measures import worst
from carla_ssm.testing.measuring.step import Impact, SceneStep


class Impacts:
    """All the speeds are in m/s, and 0 without a collision."""

    def __init__(self, ego: int) -> None:
        self.time = math.inf  # s, of the first
        self.speed = 0.0  # the most, closing along the contact's normal
        self.ego_speed = 0.0  # its own, at that impact
        self.glancing_speed = 0.0  # the most past a walker or cyclist whom it touched, along its heading
        self.injury_risk = 0.0  # the most
        self._ego = ego

    def add(self, impact: Impact, step: SceneStep) -> None:
        own = step.velocity(self._ego, impact.time)
        if self.time == math.inf or impact.speed > self.speed:
            self.ego_speed = abs(own)
        self.time = min(self.time, impact.time)
        self.speed = worst(max, (self.speed, impact.speed))
        self.injury_risk = worst(max, (self.injury_risk, self._injury_risk(impact, step)))
        if own and impact.other is not None and step.kind(impact.other) in (WALKER, CYCLIST):
            relative = own - step.velocity(impact.other, impact.time)
            self.glancing_speed = worst(max, (self.glancing_speed, (relative * abs(own) / own).real))

    def _injury_risk(self, impact: Impact, step: SceneStep) -> float:
        own = step.earliest_row(self._ego)
        theirs = None if impact.other is None else step.earliest_row(impact.other)
        if own is None or (theirs is None and impact.other is not None):
            return math.nan
        return injury_risk(own, theirs, impact.speed)
