"""Autonomous emergency braking in two stages, on t_c* and on plain TTC."""

import math
from dataclasses import dataclass, field

from carla_ssm.risk.result import Risk
from carla_ssm.scene import REST_SPEED, Command, Scene

ROAD_USERS = ("vehicle", "cyclist", "walker", "obstacle")


@dataclass
class EmergencyBrake:
    """Brakes on t_c*: partly while that can still do, then fully."""

    partial: float = 4.0  # m/s²
    full: float = 9.0  # m/s²
    margin: float = 0.4  # s, for the brakes to bite and for a gap at the end
    hold: float = 1.0  # s of braking after the threat was last seen
    _decel: float = field(default=0.0, init=False)
    _until: float = field(default=-math.inf, init=False)

    def time_left(self, risk: Risk) -> float:
        """Braking helps only against what is not behind."""
        ahead = (threat for threat in risk.threats if threat.kind in ROAD_USERS and abs(threat.bearing) < math.pi / 2)
        return next((threat.t_c for threat in ahead), math.inf)

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego, time_left = scene[risk.ego], self.time_left(risk)
        stopping_time = ego.speed / (2 * self.full)  # The stopping distance, in seconds at the present speed.
        if time_left < stopping_time + self.margin:
            self._decel = self.full
        elif time_left < stopping_time + 2 * self.margin:
            self._decel = max(self._decel, self.partial)
        if self._decel and min(time_left, risk.ttc) < 2 * stopping_time + 4 * self.margin + self.hold:
            self._until = scene.time + self.hold  # Its own braking clears t_c*, so it holds on while the gap closes.
        if scene.time > self._until or ego.speed < REST_SPEED:
            self._decel = 0.0
        return Command(accel=min(-self._decel, ego.accel)) if self._decel else None


class PlainTtcBrake(EmergencyBrake):
    """The same stages on plain TTC: the baseline."""

    def time_left(self, risk: Risk) -> float:
        return math.inf if math.isnan(risk.ttc) else risk.ttc
