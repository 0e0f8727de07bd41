"""Ways from one road to another, and distances along them."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from carla_ssm.road import Road
from carla_ssm.scenario.driving.stations import Station, direction


class RoadLeg(NamedTuple):
    """The part of a way that lies on one road."""

    road_id: int
    sense: int  # 1 along s, −1 against it
    start: float  # s
    end: float

    @property
    def length(self) -> float:
        return self.sense * (self.end - self.start)


def find_way(road: Road, start: Station, sense: int, end: Station, *, lawful: bool) -> list[RoadLeg] | None:
    """The shortest that sets out in this sense of s, or None. One that is `lawful` keeps to the traffic's direction."""
    if start.lane.road_id == end.lane.road_id and sense * (end.s - start.s) >= 0:
        return [RoadLeg(start.lane.road_id, sense, start.s, end.s)]
    end_senses = (direction(end.lane),) if lawful else (1, -1)
    first = (start.lane.road_id, sense)
    paths = (_shortest(road, first, (end.lane.road_id, end_sense), lawful) for end_sense in end_senses)
    ways = [[path[0]._replace(start=start.s), *path[1:-1], path[-1]._replace(end=end.s)] for path in paths if path]
    return min(ways, key=way_length, default=None)


def way_length(way: list[RoadLeg]) -> float:
    return sum(leg.length for leg in way)


def road_distance(road: Road, start: Station, end: Station) -> tuple[float, int]:
    """How far along the start's s the end lies [m], and −1 if s runs the other way there. nan if no way joins them."""
    if start.lane.road_id == end.lane.road_id:
        return end.s - start.s, 1
    ways = [way for sense in (1, -1) if (way := find_way(road, start, sense, end, lawful=False))]
    if not ways:
        return math.nan, 1
    way = min(ways, key=way_length)
    return way[0].sense * way_length(way), way[0].sense * way[-1].sense


@lru_cache(maxsize=4096)
def _shortest(road: Road, first: tuple[int, int], last: tuple[int, int], lawful: bool) -> list[RoadLeg] | None:
    """Whole roads, two at least, so a way from a road to itself goes round."""
    import networkx  # Slow to import, and most scenarios stay on one road.

    graph = _graph(road, lawful)
    if first not in graph or last not in graph:
        return None
    try:
        _, path = networkx.multi_source_dijkstra(graph, set(graph.successors(first)), last, weight="length")
    except (networkx.NetworkXNoPath, ValueError):  # The second if nothing follows the first road.
        return None
    return [_whole_roads(road)[node] for node in (first, *path)]


@lru_cache(maxsize=8)
def _whole_roads(road: Road) -> dict[tuple[int, int], RoadLeg]:
    lengths: dict[int, float] = {}
    for road_id, first, last in road.tables.network.lanes[["road_id", "first_s", "last_s"]].tolist():
        lengths[road_id] = max(lengths.get(road_id, 0.0), first, last)
    along = {(road_id, 1): RoadLeg(road_id, 1, 0.0, length) for road_id, length in lengths.items()}
    against = {(road_id, -1): RoadLeg(road_id, -1, length, 0.0) for road_id, length in lengths.items()}
    return along | against


@lru_cache(maxsize=16)
def _graph(road: Road, lawful: bool) -> Any:
    """Its nodes are a road's id with a sense of s."""
    import networkx

    graph = networkx.DiGraph()
    legs = _whole_roads(road)
    table = road.tables.network.lanes[["road_id", "first_s", "last_s"]].tolist()
    nodes = [(road_id, 1 if last > first else -1) for road_id, first, last in table]
    for before, lane in zip(nodes, road.lanes, strict=True):
        for after in (nodes[index] for index in lane.successors):
            if before != after:
                graph.add_edge(before, after, length=legs[before].length)
            if before != after and not lawful:
                graph.add_edge((after[0], -after[1]), (before[0], -before[1]), length=legs[after].length)
    return graph
