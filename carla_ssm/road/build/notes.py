"""Telling the user what in a map was ignored, or was not taken as it stands."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from carla_ssm.road.build.elements import number

MOST_EXAMPLES = 4
MOST_IGNORED = 25
_READ = {
    "road": {"link", "planView", "elevationProfile", "lateralProfile", "lanes", "type", "objects", "signals"},
    "junction": {"connection"},
    "lane": {"link", "width", "border", "height", "roadMark", "speed"},
}
_DESCRIPTIONS = {"header", "userData", "dataQuality"}  # They say nothing of the road itself.
_READ_ELSEWHERE = {"controller", "object"}
_CONTAINERS = {"surface", "railroad"}  # Editors write them empty.
_NAMES = {
    "access": "access rules",
    "bridge": "bridges",
    "CRG": "CRG surfaces",
    "include": "included files",
    "material": "surface materials",
    "objectReference": "references to objects",
    "priority": "priority rules",
    "rule": "lane rules",
    "switch": "railway switches",
    "tunnel": "tunnels",
}


class Notes:
    def __init__(self) -> None:
        self._examples: dict[str, dict[str, None]] = defaultdict(dict)  # for each finding, in order and once each
        self._ignored: set[str] = set()

    def add(self, finding: str, example: str) -> None:
        self._examples[finding]["".join(filter(str.isprintable, example[:60]))] = None

    def ignore(self, what: str) -> None:
        self._ignored.add(what)

    def find_ignored(self, element: Element) -> None:
        """Look through a child of the document's root."""
        if element.tag == "header" and any(offset_of(element)):
            finding = "positions are the map's own, as in CARLA, and not moved by its header's <offset>"
            self.add(finding, "x={:.10g}, y={:.10g}, z={:g}, hdg={:g}".format(*offset_of(element)))
        if element.tag not in ("road", "junction"):
            self._ignore(element)
            return
        for parent in (element, *element.findall("lanes/laneSection/*/lane")):
            for child in parent:
                if child.tag not in _READ[parent.tag]:
                    self._ignore(child)
        for child in element.findall("objects/*"):
            self._ignore(child)
        if element.find("link/*[@elementS]") is not None:
            self._ignored.add("the links of virtual junctions")
        if any(_is_not_level(record) for record in element.findall("lateralProfile/*")):
            finding = "banking (superelevation, crossfall and shape) is ignored, so these roads are level across"
            self.add(finding, element.get("id", ""))

    def _ignore(self, element: Element) -> None:
        for each in element if element.tag in _CONTAINERS else [element]:
            if each.tag not in _DESCRIPTIONS | _READ_ELSEWHERE:
                self._ignored.add(_NAMES.get(each.tag, f"<{each.tag[:40]}>"))

    def sentences(self) -> tuple[str, ...]:
        notes = [f"{finding}: {_some(list(examples), MOST_EXAMPLES)}" for finding, examples in self._examples.items()]
        if self._ignored:
            notes.append(f"these are ignored: {_some(sorted(self._ignored), MOST_IGNORED)}")
        return tuple(notes)


def offset_of(header: Element) -> list[float]:
    """x, y and z [m] and the heading [rad] that take the map's coordinates to the world's."""
    offset = header.find("offset")
    return [0.0 if offset is None else number(offset, name, 0.0) for name in ("x", "y", "z", "hdg")]


def _is_not_level(record: Element) -> bool:
    if record.tag == "crossSectionSurface":
        return True
    return any(abs(number(record, name, 0.0)) > 1e-9 for name in "abcd")


def _some(names: list[str], most: int) -> str:
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
