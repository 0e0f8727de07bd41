"""What an OpenDRIVE document says of its solid objects and pedestrian crossings, as plain records."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from carla_ssm.errors import InputError
from carla_ssm.road.build.elements import number, word
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.signal_records import is_speed_sign

LOWEST = 0.2  # m. Anything lower is driven over
THINNEST = 0.2  # m, for a size that is not given
USUAL_HEIGHT = 1.0  # m, likewise
_FLAT_TYPES = ("roadmark", "parkingspace", "patch", "roadsurface", "wind")
_SOLID_TYPES = ("obstacle", "pole", "tree", "barrier", "building", "railing", "streetlamp", "soundbarrier")


class Shape(NamedTuple):
    """An object at one place along its road [m]."""

    s: float
    t: float
    z_offset: float
    length: float
    width: float
    height: float


class Repeat(NamedTuple):
    first: Shape
    last: Shape
    spacing: float  # m; 0 for one unbroken object


class Corner(NamedTuple):
    point: complex  # u + iv in the object's frame, or s + it
    is_local: bool


class ObjectRecord(NamedTuple):
    id: str
    name: str
    is_crossing: bool
    shape: Shape
    heading: float  # rad, to the road's
    outlines: list[list[Corner]]  # A closed one ends with its first corner.
    repeats: list[Repeat]


def read_objects(road: Element, notes: Notes) -> list[ObjectRecord]:
    records = []
    for element in road.findall("objects/object"):
        try:
            record = _object(element)
        except InputError:
            record = None
        if record:
            records.append(record)
        elif not is_speed_sign(element):
            notes.ignore("flat objects")
    return records


def _object(element: Element) -> ObjectRecord | None:
    kind = word(element, "type")
    outlines = [outline for outline in element.iter("outline") if len(outline)]
    heights = [number(corner, "height", 0.0) for outline in outlines for corner in outline]
    height = max([number(element, "height", 0.0), *heights]) or (USUAL_HEIGHT if kind in _SOLID_TYPES else 0.0)
    across = 2 * number(element, "radius", 0.0) or THINNEST
    length, width = (number(element, name, 0.0) or across for name in ("length", "width"))
    shape = Shape(number(element, "s"), number(element, "t"), number(element, "zOffset", 0.0), length, width, height)
    repeats = [_repeat(each, shape) for each in element.findall("repeat")]
    shapes = [each for repeat in repeats for each in (repeat.first, repeat.last)] or [shape]
    is_solid = kind not in _FLAT_TYPES and any(0 < each.height > LOWEST - each.z_offset for each in shapes)
    if not is_solid and kind != "crosswalk":
        return None
    name = kind if kind not in ("", "-1", "none") else element.get("name") or "object"
    corners = [_corners(outline) for outline in outlines]
    heading = number(element, "hdg", 0.0)
    return ObjectRecord(element.get("id", ""), name, kind == "crosswalk", shape, heading, corners, repeats)


def _repeat(element: Element, shape: Shape) -> Repeat:
    def at(s: float, end: str) -> Shape:
        t = number(element, f"t{end}", shape.t)
        z_offset = number(element, f"zOffset{end}", shape.z_offset)
        sizes = [number(element, name + end, 0.0) or getattr(shape, name) for name in ("length", "width", "height")]
        return Shape(s, t, z_offset, *sizes)

    start = number(element, "s", shape.s)
    return Repeat(at(start, "Start"), at(start + number(element, "length"), "End"), number(element, "distance", 0.0))


def _corners(outline: Element) -> list[Corner]:
    corners = [
        Corner(complex(*(number(each, name) for name in names)), is_local=names == "uv")
        for each in outline
        if (names := {"cornerLocal": "uv", "cornerRoad": "st"}.get(each.tag))
    ]
    return corners if word(outline, "closed") == "false" else corners + corners[:1]
