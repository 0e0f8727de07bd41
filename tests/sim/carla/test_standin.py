"""The stand-in is as unkind as CARLA's source and recordings say that a real server is."""

import carla
import numpy as np
import pytest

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


@pytest.mark.parametrize(("control", "accel"), [({"brake": 1.0}, -5.7), ({}, -3.8), ({"throttle": 0.75}, 2.5)])
def test_the_lincoln_brakes_coasts_and_pulls_as_recorded(standin, control, accel):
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
