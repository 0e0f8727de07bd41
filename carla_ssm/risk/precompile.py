"""What the second process compiles on a cold start.

The command itself compiles its source's kernels and then the forecast. This begins with what comes after those.
"""

import gc

import numpy as np

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.contact.plain import plain_ttc
from carla_ssm.motion.forecast import SEGMENT, TRACK, Forecast
from carla_ssm.risk.escape import time_to_brake
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Threat
from carla_ssm.risk.threats import Threats, road_contacts
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Scene


def compile_contacts(road: Road) -> None:
    """With no actors, and so with no need of a forecast."""
    forecast = Forecast(np.zeros(0, SEGMENT), np.zeros(0, TRACK))
    rows = Scene().rows
    egos = np.zeros(0, np.int64)
    plain_ttc(*forecast, rows, egos)
    Threats(0, actor_contacts(*forecast, rows, egos), road_contacts(forecast, rows, egos, road, "road"))


def main() -> None:
    gc.disable()
    road = Road.from_opendrive("straight")
    compile_contacts(road)
    road.to_frenet(0.0, 0.0)
    time_to_brake(Scene([Actor(1, 0, 0), Actor(2, 9, 0)]), 1, Threat("vehicle", 2, 1.0, 0.0, (0.0, 0.0), 0.0, 0.0))
    Monitor(road=road).warm_up()
