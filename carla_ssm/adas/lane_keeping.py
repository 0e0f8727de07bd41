"""Emergency lane keeping."""

import math
from dataclasses import dataclass, field

from carla_ssm.risk.result import Risk
from carla_ssm.road import Frenet
from carla_ssm.scene import Actor, Command, Scene

LEAST_DRIFT = 0.1  # m/s across the lane


@dataclass
class EmergencyLaneKeeping:
    """Steers away from the road edge, or from traffic in the next lane, until the car runs along its lane again."""

    threshold: float = 0.7  # s to the edge, or to the lane line
    response: float = 0.6  # s, the time constant of the return
    max_lateral: float = 3.0  # m/s², beyond what the bend itself takes
    _steering: bool = field(default=False, init=False)

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        lane = risk.frenet
        edge = risk.first(["road_left", "road_right"])
        if lane is None or ego.speed < 3 or abs(lane.heading_error) > math.pi / 4:
            self._steering = False
            return None
        leaves_the_road = edge is not None and edge.t_c < self.threshold
        meets_traffic = _time_to_line(ego, lane) < self.threshold and _is_passed_by_a_threat(scene, risk)
        if (leaves_the_road or meets_traffic) and not lane.junction:
            self._steering = True
        elif abs(lane.e) < 0.2 and abs(lane.heading_error) < 0.002:
            self._steering = False
        if not self._steering:
            return None
        lateral = -lane.e / self.response**2 - 2 * ego.speed * math.sin(lane.heading_error) / self.response
        lateral = max(-self.max_lateral, min(lateral, self.max_lateral))
        curvature = lane.curvature + lateral / ego.speed**2
        return Command(steer=math.atan(curvature * (ego.wheelbase or 0.0)))


def _time_to_line(ego: Actor, lane: Frenet) -> float:
    """Until its side reaches the line that it drifts towards [s]."""
    assert ego.shape
    drift = ego.speed * math.sin(lane.heading_error)
    if abs(drift) < LEAST_DRIFT:
        return math.inf
    room = (lane.width - ego.shape.width) / 2 - (lane.e if drift > 0 else -lane.e)
    return room / abs(drift)


def _is_passed_by_a_threat(scene: Scene, risk: Risk) -> bool:
    """By one that is oncoming, or overtakes. A driver who steers round something ahead is left to do so."""
    heading = scene[risk.ego].heading
    return any(
        abs(threat.bearing) > math.pi / 3 or math.cos(scene[threat.other].heading - heading) < -0.5
        for threat in risk.threats
        if threat.other is not None
    )
