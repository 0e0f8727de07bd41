"""Autonomous emergency braking, on t_c* and on plain TTC: a warning, then partial braking, then full braking."""

import cmath
import math
from dataclasses import dataclass, field, replace
from typing import Any

from carla_ssm.risk.result import WARNING_LEVELS, Risk
from carla_ssm.scene import GRAVITY, REST_SPEED, Actor, Command, Scene

ONCOMING_TIME = 1.2  # s. Before that, an oncoming driver can still be expected to steer
LEAST_NOTICE = 0.09  # s for which a threat lasts, and is warned of, before any braking
DRIVABLE = 0.1  # m. Anything lower is driven over
BEARING_ERROR = 0.01  # rad, allowed for in telling whether something that stands is in the way


@dataclass
class EmergencyBrake:
    """Emergency braking on t_c*: it warns, brakes in part, and brakes in full if that is not enough.

    It acts in reverse too.
    """

    partial: float = 5.5  # m/s². UN R152 asks for 5
    full: float = 9.0  # m/s²
    margin: float = 0.4  # s before the last moment for the full stage; the partial one comes as much earlier again
    gap: float = 0.5  # m to be left
    hold: float = 1.0  # s of warning and braking after the threat was last near
    available: float = math.inf  # m/s² that the vehicle's brakes really give, if that is less than `full`
    notice: float = 1.0  # s from the warning to the partial stage. UN R152 asks for 0.8
    confirm: float = 0.5  # s for which a new object that stands still may be a ghost
    warning: bool = field(default=False, init=False)
    _first_seen: dict[int, float] | None = field(default=None, init=False)  # s, by id
    _near_since: float = field(default=math.inf, init=False)
    _warn_until: float = field(default=-math.inf, init=False)
    _brake_until: float = field(default=-math.inf, init=False)
    _decel: float = field(default=0.0, init=False)

    def connect(self, world: Any, vehicle: Any) -> None:  # noqa: ARG002
        """CARLA's cars brake at about half of `full`, so learn what this one's brakes give."""
        from carla_ssm.sources.carla.live.physics import full_braking_of

        self.available = min(self.available, full_braking_of(vehicle))

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        risk = self._believed(scene, risk)
        time_to_brake = self._time_to_brake(ego, risk)
        is_due = time_to_brake < 2 * self.margin + self.notice
        self._near_since = min(self._near_since, scene.time) if is_due else math.inf
        if is_due or (risk.cause and risk.alert in WARNING_LEVELS):
            self._warn_until = scene.time + self.hold
        self._choose_stage(scene.time, ego, risk, time_to_brake)
        self.warning = scene.time <= self._warn_until or self._decel > 0
        if not self._decel:
            return None
        decel = max(self._decel, -_along_travel(ego)[1])  # Never less than the driver is braking already.
        return Command(accel=-min(decel, self.full))

    def room(self, ego: Actor, risk: Risk) -> float:
        """How far the ego goes [m] until the first contact that braking can help with."""
        speed, accel = _along_travel(ego)
        for threat in risk.threats:
            off_course = abs(threat.bearing) if ego.speed >= 0 else math.pi - abs(threat.bearing)
            oncoming = threat.closing_speed > 1.5 * speed and off_course < 0.5
            if off_course < math.pi / 2 and not (oncoming and threat.t_c > ONCOMING_TIME):
                time = min(threat.t_c, -speed / accel) if accel < 0 else threat.t_c
                return speed * time + accel * time**2 / 2
        return math.inf

    def _time_to_brake(self, ego: Actor, risk: Risk) -> float:
        """Until full braking would only just do [s]."""
        speed = abs(ego.speed)
        if speed < REST_SPEED:
            return math.inf
        uphill = ego.grade if ego.speed > 0 else -ego.grade
        braking = max(min(self.full, self.available) + GRAVITY * math.sin(uphill), 1.0)
        return (self.room(ego, risk) - speed**2 / (2 * braking) - self.gap) / speed

    def _choose_stage(self, time: float, ego: Actor, risk: Risk, time_to_brake: float) -> None:
        speed = abs(ego.speed)
        is_near = time_to_brake < 2 * self.margin and (self._decel > 0 or time - self._near_since > LEAST_NOTICE)
        if is_near:
            self._decel = max(self._decel, self.full if time_to_brake < self.margin else self.partial)
        is_closing = risk.leader and risk.leader.speed < speed and risk.leader.gap < 5 + 2 * speed
        if is_near or is_closing:  # Its own braking clears t_c*, so it keeps braking while the gap closes.
            self._brake_until = time + self.hold
        if speed < REST_SPEED or time > self._brake_until:
            self._decel = 0.0

    def _believed(self, scene: Scene, risk: Risk) -> Risk:
        """The risk without the road's edges, and without the objects that may be no threat at all."""
        known = dict.fromkeys(scene.ids, -math.inf) if self._first_seen is None else self._first_seen
        self._first_seen = first_seen = {actor: known.get(actor, scene.time) for actor in scene.ids}

        def is_believed(actor: int | None) -> bool:
            if actor is None or actor not in first_seen:
                return False
            other = scene[actor]
            if other.height is not None and other.height < DRIVABLE:
                return False
            if abs(other.speed) > REST_SPEED:
                return True
            # A track that is lost returns as a new one, so a warning that is on vouches for it.
            is_confirmed = self.warning or scene.time - first_seen[actor] >= self.confirm
            return is_confirmed and not _may_be_clear(scene[risk.ego], other)

        has_leader = risk.leader is not None and is_believed(risk.leader.other)
        return replace(
            risk,
            threats=tuple(threat for threat in risk.threats if is_believed(threat.other)),
            cause=risk.cause if risk.cause and is_believed(risk.cause.other) else None,
            leader=risk.leader if has_leader else None,
            ttc=risk.ttc if has_leader else math.inf,
        )


class PlainTtcBrake(EmergencyBrake):
    """The same stages on plain TTC: the baseline."""

    def room(self, ego: Actor, risk: Risk) -> float:
        return abs(ego.speed) * risk.ttc


def _along_travel(ego: Actor) -> tuple[float, float]:
    """Its speed and acceleration in the direction that it moves, forwards or in reverse."""
    return abs(ego.speed), ego.accel if ego.speed >= 0 else -ego.accel


def _may_be_clear(ego: Actor, other: Actor) -> bool:
    """Whether the other only grazes the ego's arc, by no more than a sensor errs at that distance."""
    assert ego.shape and other.shape
    offset = complex(other.x - ego.x, other.y - ego.y) * cmath.rect(1.0, -ego.heading)
    aside = abs(offset.imag - ego.curvature * abs(offset) ** 2 / 2)
    turn = other.heading - ego.heading - ego.curvature * offset.real
    breadth = other.shape.width * abs(math.cos(turn)) + other.shape.length * abs(math.sin(turn))
    return abs((ego.shape.width + breadth) / 2 - aside) < BEARING_ERROR * abs(offset)
