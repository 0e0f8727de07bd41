"""Sampling every lane through CARLA's own waypoints, so that our road is the one that CARLA drives on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import carla
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.errors import InputError
from carla_ssm.road.build.layout import LaneSection, MapLayout
from carla_ssm.road.tables import DRIVING_TYPES, LANE, PAVED_TYPES, SPACING, WAYPOINT

WIDEST_LANE = 200.0  # m
FLAT_GRADE = 1e-5  # rad
CURVATURE_BASE = 1.0  # m to either side; CARLA draws cubic curves as 0.5 m chords


@dataclass
class SampledLane:
    waypoints: NDArray[np.void]
    middle: Any  # carla.Waypoints
    end: Any

    @property
    def type(self) -> str:
        return str(self.middle.lane_type)


def sample_lanes(layout: MapLayout) -> tuple[NDArray[np.void], NDArray[np.void], NDArray[np.int64]]:
    """The waypoints, lanes and links of a `Network`."""
    world = carla.Map("map", layout.opendrive)
    by_key = {_key(lane.middle): lane for section in layout.sections for lane in _sample_section(world, section)}
    sampled = [by_key[key] for key in sorted(by_key)]
    if not any(lane.type in DRIVING_TYPES and lane.waypoints["width"].max() > 0 for lane in sampled):
        raise InputError("it has no driving lane with a <width>")
    lanes = _lane_table(sampled)
    links = _link(lanes, _successors(sampled))
    waypoints = np.concatenate([lane.waypoints for lane in sampled])
    waypoints["lane"] = np.repeat(np.arange(len(lanes)), lanes["last"] - lanes["first"] + 1)
    if not all(np.isfinite(waypoints[name]).all() for name in WAYPOINT.names or ()):
        raise InputError("its geometry gives positions that are not numbers")
    if max(waypoints["width"].max(), np.diff(waypoints["along"]).max()) > WIDEST_LANE:
        raise InputError(f"a lane is over {WIDEST_LANE:g} m wide, or leaps that far; check <width> and <laneOffset>")
    waypoints["flat_radius"] = _flat_radius(waypoints)
    for prefix in ("", "left_", "right_"):
        waypoints[f"{prefix}x"] += layout.origin[0]
        waypoints[f"{prefix}y"] += layout.origin[1]
    return waypoints, lanes, links


def _key(waypoint: Any) -> tuple[int, int, int]:
    return waypoint.road_id, waypoint.section_id, waypoint.lane_id


def _sample_section(world: Any, section: LaneSection) -> Iterator[SampledLane]:
    inset = max(1e-4, 3e-7 * section.end)  # Keeps a float32 s inside the section.
    count = math.ceil((section.end - section.start) / SPACING) + 1
    stations = np.linspace(section.start + inset, section.end - inset, count).tolist()
    centre_lane = [world.get_waypoint_xodr(section.road_id, 0, s) for s in stations]
    for lane_id in section.lane_ids:
        points = [world.get_waypoint_xodr(section.road_id, lane_id, s) for s in stations]
        if all(points) and all(centre_lane):
            order = 1 if (lane_id < 0) == getattr(points[0], "is_rht", True) else -1
            yield SampledLane(
                _waypoints(points[::order], centre_lane[::order]), points[count // 2], points[::order][-1]
            )


def _poses(points: list[Any]) -> NDArray[np.float64]:
    """(5, n): x, y, z, heading and pitch, right-handed."""
    rows = []
    for point in points:
        location = point.transform.location
        rotation = point.transform.rotation
        rows.append((location.x, -location.y, location.z, -rotation.yaw, (rotation.pitch + 180) % 360 - 180))
    poses = np.array(rows).T
    poses[3:] = np.radians(poses[3:])
    return poses


def _waypoints(points: list[Any], centre_lane: list[Any]) -> NDArray[np.void]:
    table = np.zeros(len(points), WAYPOINT)
    table["x"], table["y"], table["z"], heading, table["grade"] = _poses(points)
    table["s"], table["width"] = np.array([(point.s, max(point.lane_width, 0.0)) for point in points]).T
    table["heading"] = np.unwrap(heading)
    table["cos"] = np.cos(heading)
    table["sin"] = np.sin(heading)
    table["along"][1:] = np.cumsum(np.maximum(np.hypot(np.diff(table["x"]), np.diff(table["y"])), 1e-6))
    behind = np.maximum(table["along"] - CURVATURE_BASE, 0)
    ahead = np.minimum(table["along"] + CURVATURE_BASE, table["along"][-1])
    turn = np.interp(ahead, table["along"], table["heading"]) - np.interp(behind, table["along"], table["heading"])
    table["curvature"] = turn / (ahead - behind)
    _set_borders(table, *_poses(centre_lane)[:2])
    return table


def _set_borders(table: NDArray[np.void], centre_x: NDArray[np.float64], centre_y: NDArray[np.float64]) -> None:
    """Width is measured square to the reference line, which a widening lane's own heading is not."""
    own = 1j * (table["cos"] + 1j * table["sin"])
    outward = table["x"] - centre_x + 1j * (table["y"] - centre_y)
    across = np.where(abs(outward) > 0.1, outward * np.where((outward / own).real < 0, -1, 1), own)
    half = across / abs(across) * table["width"] / 2
    table["left_x"] = table["x"] + half.real
    table["left_y"] = table["y"] + half.imag
    table["right_x"] = table["x"] - half.real
    table["right_y"] = table["y"] - half.imag


def _lane_table(sampled: list[SampledLane]) -> NDArray[np.void]:
    lanes = np.zeros(len(sampled), LANE)
    counts = np.array([len(lane.waypoints) for lane in sampled])
    lanes["first"] = np.cumsum(counts) - counts
    lanes["last"] = np.cumsum(counts) - 1
    for row, lane in zip(lanes, sampled, strict=True):
        row["road_id"], row["section"], row["lane_id"] = _key(lane.middle)
        row["junction"] = lane.middle.junction_id if lane.middle.is_junction else -1
        row["type"] = lane.type
        row["is_driving"] = lane.type in DRIVING_TYPES
        row["is_paved"] = lane.type in PAVED_TYPES
        for side in ("left", "right"):
            marking = getattr(lane.middle, f"{side}_lane_marking")
            row[f"{side}_marking"] = str(marking.type) if marking else "NONE"
    lanes["left"] = lanes["right"] = lanes["carriageway"] = -1
    for _, members in groupby(range(len(lanes)), key=lambda index: _key(sampled[index].middle)[:2]):
        _relate_section(lanes, list(members), sampled)
    return lanes


def _relate_section(lanes: NDArray[np.void], members: list[int], sampled: list[SampledLane]) -> None:
    """Set neighbours and carriageways. `members` run from the reference line's right to its left."""
    for position, index in enumerate(members):
        right = members[position - 1] if position else -1
        left = members[position + 1] if position + 1 < len(members) else -1
        with_s = sampled[index].waypoints["s"][0] < sampled[index].waypoints["s"][-1]
        lanes["left"][index], lanes["right"][index] = (left, right) if with_s else (right, left)
    for side in (-1, 1):
        carriageway = -1  # It starts at a driving lane, so a median that is typed Shoulder is left out.
        for index in (each for each in members[::side] if lanes["lane_id"][each] * side > 0):
            if not lanes["is_paved"][index]:
                carriageway = -1
            elif carriageway < 0 and lanes["is_driving"][index]:
                carriageway = index
            lanes["carriageway"][index] = carriageway


def _successors(sampled: list[SampledLane]) -> list[list[int]]:
    index = {_key(lane.middle): position for position, lane in enumerate(sampled)}
    starts = np.array([lane.waypoints[0] for lane in sampled], WAYPOINT)
    is_driving = np.array([lane.type in DRIVING_TYPES for lane in sampled])
    successors = []
    for lane in sampled:
        found = _linked(lane, index) if lane.type in PAVED_TYPES else []
        found = [each for each in found if _continues(lane.waypoints[-1], starts[each], within=math.inf)]
        if not found and lane.type in DRIVING_TYPES:  # CARLA drops the link at the seam of a ring.
            found = np.flatnonzero(is_driving & _continues(lane.waypoints[-1], starts, within=0.2)).tolist()
            found = [each for each in found if sampled[each] is not lane or lane.waypoints["along"][-1] > 1]
        successors.append(found)
    return successors


def _linked(lane: SampledLane, index: dict[tuple[int, int, int], int]) -> list[int]:
    keys: list[tuple[int, int, int]] = []
    for step in (0.0015, 0.01, 0.05):  # m; the longer ones pass sections that were too short to sample
        keys = [key for key in map(_key, lane.end.next(step)) if key != _key(lane.end)]
        if keys and all(key in index for key in keys):
            break
    return sorted({index[key] for key in keys if key in index})


def _continues(end: np.void, start: Any, within: float) -> Any:
    gap = np.sqrt(sum((start[axis] - end[axis]) ** 2 for axis in "xyz"))
    return (gap < within) & (start["cos"] * end["cos"] + start["sin"] * end["sin"] > 0.5)


def _link(lanes: NDArray[np.void], successors: list[list[int]]) -> NDArray[np.int64]:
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


def _flat_radius(waypoints: NDArray[np.void]) -> Any:
    positions = np.column_stack([waypoints["x"], waypoints["y"]])
    slopes = abs(waypoints["grade"]) > FLAT_GRADE
    if not slopes.any():
        return math.inf
    sloping = np.unique(np.round(positions[slopes] / 2) * 2, axis=0)  # Thinned to 2 m, which the margin below covers.
    return np.where(slopes, 0.0, np.maximum(KDTree(sloping).query(positions)[0] - 2, 0.0))
