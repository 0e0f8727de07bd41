import xml.etree.ElementTree as ElementTree

import carla
import numpy as np
import pytest

from carla_ssm import Road
from carla_ssm.paths import shipped
from tools import make_maps


def words_and_numbers(text):
    values = [
        value for element in ElementTree.fromstring(text).iter() for value in (element.tag, *element.attrib.values())
    ]
    return [float(value) if value.lstrip("-")[:1].isdigit() else value for value in values]


@pytest.mark.parametrize("name", make_maps.MAPS)
def test_the_shipped_map_is_what_the_script_writes(name):
    stored = (shipped("maps") / f"{name}.xodr").read_text(encoding="utf-8")
    assert words_and_numbers(stored) == pytest.approx(words_and_numbers(make_maps.opendrive(name)), abs=1e-6)


@pytest.mark.parametrize(("name", "radii"), [("paper-bend-one-lane", (97, 103)), ("paper-bend-two-lanes", (96, 104))])
def test_the_papers_edges_are_true_to_5_mm(name, radii):
    edge = Road.from_opendrive(name).outline
    for share in (0, 0.5):
        x = edge["x0"] + share * (edge["x1"] - edge["x0"])
        y = edge["y0"] + share * (edge["y1"] - edge["y0"])
        assert np.abs(np.hypot(x, y - 100)[:, None] - radii).min(axis=1).max() < 0.005


@pytest.mark.parametrize(("name", "dead_ends"), [("loop", 0), ("junction", 4)])
def test_lanes_join_without_a_step(name, dead_ends):
    road = Road.from_opendrive(name)
    lanes = [lane for lane in road.lanes if lane.is_driving]
    assert sum(not lane.successors for lane in lanes) == dead_ends
    for lane in lanes:
        for start in (road.lanes[index].waypoints[0] for index in lane.successors):
            assert [start[key] for key in "xyz"] == pytest.approx([lane.waypoints[-1][key] for key in "xyz"], abs=0.02)


@pytest.mark.parametrize("name", make_maps.MAPS)
def test_carlas_topology_leads_along_every_driving_lane(name):
    """Its route planner knows only the lanes that the topology lists, and walks each from its entry to its exit."""
    town = carla.Map(name, (shipped("maps") / f"{name}.xodr").read_text(encoding="utf-8"))
    topology = town.get_topology()
    listed = {(entry.road_id, entry.lane_id) for entry, _ in topology}
    assert listed == {(waypoint.road_id, waypoint.lane_id) for waypoint in town.generate_waypoints(5)}
    for entry, end in topology:
        last = entry.next_until_lane_end(2.0)[-1]
        assert last.transform.location.distance(end.transform.location) < 2
