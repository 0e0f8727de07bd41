"""Measuring how a vehicle answers its steer command, on a server whose release does not tell."""

import math
from dataclasses import replace

import carla
import numpy as np

from carla_ssm.errors import StagingError
from carla_ssm.sim.carla.actor_driver import ActorDriver
from carla_ssm.sim.carla.run_up import Treadmill, settle
from carla_ssm.sim.carla.session import Session
from carla_ssm.sources.carla.conversion import flip_side, from_carla

COMMAND = 0.2  # of full lock, to the left. Its square is five times less
SPEED = 4.0  # m/s
DURATION = 1.5  # s, of which the second half is measured
LARGEST_MISFIT = 1.8  # as a factor


def measure_steering(session: Session, driver: ActorDriver, row: np.void) -> None:
    """Roll it on the spot with its wheels turned, and give it the steering law that explains how it turns."""
    rolling = row.copy()
    rolling["speed"] = SPEED
    rolling["steer"] = 0.0
    treadmill = Treadmill(driver, rolling, session.step)
    settle(session, [treadmill])
    control = carla.VehicleControl(steer=flip_side(COMMAND), manual_gear_shift=True, gear=0)
    turns = []
    for _ in range(math.ceil(DURATION / session.step)):
        session.send([*treadmill.put_back(SPEED), carla.command.ApplyVehicleControl(driver.handle.id, control)])
        session.tick()
        turns.append(math.remainder(from_carla(driver.handle.get_transform()).heading - row["heading"], math.tau))
    curvature = float(np.median(turns[len(turns) // 2 :])) / (SPEED * session.step)
    wheelbase = driver.chassis.wheelbase if math.isfinite(driver.chassis.wheelbase) else row["wheelbase"]
    angle = math.atan(curvature * wheelbase)
    for exponent in (1.0, 2.0):
        chassis = replace(driver.chassis, steer_exponent=exponent)
        if 1 / LARGEST_MISFIT < angle / chassis.steer_angle(COMMAND, SPEED) < LARGEST_MISFIT:
            driver.set_chassis(chassis)
            return
    raise StagingError(f"{driver} steers in no known way: a steer of {COMMAND:g} gives {math.degrees(angle):.1f}°")
