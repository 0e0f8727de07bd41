"""UN R157's first reference model, of a driver who reacts to what happens and then brakes hard."""

import math
from dataclasses import dataclass

from carla_ssm.adas.drivers.ahead import Ahead, actors_ahead, lane_width
from carla_ssm.adas.drivers.emergency_stop import EmergencyStop
from carla_ssm.risk.result import Risk
from carla_ssm.scene import KINDS, Scene

WANDER = 0.375  # m from a lane's centre, beyond which a car is seen to leave it
JUDGING_TRAVEL = 0.72  # m that a car cuts in while the driver judges the risk
JUDGING_TIME = 0.4  # s, in the other two scenes
HARD_BRAKING = 5.0  # m/s² of the lead
DANGER = 2.0  # s: the TTC in a cut-in, and the headway in a cut-out
DRIFT = 0.1  # m/s across the lane. Our own: a car that is slower is not changing lane


@dataclass
class CarefulDriver(EmergencyStop):
    """UN R157's competent and careful driver. Beyond a cut-in, a cut-out and a braking lead, it is our own."""

    coasting: float = 0.4  # m/s², as in the JRC's program and esmini's
    cut_in: float = WANDER + JUDGING_TRAVEL  # m out of its lane's centre at which a car has been judged to cut in
    other_threats: float = DANGER  # s from any other contact at which the driver is alarmed; 0 for never. Our own

    def __post_init__(self) -> None:
        self._intruders: set[int] = set()

    def alarm_in(self, scene: Scene, risk: Risk) -> float:
        speed = scene[risk.ego].speed
        ahead = actors_ahead(scene, risk)
        if self._sees_cut_in(ahead, speed, lane_width(risk)) or self._sees_other_threat(ahead, speed, risk):
            return 0.0
        in_line = [other for other in ahead if other.is_in_line]
        if in_line and (_brakes_hard(in_line[0]) or _cuts_out(in_line, speed)):
            return JUDGING_TIME
        return math.inf

    def _sees_cut_in(self, ahead: list[Ahead], speed: float, width: float) -> bool:
        for other in ahead:
            if other.offset > width - self.cut_in:
                self._intruders.discard(other.actor.id)
            elif other.inward > DRIFT and _drives_along(other):
                self._intruders.add(other.actor.id)
        return any(_ttc(other, speed) < DANGER for other in ahead if other.actor.id in self._intruders)

    def _sees_other_threat(self, ahead: list[Ahead], speed: float, risk: Risk) -> bool:
        """Any contact with an actor in front, by t_c*. Traffic in the next lane is left to the rule for a cut-in."""
        beside = {other.actor.id for other in ahead if _drives_along(other) and not other.is_in_line}
        return any(
            threat.kind in KINDS and threat.other not in beside and threat.t_c < self.other_threats
            for threat in risk.threats
            if (abs(threat.bearing) < math.pi / 2) == (speed > 0)
        )


def _drives_along(other: Ahead) -> bool:
    return other.actor.kind == "vehicle" and other.speed > abs(other.inward)


def _ttc(other: Ahead, speed: float) -> float:
    return max(other.gap, 0.0) / (speed - other.speed) if speed > other.speed else math.inf


def _brakes_hard(lead: Ahead) -> bool:
    return _drives_along(lead) and lead.actor.accel < -HARD_BRAKING


def _cuts_out(in_line: list[Ahead], speed: float) -> bool:
    """Whether the lead leaves the lane, with something slower close beyond it."""
    lead, *beyond = in_line
    is_leaving = _drives_along(lead) and lead.offset > WANDER and lead.inward < -DRIFT
    return is_leaving and any(other.speed < speed and other.gap < DANGER * speed for other in beyond)
