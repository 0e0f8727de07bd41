"""A person who looks up only when warned."""

import math
from dataclasses import dataclass

from carla_ssm.adas.drivers.emergency_stop import EmergencyStop
from carla_ssm.risk.result import WARNING_LEVELS, Risk
from carla_ssm.scene import Scene


@dataclass
class WarnedDriver(EmergencyStop):
    """A person who brakes `reaction` seconds after the monitor's warning. The model is our own."""

    reaction: float = 1.2  # s

    def alarm_in(self, scene: Scene, risk: Risk) -> float:  # noqa: ARG002
        return 0.0 if risk.alert in WARNING_LEVELS else math.inf
