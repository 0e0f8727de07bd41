"""The stand-in is as unkind as CARLA's source and recordings say that a real server is."""

import math
from collections import defaultdict

import carla
import numpy as np
import pytest

from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import Recording
from tools.standin import catalogue
from tools.standin.car import Car
from tools.standin.plant import SUBSTEP

LINCOLN = "vehicle.lincoln.mkz_2020"


def speeds(owner, car, ticks):
    return np.array([owner.tick(1, car.get_velocity).x for _ in range(ticks)])


def rolling(owner, speed, gear):
    car = owner.spawn(50, blueprint=LINCOLN)
    car.apply_control(carla.VehicleControl(manual_gear_shift=True, gear=gear))
    for _ in range(15):
        car.set_target_velocity(carla.Vector3D(speed, 0, 0))
        owner.tick()
    return car


def test_wheels_at_rest_take_their_share_of_a_speed_that_is_set(standin):
    assert 0.17 < 1 - speeds(standin, standin.spawn(50, speed=14), 10)[-1] / 14 < 0.30


@pytest.mark.parametrize(("control", "accel"), [({}, -3.8), ({"throttle": 0.75}, 2.5)])
def test_the_lincoln_coasts_and_pulls_as_recorded(standin, control, accel):
    car = rolling(standin, 10 if accel < 0 else 6.5, gear=2)
    car.apply_control(carla.VehicleControl(manual_gear_shift=True, gear=2, **control))
    assert np.diff(speeds(standin, car, 16)[3:]).mean() / 0.05 == pytest.approx(accel, abs=0.6)


def test_the_acceleration_jitters(standin):
    assert np.diff(speeds(standin, rolling(standin, 10, gear=0), 100)).std() / 0.05 == pytest.approx(1.2, abs=0.3)


def test_a_walker_is_slow_to_start_ignores_a_velocity_and_falls_off_the_sidewalk(standin):
    walker = standin.spawn(50, -5, speed=3, blueprint="walker.pedestrian.0001", z=1.1)
    walker.apply_control(carla.WalkerControl(carla.Vector3D(0, 1, 0), 1.4))
    assert standin.tick(10, walker.get_velocity).length() < 0.5
    assert walker.get_location().z == pytest.approx(0.93 + 0.1524)
    assert standin.tick(60, walker.get_location).z < -2


def physx_drives(file):
    """For each drive, rows of speed, throttle, brake and gear."""
    drives = defaultdict(list)
    for frame in Recording(file):
        velocities = dict(frame[packets.KINEMATICS].tolist())
        for actor, (_, throttle, brake), _, gear in frame[packets.CONTROLS].tolist():
            drives[actor].append((math.hypot(*velocities[actor][:2]), float(throttle), float(brake), gear))
    return [drives[actor] for actor in range(1, 12)]  # The others steer.


def speeds_of(physics, drive):
    speed, throttle, _, gear = drive[0]
    car = Car(physics, seed=0)
    for _ in range(200):
        car.accelerate([throttle, 0, 0, False, False, True, gear], speed, 0.0, SUBSTEP)
    for _, throttle, brake, _ in drive:
        for _ in range(round(0.05 / SUBSTEP)):
            speed = car.accelerate([throttle, 0, brake, False, False, False, 0], speed, 0.0, SUBSTEP)
        yield speed


@pytest.mark.parametrize("name", ["lincoln.mkz_2020", "nissan.patrol", "tesla.model3"])
def test_a_car_cruises_coasts_brakes_and_pulls_as_on_physx(data, name):
    drives = physx_drives(data / "physx" / f"{name.replace('.', '_')}_flat.log")
    physics = catalogue.physics(f"vehicle.{name}")
    errors = [np.abs(list(speeds_of(physics, drive)) - np.array(drive)[:, 0]).mean() for drive in drives]
    assert max(errors) < 0.4, errors  # m/s, on average over a drive of 8.5 s
