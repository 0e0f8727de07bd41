"""Emergency braking and lane keeping in one car."""

from dataclasses import dataclass

from carla_ssm.adas.braking import EmergencyBrake
from carla_ssm.adas.lane_keeping import EmergencyLaneKeeping
from carla_ssm.risk.result import Risk
from carla_ssm.scene import Command, Scene


@dataclass
class BrakeAndLaneKeeping(EmergencyBrake, EmergencyLaneKeeping):
    """aeb and elk together, with the parameters of both."""

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        braking = EmergencyBrake.step(self, scene, risk)
        steering = EmergencyLaneKeeping.step(self, scene, risk)
        if braking and steering:
            return Command(accel=braking.accel, steer=steering.steer)
        return braking or steering
