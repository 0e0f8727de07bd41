"""What only a large map does, tried on a small one with the thresholds lowered."""

import logging

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.hud.draw import roadmap
from carla_ssm.road import paging, store
from carla_ssm.road import road as road_module
from carla_ssm.road.build import build_tables, grids, progress


@pytest.fixture
def roads(monkeypatch):
    """The same map as it is, and as if it were large."""
    small = ssm.Road.from_opendrive("junction")
    assert isinstance(small.lanes, list)
    monkeypatch.setattr(store, "LARGEST_READ", 0)
    monkeypatch.setattr(road_module, "MOST_LISTED_LANES", 0)
    monkeypatch.setattr(paging, "BATCH", 1000)
    return small, ssm.Road.from_opendrive("junction")


def test_mapped_tables_give_the_same_answers(roads):
    small, large = roads
    assert isinstance(large.tables.network.waypoints.base.base, np.memmap)
    scene = ssm.Scene([ssm.Actor(1, -30, -1.75, -0.2, 10, ssm.Box(4, 2))])
    chosen = np.arange(0, len(small.tables.network.waypoints), 7)
    assert (paging.gather(large.tables.network.waypoints, chosen) == small.tables.network.waypoints[chosen]).all()
    assert ssm.Monitor(road=large).assess(scene, 1).threats == ssm.Monitor(road=small).assess(scene, 1).threats


def test_lanes_that_are_read_on_demand_are_the_same(roads):
    small, large = roads
    assert [repr(lane) for lane in large.lanes] == [repr(lane) for lane in small.lanes]
    assert large.lanes[-1] is large.lanes[len(small.lanes) - 1] is large.lanes[-2:][1]
    assert sorted(large.graph.edges) == sorted(small.graph.edges)


def test_a_view_of_a_large_map_makes_only_the_tiles_in_it(roads, monkeypatch):
    def asphalt(road):
        drawn = roadmap.RoadMap(road)
        return drawn.ground.asphalt.near(np.zeros(2), 20).vertices, drawn._tile.cache_info().currsize

    whole, all_tiles = asphalt(roads[0])
    monkeypatch.setattr(roadmap, "MOST_READY_TILES", 0)
    part, few_tiles = asphalt(roads[1])
    assert len(part) > 0 and np.array_equal(part, whole)
    assert few_tiles == 4 < all_tiles


def test_a_large_build_shows_its_progress_and_indexes_in_batches(roads, monkeypatch, caplog):
    small = roads[0]
    monkeypatch.setattr(progress, "LARGE_MAP", 0)
    monkeypatch.setattr(grids, "BATCH", 10 * grids.STRETCH)
    with caplog.at_level(logging.WARNING):
        tables = build_tables(small.opendrive, "junction")
    assert caplog.messages[0].startswith("Building the map junction: 4 km of lanes")
    assert caplog.messages[-1] == "Building the map junction: 100 %"
    assert np.array_equal(tables.network.grid[1], small.tables.network.grid[1])
