"""What an OpenDRIVE document says of its roads and junctions, as plain records."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from carla_ssm.errors import InputError
from carla_ssm.road.build.curves import Cubic, Geometry, read_cubics, read_geometry
from carla_ssm.road.build.elements import identifier, is_whole_number, number, top_elements, word
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.object_records import ObjectRecord, read_objects
from carla_ssm.road.build.signal_records import SignalRecord, read_controller, read_limits, read_signals
from carla_ssm.road.signals import SignalController
from carla_ssm.road.tables import DRIVING_TYPES, PAVED_TYPES

START = 0  # the ends of a road or a lane, by s
END = 1
SLACK = 0.1  # m by which a road's geometry may miss its start or its end without comment
_OTHER_TYPES = ("Biking", "Border", "Curb", "Median", "NONE", "Rail", "Restricted", "RoadWorks", "Sidewalk", "Tram")
_LANE_TYPES = {name.lower(): name for name in (*PAVED_TYPES, *_OTHER_TYPES, "Special1", "Special2", "Special3")}
_LANE_TYPES |= {"mwyentry": "Entry", "mwyexit": "Exit", "walking": "Sidewalk"}
_MARKINGS = ("solid", "broken", "solid solid", "solid broken", "broken solid", "broken broken", "botts dots", "grass")
_MARKING_NAMES = {name: name.title().replace(" ", "") for name in (*_MARKINGS, "curb")} | {"none": "NONE", "": "NONE"}
_CONTACT_POINTS = {"start": START, "end": END}


class LaneRecord(NamedTuple):
    type: str
    runs_with_s: bool
    widths: list[Cubic]
    borders: list[Cubic]  # the outer border's offset from the reference line, for a lane with no widths
    heights: list[Cubic]
    markings: list[tuple[float, str]]  # s, and the line on its outer border from there on
    links: tuple[list[int], list[int]]  # the lanes that it joins at its START and its END
    limits: list[tuple[float, float]]  # s, and the speed limit [m/s] from there on

    @property
    def is_driving(self) -> bool:
        return self.type in DRIVING_TYPES


class SectionRecord(NamedTuple):
    start: float  # m, s
    end: float
    lanes: dict[int, LaneRecord]  # by id, without the centre lane
    centre_markings: list[tuple[float, str]]


class RoadLink(NamedTuple):
    is_junction: bool
    target: str
    contact: int | None  # the target road's START or END


class RoadRecord(NamedTuple):
    id: str
    junction: str | None
    geometries: list[Geometry]
    elevations: list[Cubic]
    offsets: list[Cubic]
    sections: list[SectionRecord]
    links: tuple[RoadLink | None, RoadLink | None]  # at its START and its END
    limits: list[tuple[float, float]]  # as a lane's
    signals: list[SignalRecord]
    objects: list[ObjectRecord]


class Connection(NamedTuple):
    junction: str
    incoming: str
    connecting: str  # In a direct junction, the linked road.
    contact: int | None  # the connecting road's START or END
    lane_pairs: list[tuple[int, int]]


class MapRecords(NamedTuple):
    roads: dict[int, RoadRecord]  # by number, in order
    numbers: dict[str, int]  # of each road id
    connections: list[Connection]
    controllers: list[SignalController]
    junction_controllers: list[list[str]]  # the ids that each junction lists


def read_document(opendrive: str, notes: Notes) -> MapRecords:
    roads = []
    connections: list[Connection] = []
    controllers = []
    junction_controllers = []
    for element in top_elements(opendrive):
        notes.find_ignored(element)
        try:
            if element.tag == "road":
                roads.append(_road(element, notes))
            elif element.tag == "junction":
                connections += _connections(element)
                junction_controllers.append([read_controller(each).id for each in element.findall("controller")])
            elif element.tag == "controller":
                controllers.append(read_controller(element))
        except InputError as error:
            raise InputError(f"{element.tag} {element.get('id')}: {error}") from None
    if not roads:
        raise InputError("it is not OpenDRIVE, or it has no roads")
    return MapRecords(*_number_roads(roads, notes), connections, controllers, junction_controllers)


def _number_roads(roads: list[RoadRecord], notes: Notes) -> tuple[dict[int, RoadRecord], dict[str, int]]:
    """A road's number is its id. One whose id is text, or is taken, gets the next number above all the others."""
    spare = max((int(road.id) for road in roads if is_whole_number(road.id)), default=0)
    by_number = {}
    numbers: dict[str, int] = {}
    for road in roads:
        if is_whole_number(road.id) and road.id not in numbers:
            road_number = int(road.id)
        else:
            spare += 1
            road_number = spare
            notes.add("roads whose ids are not whole numbers, or repeat, are numbered", f"{road.id!r} as {spare}")
        by_number[road_number] = road
        numbers.setdefault(road.id, road_number)
    return dict(sorted(by_number.items())), numbers


def _road(element: Element, notes: Notes) -> RoadRecord:
    road_id = identifier(element, "id")
    geometries = sorted(map(read_geometry, element.findall("planView/geometry")), key=lambda geometry: geometry.s)
    if not geometries:
        raise InputError("it has no planView geometry")
    if geometries[0].s > SLACK:
        raise InputError("its first geometry must start at s=0")
    geometries = [geometry for geometry in geometries if geometry.length > 0]
    drawn = max((geometry.s + geometry.length for geometry in geometries), default=0.0)
    length = number(element, "length", drawn)
    if abs(length - drawn) > SLACK:
        notes.add("where a road's length and its geometry disagree, the shorter counts, on roads", road_id)
    junction = identifier(element, "junction")
    return RoadRecord(
        road_id,
        None if junction in ("", "-1") else junction,
        geometries,
        read_cubics(element.findall("elevationProfile/elevation")),
        [(-SLACK, 0, 0, 0, 0), *read_cubics(element.findall("lanes/laneOffset"))],
        _sections(element, min(length, drawn), notes),
        (_road_link(element.find("link/predecessor")), _road_link(element.find("link/successor"))),
        read_limits((each, each.find("speed")) for each in element.findall("type")),
        read_signals(element, notes),
        read_objects(element, notes),
    )


def _road_link(element: Element | None) -> RoadLink | None:
    if element is None or element.get("elementS") is not None:  # That is a virtual junction's, into a road's side.
        return None
    is_junction = word(element, "elementType") == "junction"
    return RoadLink(is_junction, identifier(element, "elementId"), _CONTACT_POINTS.get(word(element, "contactPoint")))


def _sections(road: Element, length: float, notes: Notes) -> list[SectionRecord]:
    elements = sorted(road.findall("lanes/laneSection"), key=lambda element: number(element, "s", 0.0))
    bounds = [min(max(number(element, "s", 0.0), 0.0), length) for element in elements] + [length]
    sections: list[SectionRecord] = []
    for element, start, end in zip(elements, bounds, bounds[1:], strict=False):
        lanes = {
            _lane_id(lane): _lane(lane, start, road, notes) for lane in element.findall("*/lane") if _lane_id(lane)
        }
        if sections and word(element, "singleSide") == "true":
            _carry_on_other_side(sections[-1].lanes, lanes)
        centre = _markings(element.findall("center/lane/roadMark"), start)
        sections.append(SectionRecord(start, end, dict(sorted(lanes.items())), centre))
    return sections


def _carry_on_other_side(before: dict[int, LaneRecord], lanes: dict[int, LaneRecord]) -> None:
    """A single-sided section leaves the lanes of the other side as they were."""
    sides = {lane_id > 0 for lane_id in lanes}
    for lane_id, lane in before.items():
        if (lane_id > 0) not in sides:
            before[lane_id] = lane._replace(links=(lane.links[START], [lane_id]))
            lanes[lane_id] = lane._replace(links=([lane_id], lane.links[END]))


def _lane_id(element: Element, name: str = "id") -> int:
    value = number(element, name)
    if abs(value) > 1e9:
        raise InputError(f"a <{element.tag}> has {name}={element.get(name)!r}, which is not a lane's id")
    return int(value)


def _lane(element: Element, start: float, road: Element, notes: Notes) -> LaneRecord:
    kind = _LANE_TYPES.get(word(element, "type"))
    if kind is None:
        notes.add("lanes of unknown types count as off the road", repr(element.get("type", "")))
    is_right = _lane_id(element) < 0
    runs_with_s = is_right != (word(road, "rule") == "lht")
    if word(element, "direction") == "reversed":
        runs_with_s = not runs_with_s
    lane = LaneRecord(
        kind or "NONE",
        runs_with_s,
        read_cubics(element.findall("width"), "sOffset", start),
        read_cubics(element.findall("border"), "sOffset", start),
        sorted(_height(record, start) for record in element.findall("height")),
        _markings(element.findall("roadMark"), start),
        (_linked_lanes(element, "predecessor"), _linked_lanes(element, "successor")),
        read_limits(((each, each) for each in element.findall("speed")), start),
    )
    if lane.is_driving and not lane.widths and not lane.borders:
        notes.add("driving lanes have neither a <width> nor a <border>, and so no width, on roads", road.get("id", ""))
    return lane


def _height(record: Element, start: float) -> Cubic:
    """A lane is level across, at the mean of its two borders' heights."""
    inner = number(record, "inner", number(record, "heightInner", 0.0))
    outer = number(record, "outer", number(record, "heightOuter", inner))
    return start + number(record, "sOffset", 0.0), (inner + outer) / 2, 0, 0, 0


def _markings(records: list[Element], start: float) -> list[tuple[float, str]]:
    markings = [
        (start + number(each, "sOffset", 0.0), _MARKING_NAMES.get(word(each, "type"), "Other")) for each in records
    ]
    return sorted(markings, key=lambda marking: marking[0])


def _linked_lanes(lane: Element, tag: str) -> list[int]:
    return [_lane_id(link) for link in lane.findall(f"link/{tag}") if link.get("id")]


def _connections(junction: Element) -> Iterator[Connection]:
    for element in junction.findall("connection"):
        yield Connection(
            identifier(junction, "id"),
            identifier(element, "incomingRoad"),
            identifier(element, "connectingRoad") or identifier(element, "linkedRoad"),
            _CONTACT_POINTS.get(word(element, "contactPoint")),
            [(_lane_id(link, "from"), _lane_id(link, "to")) for link in element.findall("laneLink")],
        )
