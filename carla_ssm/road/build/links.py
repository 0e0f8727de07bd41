"""Which lane leads to which.

A document joins the ends of lanes, and may say so from either side. Driving directions then make a joint a link.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.road.build.curves import reference_line
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.records import END, START, Connection, MapRecords, RoadRecord

WIDEST_JOINT = 10.0  # m between lanes that the document links
UNSTATED_JOINT = 0.2  # m between lanes that it does not


class LaneKey(NamedTuple):
    road: int
    section: int
    lane: int


class RoadEnd(NamedTuple):
    road: int
    end: int  # START or END


LaneEnd = tuple[LaneKey, int]
Joint = tuple[LaneEnd, LaneEnd]


def link_lanes(
    document: MapRecords, waypoints: NDArray[np.void], lanes: NDArray[np.void], notes: Notes
) -> NDArray[np.int64]:
    """The links of a `Network`. Each lane's range of them is filled in."""
    indices = {LaneKey(*key): index for index, key in enumerate(lanes[["road_id", "section", "lane_id"]].tolist())}
    stated = _stated_links(document, notes)
    starts = waypoints[lanes["first"]]
    ends = waypoints[lanes["last"]]
    nearby = KDTree(_positions(starts)).query_ball_point(_positions(ends), UNSTATED_JOINT, return_sorted=True)
    is_driving = lanes["is_driving"]
    successors = []
    for key, index in indices.items():
        linked = _sampled_successors(key, stated, indices) if lanes["is_paved"][index] else []
        found = [each for each in linked if _continues(ends[index], starts[each])]
        if len(found) < len(linked) and is_driving[index]:
            notes.add("links between lanes that do not meet are ignored, from roads", str(key.road))
        if not found and is_driving[index]:
            found = [each for each in nearby[index] if is_driving[each] and _continues(ends[index], starts[each])]
            found = [each for each in found if ends["along"][each] > 1 or _is_beyond(ends[index], ends[each])]
        successors.append(found)
    return _pack(lanes, successors)


def _positions(waypoints: NDArray[np.void]) -> NDArray[np.float64]:
    return np.column_stack([waypoints[axis] for axis in "xyz"])


def _continues(end: np.void, start: np.void) -> bool:
    gap = math.hypot(start["x"] - end["x"], start["y"] - end["y"], start["z"] - end["z"])
    return bool(gap < WIDEST_JOINT and start["cos"] * end["cos"] + start["sin"] * end["sin"] > 0.5)


def _is_beyond(end: np.void, other_end: np.void) -> bool:
    """Tells a very short lane that comes next from one that came before."""
    return bool((other_end["x"] - end["x"]) * end["cos"] + (other_end["y"] - end["y"]) * end["sin"] > 1e-6)


def _sampled_successors(key: LaneKey, stated: dict[LaneKey, set[LaneKey]], indices: dict[LaneKey, int]) -> list[int]:
    """Passing through sections that were too short to sample."""
    reached = list(stated.get(key, ()))
    for each in reached:
        if each not in indices:
            reached += stated.get(each, set()).difference(reached)
    return sorted(indices[each] for each in reached if each in indices)


def _stated_links(document: MapRecords, notes: Notes) -> dict[LaneKey, set[LaneKey]]:
    joints = [joint for number in document.roads for joint in _road_joints(document, number, notes)]
    joints += [joint for connection in document.connections for joint in _junction_joints(document, connection, notes)]
    links = defaultdict(set)
    for one, other in joints:
        for source, target in ((one, other), (other, one)):
            if _is_exit(document, source) is True and _is_exit(document, target) is False:
                links[source[0]].add(target[0])
    return links


def _is_exit(document: MapRecords, lane_end: LaneEnd) -> bool | None:
    """Whether traffic leaves the lane at this end; None if there is no such lane."""
    key, end = lane_end
    sections = document.roads[key.road].sections
    lane = sections[key.section].lanes.get(key.lane) if sections else None
    return None if lane is None else lane.runs_with_s == (end == END)


def _road_joints(document: MapRecords, number: int, notes: Notes) -> Iterator[Joint]:
    sections = document.roads[number].sections
    for end, step in ((START, -1), (END, 1)):
        beyond = _linked_road(document, RoadEnd(number, end), notes)
        for index, section in enumerate(sections):
            pairs = [(lane_id, other) for lane_id, lane in section.lanes.items() for other in lane.links[end]]
            for lane_id, other in pairs:
                here = LaneKey(number, index, lane_id), end
                if 0 <= index + step < len(sections):
                    yield here, (LaneKey(number, index + step, other), 1 - end)
                elif beyond is not None:
                    yield here, _lane_end(document, beyond, other)


def _linked_road(document: MapRecords, here: RoadEnd, notes: Notes) -> RoadEnd | None:
    link = document.roads[here.road].links[here.end]
    if link is None or link.is_junction:
        return None
    if link.target not in document.numbers:
        notes.add("links to roads that are not in the map are ignored", link.target)
        return None
    return _nearest_ends(document, [here], _ends_of(document.numbers[link.target], link.contact))[1]


def _junction_joints(document: MapRecords, connection: Connection, notes: Notes) -> Iterator[Joint]:
    for road_id in (connection.incoming, connection.connecting):
        if road_id not in document.numbers:
            if road_id not in ("", "-1"):
                notes.add("links to roads that are not in the map are ignored", road_id)
            return
    number = document.numbers[connection.incoming]
    incoming_ends = [
        RoadEnd(number, end)
        for end, link in enumerate(document.roads[number].links)
        if link is not None and link.is_junction and link.target == connection.junction
    ]
    connecting_ends = _ends_of(document.numbers[connection.connecting], connection.contact)
    incoming, connecting = _nearest_ends(document, incoming_ends or _ends_of(number, None), connecting_ends)
    for one, other in connection.lane_pairs:
        yield _lane_end(document, incoming, one), _lane_end(document, connecting, other)


def _ends_of(road: int, contact: int | None) -> list[RoadEnd]:
    return [RoadEnd(road, end) for end in (START, END) if contact in (end, None)]


def _nearest_ends(document: MapRecords, ones: list[RoadEnd], others: list[RoadEnd]) -> tuple[RoadEnd, RoadEnd]:
    """Where the document leaves open which ends of two roads meet, those that are nearest do."""

    def gap(pair: tuple[RoadEnd, RoadEnd]) -> float:
        one, other = (_position(document.roads[each.road], each.end) for each in pair)
        return abs(one - other)

    pairs = list(product(ones, others))
    return pairs[0] if len(pairs) == 1 else min(pairs, key=gap)


def _position(road: RoadRecord, end: int) -> complex:
    if not road.geometries or not road.sections:
        return 0j
    s = np.array([road.sections[-1].end if end == END else 0.0])
    return complex(reference_line(road.geometries, s, s)[0][0])


def _lane_end(document: MapRecords, road_end: RoadEnd, lane_id: int) -> LaneEnd:
    section = len(document.roads[road_end.road].sections) - 1 if road_end.end == END else 0
    return LaneKey(road_end.road, section, lane_id), road_end.end


def _pack(lanes: NDArray[np.void], successors: list[list[int]]) -> NDArray[np.int64]:
    predecessors: list[list[int]] = [[] for _ in successors]
    for index, following in enumerate(successors):
        for each in following:
            predecessors[each].append(index)
    links: list[int] = []
    for row, after, before in zip(lanes, successors, predecessors, strict=True):
        row["first_successor"] = len(links)
        row["first_predecessor"] = len(links) + len(after)
        links += after + before
        row["links_end"] = len(links)
    return np.array(links, np.int64)
