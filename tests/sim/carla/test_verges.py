import carla
import pytest

import carla_ssm as ssm
from carla_ssm.paths import shipped
from carla_ssm.sim.carla.verges import with_verges
from tools.standin.ground import Ground

MAPS = sorted(file.stem for file in shipped("maps").glob("*.xodr"))


def topology(opendrive):
    pairs = carla.Map("map", opendrive).get_topology()
    return sorted(tuple((each.road_id, each.lane_id, round(each.s, 3)) for each in pair) for pair in pairs)


@pytest.mark.parametrize("name", MAPS)
def test_verges_change_neither_the_routes_nor_the_surface_of_a_lane(name):
    road = ssm.Road.from_opendrive(name)
    assert topology(with_verges(road)) == topology(road.opendrive)
    ground = Ground(with_verges(road), is_generated=True)
    for lane in (lane for lane in road.lanes if lane.is_driving):
        for x, y, z in lane.waypoints[["x", "y", "z"]][2:-2:25].tolist():
            assert ground.under(x, -y, z + 1.5).height(x, -y) == pytest.approx(z, abs=0.1)


@pytest.mark.parametrize(("name", "s"), [("mountain", 1250), ("straight", 300), ("paper-bend-one-lane", 20)])
@pytest.mark.parametrize("e", [-15, 15])
def test_there_is_ground_beside_the_road_only_with_verges(name, s, e):
    road = ssm.Road.from_opendrive(name)
    x, y, z, _ = road.from_frenet(1, -1, s, e)
    assert Ground(road.opendrive, is_generated=True).under(x, -y, z) is None
    assert Ground(with_verges(road), is_generated=True).under(x, -y, z).height(x, -y) == pytest.approx(z, abs=0.1)


def test_a_junctions_corners_have_ground():
    ground = Ground(with_verges(ssm.Road.from_opendrive("junction")), is_generated=True)
    assert all(ground.under(x, y, 0.0) for x in range(-25, 26, 2) for y in range(-25, 26, 2))
