"""Grass slows a car that a person drives, and the car can be put back on the road."""

import pytest

import carla_ssm as ssm
from carla_ssm.drive.off_road import OffRoad
from carla_ssm.scenario import load_scenario, open_simulation


def drive(steer, is_manual=True, others=None):
    """For 6 s at full throttle from 20 m/s, steering for the first second."""
    actors = {"ego": {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 20}, **(others or {})}
    scenario = {"name": "verge", "map": "straight", "plant": "dynamic", "duration": 60, "actors": actors}
    simulation = open_simulation(load_scenario(scenario))
    off_road, monitor, frames = OffRoad(simulation), ssm.Monitor(road=simulation.road), simulation.frames()
    while (scene := next(frames).scene).time < 6:
        simulation.set_driver(ssm.Command(throttle=1.0, brake=0.0, steer=steer * (scene.time < 1)))
        off_road.follow(scene, monitor.update(scene, 1).frenet, is_manual)
    return off_road, scene, frames, simulation.road


def test_grass_slows_a_person_s_car_and_the_road_does_not():
    on_road, on_grass, scripted = (drive(*case)[1][1].speed for case in ((0.0,), (-0.03,), (-0.03, False)))
    assert on_grass < 20 < on_road == pytest.approx(scripted, abs=1)


@pytest.mark.parametrize("steer", [-0.03, 0.03])
def test_it_is_put_back_at_rest_in_its_own_lane(steer):
    off_road, scene, frames, road = drive(steer)
    assert off_road.put_back(scene)
    ego = next(frames).scene[1]
    frenet = road.to_frenet(ego.x, ego.y, heading=ego.heading)
    assert frenet.lane_id == -1 and (frenet.e, frenet.heading_error, ego.speed) == pytest.approx((0, 0, 0), abs=0.3)


def test_it_is_not_put_on_top_of_someone():
    off_road, scene, _, _ = drive(0.0)
    assert not off_road.put_back(ssm.Scene([scene[1], ssm.Actor(2, scene[1].x + 2, scene[1].y)]))
