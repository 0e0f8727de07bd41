"""Autonomous emergency braking in two stages, on t_c* and on plain TTC."""

import math
from dataclasses import dataclass, field
from typing import Any

from carla_ssm.risk.result import Risk
from carla_ssm.scene import GRAVITY, REST_SPEED, Actor, Command, Scene

ROAD_USERS = ("vehicle", "cyclist", "walker", "obstacle")
ONCOMING_TIME = 1.2  # s. Before that, an oncoming driver can still be expected to steer


@dataclass
class EmergencyBrake:
    """Emergency braking on t_c*, in two stages: partial braking first, and full braking if that is not enough."""

    partial: float = 4.0  # m/s²
    full: float = 9.0  # m/s²
    margin: float = 0.4  # s before the last moment for the full stage; the partial one comes as much earlier again
    gap: float = 0.5  # m to be left
    hold: float = 1.0  # s of braking after the threat was last near
    available: float = math.inf  # m/s² that the vehicle's brakes really give, if that is less than `full`
    _decel: float = field(default=0.0, init=False)
    _until: float = field(default=-math.inf, init=False)

    def connect(self, world: Any, vehicle: Any) -> None:
        """CARLA's cars brake at about half of `full`, so learn what this one's brakes give."""
        from carla_ssm.sources.carla.live.physics import full_braking_of

        self.available = min(self.available, full_braking_of(vehicle))

    def room(self, ego: Actor, risk: Risk) -> float:
        """How far the ego goes [m] until the first contact that braking can help with."""
        for threat in risk.threats:
            oncoming = threat.closing_speed > 1.5 * ego.speed and abs(threat.bearing) < 0.5
            ahead = threat.kind in ROAD_USERS and abs(threat.bearing) < math.pi / 2
            if ahead and not (oncoming and threat.t_c > ONCOMING_TIME):
                time = min(threat.t_c, -ego.speed / ego.accel) if ego.accel < 0 else threat.t_c
                return ego.speed * time + ego.accel * time**2 / 2
        return math.inf

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        if ego.speed < REST_SPEED:
            self._decel = 0.0
            return None
        braking = min(self.full, self.available)
        stopping = ego.speed**2 / (2 * max(braking + GRAVITY * math.sin(ego.grade), 1.0)) + self.gap
        time_to_brake = (self.room(ego, risk) - stopping) / ego.speed  # s until full braking would only just do
        is_near = time_to_brake < 2 * self.margin
        if time_to_brake < self.margin:
            self._decel = self.full
        elif is_near:
            self._decel = max(self._decel, self.partial)
        is_closing = risk.leader and risk.leader.speed < ego.speed and risk.leader.gap < 5 + 2 * ego.speed
        if is_near or is_closing:  # Its own braking clears t_c*, so it keeps braking while the gap closes.
            self._until = scene.time + self.hold
        elif scene.time > self._until:
            self._decel = 0.0
        if not self._decel:
            return None
        decel = max(self._decel, -ego.accel)  # Never less than the driver is braking already.
        return Command(accel=-min(decel, self.full))


class PlainTtcBrake(EmergencyBrake):
    """The same stages on plain TTC: the baseline."""

    def room(self, ego: Actor, risk: Risk) -> float:
        return ego.speed * risk.ttc
