from pathlib import Path

import pytest

import carla_ssm as ssm
from carla_ssm.sim.carla.map_check import problem_in_carla
from carla_ssm.sim.carla.verges import with_verges
from tests.road import made

CASES = Path(__file__).parents[2] / "road" / "cases"


@pytest.mark.parametrize("name", ["junction", "loop", CASES / "licence-first.xodr"])
def test_a_map_that_carla_reads_is_let_through(name):
    road = ssm.Road.from_opendrive(name)
    assert problem_in_carla(road, with_verges(road)) is None


@pytest.mark.parametrize(
    ("name", "problem"),
    [("direct-junction", "crashes"), ("border-lane", "lane -2 of road 1 1.8 m"), ("long-road-id", "small numbers")],
)
def test_a_map_that_carla_misreads_is_named(name, problem):
    road = ssm.Road.from_opendrive(CASES / f"{name}.xodr")
    assert problem in problem_in_carla(road, road.opendrive)


def test_a_segmentation_fault_stays_in_the_child():
    road = made.load(made.road(lanes='<laneOffset s="5" a="0" b="0" c="0" d="0"/>' + made.section()))
    assert "crashes" in problem_in_carla(road, road.opendrive)
