"""Write the OpenDRIVE files in maps/: python tools/make_maps.py [FOLDER]"""

import math
import sys
import xml.etree.ElementTree as ElementTree
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scenariogeneration import xodr

DRIVING = xodr.LaneType.driving
SHOULDER = xodr.LaneType.shoulder
SIDEWALK = xodr.LaneType.sidewalk
MEDIAN = xodr.LaneType.median
Strip = tuple[Any, float]  # a lane's type and width [m]
Knot = tuple[float, float, float]  # s [m], z [m], dz/ds

LANE: Strip = (DRIVING, 3.5)
STREET = (LANE, (SIDEWALK, 2.5))
PAPER_SLOPE = math.pi / 6  # dz/ds, which CARLA reports as the pitch in radians
PAPER_CURVATURE = 0.01
LEAD_IN = 30.0  # m of road behind the paper's origin


def marking(kind: Any) -> Any:
    return xodr.RoadMark(kind, 0.15)


def lane_section(left: Sequence[Strip], right: Sequence[Strip]) -> Any:
    """Lanes run outwards from the centre. A line is broken between two driving lanes, and solid beside one."""
    solid = xodr.RoadMarkType.solid
    broken = xodr.RoadMarkType.broken
    none = xodr.RoadMarkType.none
    centre = xodr.Lane(xodr.LaneType.none)
    if right[0][0] != DRIVING:
        centre.add_roadmark(marking(none))
    else:
        centre.add_roadmark(marking(broken if len(left) == 2 else solid))
    section = xodr.LaneSection(0, centre)
    for strips, add in ((left, section.add_left_lane), (right, section.add_right_lane)):
        for (kind, width), (beyond, _) in pairwise([*strips, (None, 0.0)]):
            lane = xodr.Lane(kind, a=width)
            if kind == beyond == DRIVING:
                lane.add_roadmark(marking(broken))
            else:
                lane.add_roadmark(marking(solid if DRIVING in (kind, beyond) else none))
            add(lane)
    return section


def make_road(
    road_id: int,
    geometry: Sequence[Any],
    left: Sequence[Strip],
    right: Sequence[Strip],
    start: tuple[float, ...] = (),
    profile: Sequence[Knot] = (),
) -> Any:
    """`start` is x, y and heading. A one-way road is centred on its reference line."""
    plan = xodr.PlanView(*start)
    for piece in geometry:
        plan.add_geometry(piece)
    lanes = xodr.Lanes()
    if not left:
        lanes.add_laneoffset(xodr.LaneOffset(0, sum(width for _, width in right) / 2))
    lanes.add_lanesection(lane_section(left, right))
    road = xodr.Road(road_id, plan, lanes)
    for (s, z, slope), (next_s, next_z, next_slope) in pairwise(profile):
        run = next_s - s
        mean = (next_z - z) / (next_s - s)
        square = (3 * mean - 2 * slope - next_slope) / run
        cube = (slope + next_slope - 2 * mean) / run**2
        road.add_elevation(s, z, slope, round(square, 14), round(cube, 14))
    return road


def graded(*grades: tuple[float, float], height: float = 0.0) -> list[Knot]:
    """A profile whose grade changes evenly between the given (s, grade), as roads are built."""
    knots = [(grades[0][0], height, grades[0][1])]
    for (s, grade), (next_s, next_grade) in pairwise(grades):
        height += (next_s - s) * (grade + next_grade) / 2
        knots.append((next_s, height, next_grade))
    return knots


def bend(radius: float, degrees: float, spiral: float) -> list[Any]:
    """Spiral, arc, spiral; positive degrees turn left."""
    curvature = math.copysign(1 / radius, degrees)
    arc = xodr.Arc(curvature, length=radius * math.radians(abs(degrees)) - spiral)
    return [xodr.Spiral(0, curvature, spiral), arc, xodr.Spiral(curvature, 0, spiral)]


def paper_climb(length: float) -> list[Knot]:
    return graded((0, PAPER_SLOPE), (length, PAPER_SLOPE), height=-LEAD_IN * PAPER_SLOPE)


def paper_bend(lanes: Sequence[Strip]) -> list[Any]:
    """A left bend of 100 m radius, whose centreline passes through the origin along +x."""
    angle = -LEAD_IN * PAPER_CURVATURE
    start = (math.sin(angle) / PAPER_CURVATURE, (1 - math.cos(angle)) / PAPER_CURVATURE, angle)
    return [make_road(1, [xodr.Arc(PAPER_CURVATURE, length=450)], (), lanes, start, paper_climb(450))]


def paper_diagonal() -> list[Any]:
    """Experiment 1's vehicles, at (8, 2) and (4, 8), each start on the centre of a lane."""
    back = LEAD_IN / math.sqrt(2)
    lanes = [(DRIVING, 10 / math.sqrt(2))] * 2
    return [make_road(1, [xodr.Line(300)], (), lanes, (6 - back, 5 - back, math.pi / 4))]


def paper_slope() -> list[Any]:
    """Experiment 3's lanes are centred on y = 8 and y = 0."""
    return [make_road(1, [xodr.Line(300)], (), [(DRIVING, 8.0)] * 2, (-LEAD_IN, 4, 0), paper_climb(300))]


def straight() -> list[Any]:
    return [make_road(1, [xodr.Line(1500)], STREET, STREET, (0, 0, 0))]


def motorway() -> list[Any]:
    side = ((MEDIAN, 1.5), (SHOULDER, 0.75), LANE, LANE, LANE, (SHOULDER, 3.0))
    plan = [xodr.Line(1200), *bend(900, 35, 150), xodr.Line(200), *bend(700, -45, 150), xodr.Line(500)]
    profile = graded((0, 0), (1200, 0), (1500, 0.03), (1800, 0.03), (2400, -0.03), (2800, -0.03), (3300, 0))
    return [make_road(1, plan, side, side, (0, 0, 0), profile)]


def mountain() -> list[Any]:
    """A crest at s = 300, a straight 12 % descent from 360 to 650, then four bends, one of them a hairpin."""
    side = (LANE, (SHOULDER, 0.5))
    plan = [
        *(xodr.Line(700), *bend(150, 100, 50), xodr.Line(70), *bend(80, -140, 40), xodr.Line(90)),
        *(*bend(40, 165, 30), xodr.Line(140), *bend(100, -95, 40), xodr.Line(200)),
    ]
    over_the_crest = ((0, 0), (60, 0.12), (240, 0.12), (360, -0.12), (650, -0.12), (780, -0.02), (950, -0.02))
    through_the_bends = ((1100, 0.08), (1300, 0.08), (1380, -0.05), (1450, 0.06), (1620, 0.09), (1720, -0.07))
    profile = graded(*over_the_crest, *through_the_bends, (1900, -0.07), (2100, 0), height=25.0)
    return [make_road(1, plan, side, side, (0, 0, 0), profile)]


def overpass() -> list[Any]:
    """Road 2 crosses 7 m above road 1, at the origin and at s = 300 of both."""
    side = (LANE, (SHOULDER, 0.5))
    bridge = [(0, 0, 0), (100, 0, 0), (280, 7, 0), (320, 7, 0), (500, 0, 0), (600, 0, 0)]
    return [
        make_road(1, [xodr.Line(600)], side, side, (-300, 0, 0)),
        make_road(2, [xodr.Line(600)], side, side, (0, -300, math.pi / 2), bridge),
    ]


def loop() -> list[Any]:
    """Each half turns by 180°, so the ring closes exactly. CARLA cannot follow a ring of fewer than three roads."""
    side = (LANE, LANE, (SHOULDER, 0.75), (SIDEWALK, 2.0))
    roads = []
    for road_id, (entry, summit, leave) in enumerate([(0, 0, 0), (0, 9, 4), (4, 12, 6), (6, 1, 0)], start=1):
        if road_id % 2:
            plan = [xodr.Line(260), *bend(90, 105, 40)]
        else:
            plan = [xodr.Line(40), *bend(110, -55, 35), xodr.Line(30), *bend(65, 130, 35)]
        length = sum(piece.length for piece in plan)
        profile = [(0, entry, 0), (length / 2, summit, 0), (length, leave, 0)]
        roads.append(make_road(road_id, plan, side, side, (0, 0, 0) if road_id == 1 else (), profile))
    for road, following in pairwise([*roads, roads[0]]):
        road.add_successor(xodr.ElementType.road, following.id, xodr.ContactPoint.start)
        following.add_predecessor(xodr.ElementType.road, road.id, xodr.ContactPoint.end)
    return roads


def junction() -> list[Any]:
    """Roads 1 to 4 come from the west, south, east and north. Each is 250 m long and ends 12 m from the origin."""
    creator = xodr.CommonJunctionCreator(100, "crossroads", startnum=101)
    arms = []
    for road_id, heading in enumerate((0, math.pi / 2, math.pi, -math.pi / 2), start=1):
        east = round(math.cos(heading))
        north = round(math.sin(heading))
        arms.append(make_road(road_id, [xodr.Line(250)], STREET, STREET, (-262 * east, -262 * north, heading)))
        creator.add_incoming_road_cartesian_geometry(arms[-1], -12 * east, -12 * north, heading, "successor")
    for one, other in combinations(range(1, 5), 2):
        creator.add_connection(one, other, -1, 1)
        creator.add_connection(other, one, -1, 1)
    return [*arms, creator]


MAPS: dict[str, Callable[[], list[Any]]] = {
    "paper-diagonal": paper_diagonal,
    "paper-bend-one-lane": lambda: paper_bend([(DRIVING, 6.0)]),
    "paper-slope": paper_slope,
    "paper-bend-two-lanes": lambda: paper_bend([(DRIVING, 4.0)] * 2),
    **{make.__name__: make for make in (straight, motorway, mountain, overpass, loop, junction)},
    "junction-lights": junction,
    "junction-stop": junction,
}
LIGHT = "1000001"
STOP = "206"
SIGNALS = {"junction-lights": dict.fromkeys("1234", LIGHT), "junction-stop": dict.fromkeys("13", STOP)}  # by road


def add_signals(root: ElementTree.Element, types: dict[str, str]) -> None:
    """To the crossroads, with a limit of 50 km/h. Each signal has its road's id.

    They are written as in CARLA's towns, by a reference on each connecting road, so that its server reads them too.
    """
    add = ElementTree.SubElement
    roads = {road.attrib["id"]: road for road in root.iter("road")}
    for road_id in "1234":
        kind = ElementTree.Element("type", s="0", type="town")
        add(kind, "speed", max="50", unit="km/h")
        roads[road_id].insert(1, kind)
    for road_id, kind in types.items():
        is_light = kind == LIGHT
        if is_light:
            crossing = {"id": f"1{road_id}", "name": "crossing", "type": "crosswalk", "length": "3", "width": "7"}
            add(add(roads[road_id], "objects"), "object", crossing, s="252.5", t="0", zOffset="0", hdg="0")
        about = {"id": road_id, "type": kind, "subtype": "-1", "country": "OpenDRIVE", "orientation": "+"}
        place = {"s": "250", "t": "-4.5", "zOffset": "0", "hOffset": "0"}
        signal = add(add(roads[road_id], "signals"), "signal", about | place, dynamic="yes" if is_light else "no")
        add(signal, "validity", fromLane="0", toLane="0")
    for connection in root.iter("connection"):
        if connection.attrib["incomingRoad"] in types and connection.attrib["contactPoint"] == "start":
            signals = add(roads[connection.attrib["connectingRoad"]], "signals")
            place = {"s": "0.5", "t": "0", "orientation": "+"}
            reference = add(signals, "signalReference", place, id=connection.attrib["incomingRoad"])
            add(reference, "validity", fromLane="-1", toLane="-1")


def add_controllers(root: ElementTree.Element) -> None:
    """Each light is green with the one opposite."""
    crossroads = next(root.iter("junction"))
    for number, lights in (("1", "13"), ("2", "24")):
        controller = ElementTree.Element("controller", id=number, name=f"roads {' and '.join(lights)}")
        controller.extend([ElementTree.Element("control", signalId=light, type="") for light in lights])
        root.insert(list(root).index(crossroads), controller)
        ElementTree.SubElement(crossroads, "controller", id=number, type="0")


def simplify_spirals(root: ElementTree.Element) -> None:
    """The junction creator writes lines and arcs as spirals of constant curvature, which CARLA places at NaN."""
    for spiral in list(root.iter("spiral")):
        start = float(spiral.attrib["curvStart"])
        end = float(spiral.attrib["curvEnd"])
        if abs(end - start) >= 1e-7:
            continue
        if abs(start) < 1e-7:
            spiral.tag = "line"
            spiral.attrib = {}
        else:
            spiral.tag = "arc"
            spiral.attrib = {"curvature": str(start)}


def keep_dead_ends_routable(root: ElementTree.Element) -> None:
    """CARLA looks for a dead end at the road's length as a 32-bit float, and leaves the lane out of its topology, and
    so of its route planner, unless that is less than the length. Such a road gets a fraction of a millimetre more.
    """
    for road in root.iter("road"):
        length = float(road.attrib["length"])
        rounded = float(np.float32(length))
        if road.find("link/successor") is None and rounded >= length:
            road.set("length", str(round(rounded + 1e-6, 9)))


def opendrive(name: str) -> str:
    document = xodr.OpenDrive(name, revMinor="4", geo_reference="+proj=tmerc +lat_0=0 +lon_0=0")
    for part in MAPS[name]():
        if isinstance(part, xodr.Road):
            document.add_road(part)
        else:
            document.add_junction_creator(part)
    document.adjust_roads_and_lanes()
    root = document.get_element()
    del root.find("header").attrib["date"]  # The same script gives the same bytes.
    simplify_spirals(root)
    keep_dead_ends_routable(root)
    if name in SIGNALS:
        add_signals(root, SIGNALS[name])
        if LIGHT in SIGNALS[name].values():
            add_controllers(root)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "maps"
    folder.mkdir(parents=True, exist_ok=True)
    for map_name in MAPS:
        (folder / f"{map_name}.xodr").write_text(opendrive(map_name), encoding="utf-8", newline="\n")
