"""Emergency lane keeping."""

import math
from dataclasses import dataclass, field

from carla_ssm.risk.result import Risk
from carla_ssm.scene import Command, Scene


@dataclass
class EmergencyLaneKeeping:
    """Steers away from the road edge, and lets go once the car runs along its lane again."""

    threshold: float = 0.7  # s to the edge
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
        if edge and edge.t_c < self.threshold and not lane.junction:
            self._steering = True
        elif abs(lane.e) < 0.2 and abs(lane.heading_error) < 0.002:
            self._steering = False
        if not self._steering:
            return None
        lateral = -lane.e / self.response**2 - 2 * ego.speed * math.sin(lane.heading_error) / self.response
        lateral = max(-self.max_lateral, min(lateral, self.max_lateral))
        curvature = lane.curvature + lateral / ego.speed**2
        return Command(steer=math.atan(curvature * (ego.wheelbase or 0.0)))
