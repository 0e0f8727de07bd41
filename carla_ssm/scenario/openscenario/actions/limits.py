"""<DynamicConstraints>: what an action may ask of an entity."""

import math
from typing import NamedTuple

from carla_ssm.scenario.openscenario.state import Performance
from carla_ssm.scenario.openscenario.xml.element import Element


class Limits(NamedTuple):
    max_speed: float = math.inf
    max_accel: float = math.inf
    max_decel: float = math.inf
    max_accel_rate: float = math.inf  # m/s³
    max_decel_rate: float = math.inf

    @property
    def is_rigid(self) -> bool:
        """With no limit on the acceleration, a distance is taken up at once."""
        return math.isinf(self.max_accel) and math.isinf(self.max_decel)

    def within(self, performance: Performance) -> "Limits":
        return self._replace(
            max_speed=min(self.max_speed, performance.max_speed),
            max_accel=min(self.max_accel, performance.max_accel),
            max_decel=min(self.max_decel, performance.max_decel),
        )


def read_limits(element: Element | None) -> Limits:
    if element is None:
        return Limits()
    names = ("maxSpeed", "maxAcceleration", "maxDeceleration", "maxAccelerationRate", "maxDecelerationRate")
    return Limits(*map(element.limit, names))
