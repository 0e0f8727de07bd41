"""Every lane as waypoints half a metre apart, and as a row of the lane table."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.spatial import KDTree

from carla_ssm.errors import InputError
from carla_ssm.road.build.curves import Floats, Points, evaluate_cubics, reference_line
from carla_ssm.road.build.elements import is_whole_number
from carla_ssm.road.build.progress import BuildProgress
from carla_ssm.road.build.records import LaneRecord, MapRecords, RoadRecord, SectionRecord
from carla_ssm.road.tables import BUMP, LANE, PAVED_TYPES, SPACING, WAYPOINT

SHORTEST_SECTION = 0.002  # m. A shorter one has no lanes, and links pass through it
RECORD_SLACK = 0.01  # m. A record that starts this near a section's end is meant to start there
WIDEST_LANE = 200.0  # m
FURTHEST = 1e8  # m from the origin
STEEPEST_SHIFT = 1.0  # m sideways per m. A lane that shifts faster has a step in it, not a bend
STEP_SLOPE = 0.25  # m sideways per m, beyond that of the metre to either side, which is a step as well
FLAT_GRADE = 1e-5  # rad
CURVATURE_BASE = 1.0  # m to either side


class Stations(NamedTuple):
    """The reference line along one lane section."""

    s: Floats
    chosen_by: Floats  # the s that picks each station's records
    position: Points
    heading: Floats
    curvature: Floats
    z: Floats
    grade: Floats


class Offset(NamedTuple):
    """A line that runs beside the reference line."""

    t: Floats  # m to its left
    slope: Floats  # dt/ds


def sampled_sections(road: RoadRecord) -> Iterator[tuple[int, SectionRecord]]:
    for index, section in enumerate(road.sections):
        if section.end - section.start >= SHORTEST_SECTION and section.lanes:
            yield index, section


def sample_lanes(document: MapRecords, progress: BuildProgress) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The waypoints and the lanes of a `Network`, not yet linked. Lanes are in order of road, section and id."""
    lanes = _lane_table(document)
    if not lanes["is_driving"].any():
        raise InputError("it has no driving lane with a <width>")
    waypoints = np.zeros(lanes["last"][-1] + 1, WAYPOINT)
    index = 0
    for road in progress.through(document.roads.values(), until=10):
        for _, section in sampled_sections(road):
            for table in _sample_section(road, section):
                _check(table, road)
                table["lane"] = index
                waypoints[lanes["first"][index] : lanes["last"][index] + 1] = table
                index += 1
    _summarise(lanes, waypoints)
    _set_radii(waypoints)
    return waypoints, lanes


def _station_count(section: SectionRecord) -> int:
    return math.ceil((section.end - section.start) / SPACING) + 1


def _lane_table(document: MapRecords) -> NDArray[np.void]:
    sections = [(number, *each) for number, road in document.roads.items() for each in sampled_sections(road)]
    lanes = np.zeros(sum(len(section.lanes) for _, _, section in sections), LANE)
    junctions = _junction_numbers(document)
    first_lane = 0
    for number, index, section in sections:
        rows = lanes[first_lane : first_lane + len(section.lanes)]
        rows["road_id"] = number
        rows["section"] = index
        rows["junction"] = junctions[document.roads[number].junction]
        _describe_section(rows, section, first_lane)
        first_lane += len(rows)
    counts = np.array([_station_count(section) for _, _, section in sections for _ in section.lanes], np.int64)
    lanes["first"] = np.cumsum(counts) - counts
    lanes["last"] = np.cumsum(counts) - 1
    return lanes


def _junction_numbers(document: MapRecords) -> dict[str | None, int]:
    """Their ids, if all of those are whole numbers."""
    ids = sorted({road.junction for road in document.roads.values() if road.junction is not None})
    are_numbers = all(is_whole_number(each) and int(each) >= 0 for each in ids)
    return {None: -1, **{each: int(each) if are_numbers else index for index, each in enumerate(ids)}}


def _describe_section(rows: NDArray[np.void], section: SectionRecord, first_lane: int) -> None:
    """The rows, like the section's lanes, run from the reference line's right to its left."""
    middle = (section.start + section.end) / 2
    lines = [_marking_at(lane.markings, middle) for lane in section.lanes.values()]
    lines.insert(sum(lane_id < 0 for lane_id in section.lanes), _marking_at(section.centre_markings, middle))
    neighbours = [-1, *range(first_lane, first_lane + len(rows)), -1]
    for index, (lane_id, lane) in enumerate(section.lanes.items()):
        row = rows[index]
        row["lane_id"] = lane_id
        row["type"] = lane.type
        row["is_driving"] = lane.is_driving
        row["is_paved"] = lane.type in PAVED_TYPES
        lower, higher = ("right", "left") if lane.runs_with_s else ("left", "right")
        row[lower] = neighbours[index]
        row[higher] = neighbours[index + 2]
        row[f"{lower}_marking"] = lines[index]
        row[f"{higher}_marking"] = lines[index + 1]
    _set_carriageways(rows, list(section.lanes.values()), first_lane)


def _marking_at(markings: list[tuple[float, str]], s: float) -> str:
    return next((marking for start, marking in reversed(markings) if start <= s), "NONE")


def _set_carriageways(rows: NDArray[np.void], lanes: list[LaneRecord], first_lane: int) -> None:
    """Each starts at a driving lane and goes outwards, so a median that is typed Shoulder is left out."""
    for side in (-1, 1):
        innermost = None
        for index in np.flatnonzero(rows["lane_id"] * side > 0)[::side].tolist():
            lane = lanes[index]
            if not rows["is_paved"][index]:
                innermost = None
            elif lane.is_driving and (innermost is None or lanes[innermost].runs_with_s != lane.runs_with_s):
                innermost = index
            rows["carriageway"][index] = -1 if innermost is None else first_lane + innermost


def _sample_section(road: RoadRecord, section: SectionRecord) -> list[NDArray[np.void]]:
    stations = _stations(road, section)
    centre = Offset(*evaluate_cubics(road.offsets, stations.s, stations.chosen_by))
    tables = {}
    for side in (-1, 1):
        inner = centre
        for lane_id in sorted((each for each in section.lanes if each * side > 0), key=abs):
            outer = _outer_border(section.lanes[lane_id], stations, inner, side)
            right, left = (outer, inner) if side < 0 else (inner, outer)
            tables[lane_id] = _waypoints(section.lanes[lane_id], stations, right, left)
            inner = outer
    return [tables[lane_id] for lane_id in section.lanes]


def _stations(road: RoadRecord, section: SectionRecord) -> Stations:
    s = np.linspace(section.start, section.end, _station_count(section))
    slack = min(RECORD_SLACK, (section.end - section.start) / 2)
    chosen_by = np.clip(s, section.start + slack, section.end - slack)
    position, heading = reference_line(road.geometries, s, chosen_by)
    z, grade = evaluate_cubics(road.elevations, s, chosen_by)
    return Stations(s, chosen_by, position, heading, np.gradient(heading, s[1] - s[0]), z, grade)


def _outer_border(lane: LaneRecord, stations: Stations, inner: Offset, side: int) -> Offset:
    width, rate = evaluate_cubics(lane.widths or lane.borders, stations.s, stations.chosen_by)
    if lane.borders and not lane.widths:
        width = side * (width - inner.t)
        rate = side * (rate - inner.slope)
    return Offset(inner.t + side * np.maximum(width, 0), inner.slope + side * np.where(width < -1e-3, 0, rate))


def _waypoints(lane: LaneRecord, stations: Stations, right: Offset, left: Offset) -> NDArray[np.void]:
    """`right` and `left` are as the reference line sees them. The waypoints are in the driving direction."""
    table = np.zeros(len(stations.s), WAYPOINT)
    centre = Offset((right.t + left.t) / 2, (right.slope + left.slope) / 2)
    if lane.runs_with_s:
        offsets = {"": centre, "left_": left, "right_": right}
    else:
        offsets = {"": centre, "left_": right, "right_": left}
    leftwards = 1j * np.exp(1j * stations.heading)
    for prefix, offset in offsets.items():
        position = stations.position + offset.t * leftwards
        table[f"{prefix}x"] = position.real
        table[f"{prefix}y"] = position.imag
    height, _ = evaluate_cubics(lane.heights, stations.s, stations.chosen_by)
    table["z"] = stations.z + height
    table["s"] = stations.s
    table["width"] = left.t - right.t
    table["heading"] = stations.heading + _skew(centre, stations)
    table["grade"] = stations.grade
    table["flat_radius"] = np.where((abs(stations.grade) > FLAT_GRADE) | (height != 0), 0, math.inf)
    if not lane.runs_with_s:
        table = table[::-1]
        table["heading"] += math.pi
        table["grade"] *= -1
    _set_derived(table)
    return table


def _skew(centre: Offset, stations: Stations) -> Floats:
    """The angle from the reference line to a lane's centre. A sudden step in a width or an offset does not turn it."""
    chords = np.diff(centre.t) / np.diff(stations.s)
    if not chords.any():
        return np.zeros(len(stations.s))
    around = sliding_window_view(np.pad(chords, 2, "reflect"), 4)
    typical = np.median(np.column_stack([around, centre.slope]), axis=1)
    slope = np.where(abs(centre.slope - typical) < STEP_SLOPE, centre.slope, typical)
    is_short = len(stations.s) < 4  # Too short to tell what is typical of it.
    slope[abs(slope) > (STEP_SLOPE if is_short else STEEPEST_SHIFT)] = 0
    stretch = np.maximum(1 - stations.curvature * centre.t, 0.2)  # The inside of a sharp bend can fold back on itself.
    return np.asarray(np.arctan2(slope, stretch))


def _set_derived(table: NDArray[np.void]) -> None:
    heading = table["heading"]
    along = table["along"]
    table["cos"] = np.cos(heading)
    table["sin"] = np.sin(heading)
    along[1:] = np.cumsum(np.maximum(np.hypot(np.diff(table["x"]), np.diff(table["y"])), 1e-6))
    behind = np.maximum(along - CURVATURE_BASE, 0)
    ahead = np.minimum(along + CURVATURE_BASE, along[-1])
    table["curvature"] = (np.interp(ahead, along, heading) - np.interp(behind, along, heading)) / (ahead - behind)


def _check(table: NDArray[np.void], road: RoadRecord) -> None:
    if not max(table["width"].max(), np.diff(table["along"]).max()) <= WIDEST_LANE:
        problem = f"a lane is over {WIDEST_LANE:g} m wide, or leaps that far; check <width> and <laneOffset>"
        raise InputError(f"road {road.id}: {problem}")
    if not (abs(table["x"]) + abs(table["y"]) + abs(table["z"]) + abs(table["curvature"]) < FURTHEST).all():
        raise InputError(f"road {road.id}: its geometry gives positions that are not numbers, or not on Earth")


def _summarise(lanes: NDArray[np.void], waypoints: NDArray[np.void]) -> None:
    """What lets a lane be found without reading its waypoints."""
    first = lanes["first"]
    widest = np.maximum.reduceat(waypoints["width"], first)
    if not widest[lanes["is_driving"]].any():
        raise InputError("it has no driving lane with a <width>")
    lanes["first_s"] = waypoints["s"][first]
    lanes["last_s"] = waypoints["s"][lanes["last"]]
    lanes["steepest"] = np.maximum.reduceat(abs(waypoints["grade"]), first)
    for axis, low, high in (("x", "west", "east"), ("y", "south", "north")):
        lanes[low] = np.minimum.reduceat(waypoints[axis], first) - widest / 2
        lanes[high] = np.maximum.reduceat(waypoints[axis], first) + widest / 2


def _set_radii(waypoints: NDArray[np.void]) -> None:
    """So far `flat_radius` is 0 where the road slopes or a lane is raised, and inf elsewhere."""
    is_level = abs(waypoints["z"] - np.median(waypoints["z"])) <= BUMP
    waypoints["flat_radius"] = _distance_to_others(waypoints, waypoints["flat_radius"] > 0)
    waypoints["level_radius"] = np.maximum(_distance_to_others(waypoints, is_level), waypoints["flat_radius"])


def _distance_to_others(waypoints: NDArray[np.void], is_chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    """At most the distance [m] from each chosen waypoint to the nearest other one; 0 for those others."""
    distances = np.where(is_chosen, math.inf, 0.0)
    if not is_chosen.all():
        positions = np.column_stack([waypoints["x"], waypoints["y"]])
        others = np.unique(np.round(positions[~is_chosen] / 2) * 2, axis=0)  # Thinned to 2 m, which the margin covers.
        distances[is_chosen] = np.maximum(KDTree(others).query(positions[is_chosen])[0] - 2, 0.0)
    return distances
