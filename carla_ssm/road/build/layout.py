"""What CARLA's client does not tell about a map: its lane sections, and the faults that would crash it."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from carla_ssm.errors import InputError

SHORTEST_SECTION = 0.002  # m. CARLA takes s as a float32, so it cannot be asked about a shorter one
MOST_LANE_LENGTH = 5e6  # m of all lanes together
FAR = 5000.0  # m from the origin, where CARLA's float32 coordinates step by 0.5 mm
CURVES = {"line", "arc", "spiral", "poly3", "paramPoly3"}


class LaneSection(NamedTuple):
    road_id: int
    start: float  # m, s
    end: float
    lane_ids: tuple[int, ...]


class MapLayout(NamedTuple):
    opendrive: str  # moved so that `origin` is at (0, 0)
    origin: tuple[float, float]
    sections: list[LaneSection]


def read_layout(opendrive: str) -> MapLayout:
    root = _parse(opendrive)
    roads = root.findall("road")
    if root.tag != "OpenDRIVE" or not roads:
        raise InputError("it is not OpenDRIVE, or it has no roads")
    for road in roads:
        _check_road(road)
    sections = [section for road in roads for section in _sections(road)]
    if sum((each.end - each.start) * len(each.lane_ids) for each in sections) > MOST_LANE_LENGTH:
        raise InputError(f"it has more than {MOST_LANE_LENGTH / 1000:.0f} km of lanes; cut out the part that you need")
    origin = _move_near_origin(root)
    _replace_constant_spirals(root)
    return MapLayout(tostring(root, encoding="unicode"), origin, sections)


def _replace_constant_spirals(root: Element) -> None:
    """CARLA divides by a spiral's change of curvature, and map generators write spirals that have none."""
    for spiral in root.findall("road/planView/geometry/spiral"):
        curvature = _number(spiral, "curvStart")
        if curvature != 0 and abs(_number(spiral, "curvEnd") - curvature) < 1e-12:
            spiral.tag = "arc"
            spiral.attrib = {"curvature": repr(curvature)}


def _parse(opendrive: str) -> Element:
    try:
        root: Element = fromstring(opendrive)
    except ParseError as error:
        raise InputError(f"it is not well-formed XML ({error})") from None
    except DefusedXmlException:
        raise InputError("it declares XML entities, which OpenDRIVE has no use for; remove them") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # Newer files declare a namespace.
    return root


def _number(element: Element, name: str) -> float:
    try:
        value = float(element.get(name, ""))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"a <{element.tag}> has {name}={element.get(name)!r}, which is not a number")
    return value


def _check_road(road: Element) -> None:
    name = f"road {road.get('id')}"
    geometries = road.findall("planView/geometry")
    if not road.get("id", "").strip().isdigit():
        raise InputError(f"{name}: CARLA needs road ids to be whole numbers")
    if not geometries:
        raise InputError(f"{name} has no planView geometry")
    for geometry in geometries:
        if not CURVES & {child.tag for child in geometry}:
            raise InputError(f"{name} has a geometry that is none of {', '.join(sorted(CURVES))}")
        for attribute in ("s", "x", "y", "hdg", "length"):
            _number(geometry, attribute)
    for path in ("planView/geometry", "lanes/laneOffset", "elevationProfile/elevation"):
        if min((_number(record, "s") for record in road.findall(path)), default=0) > 0:
            raise InputError(f"{name}: its first {path.partition('/')[2]} must start at s=0")


def _sections(road: Element) -> Iterator[LaneSection]:
    sections = sorted(road.findall("lanes/laneSection"), key=lambda section: _number(section, "s"))
    bounds = [_number(section, "s") for section in sections] + [_number(road, "length")]
    for section, start, end in zip(sections, bounds, bounds[1:], strict=False):
        lane_ids = sorted({int(_number(lane, "id")) for lane in section.iter("lane")} - {0})
        if end - start >= SHORTEST_SECTION and lane_ids:
            yield LaneSection(int(_number(road, "id")), start, end, tuple(lane_ids))


def _move_near_origin(root: Element) -> tuple[float, float]:
    geometries = root.findall("road/planView/geometry")
    centre = [sum(_number(each, axis) for each in geometries) / len(geometries) for axis in "xy"]
    if math.hypot(*centre) < FAR:
        return 0.0, 0.0
    for geometry in geometries:
        for axis, shift in zip("xy", centre, strict=True):
            geometry.set(axis, repr(_number(geometry, axis) - shift))
    return centre[0], centre[1]
