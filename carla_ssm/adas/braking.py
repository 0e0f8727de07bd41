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
    """Emergency braking on t_c*, in two stages: partial braking first, and full braking if that is not enough.

    It acts in reverse too.
    """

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
        speed, accel = _along_travel(ego)
        for threat in risk.threats:
            off_course = abs(threat.bearing) if ego.speed >= 0 else math.pi - abs(threat.bearing)
            oncoming = threat.closing_speed > 1.5 * speed and off_course < 0.5
            ahead = threat.kind in ROAD_USERS and off_course < math.pi / 2
            if ahead and not (oncoming and threat.t_c > ONCOMING_TIME):
                time = min(threat.t_c, -speed / accel) if accel < 0 else threat.t_c
                return speed * time + accel * time**2 / 2
        return math.inf

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        speed, accel = _along_travel(ego)
        if speed < REST_SPEED:
            self._decel = 0.0
            return None
        braking = min(self.full, self.available)
        uphill = ego.grade if ego.speed > 0 else -ego.grade
        stopping = speed**2 / (2 * max(braking + GRAVITY * math.sin(uphill), 1.0)) + self.gap
        time_to_brake = (self.room(ego, risk) - stopping) / speed  # s until full braking would only just do
        is_near = time_to_brake < 2 * self.margin
        if time_to_brake < self.margin:
            self._decel = self.full
        elif is_near:
            self._decel = max(self._decel, self.partial)
        is_closing = risk.leader and risk.leader.speed < speed and risk.leader.gap < 5 + 2 * speed
        if is_near or is_closing:  # Its own braking clears t_c*, so it keeps braking while the gap closes.
            self._until = scene.time + self.hold
        elif scene.time > self._until:
            self._decel = 0.0
        if not self._decel:
            return None
        decel = max(self._decel, -accel)  # Never less than the driver is braking already.
        return Command(accel=-min(decel, self.full))


class PlainTtcBrake(EmergencyBrake):
    """The same stages on plain TTC: the baseline."""

    def room(self, ego: Actor, risk: Risk) -> float:
        return abs(ego.speed) * risk.ttc


def _along_travel(ego: Actor) -> tuple[float, float]:
    """Its speed and acceleration in the direction that it moves, forwards or in reverse."""
    return abs(ego.speed), ego.accel if ego.speed >= 0 else -ego.accel
