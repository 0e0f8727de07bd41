"""From an OpenSCENARIO file or parameter distribution to a `Scenario`."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from carla_ssm.documents import Document, Key, plain_key
from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.section import validated
from carla_ssm.scenario.format.template import Overrides, Template, with_values, without_numpy
from carla_ssm.scenario.openscenario.definition import (
    Definition,
    OpenScenario,
    beside,
    check_version,
    description_of,
    read_definition,
)
from carla_ssm.scenario.openscenario.xml.catalogs import Catalogs
from carla_ssm.scenario.openscenario.xml.distributions import Point, read_points
from carla_ssm.scenario.openscenario.xml.element import ConstraintError, ReadPass
from carla_ssm.scenario.openscenario.xml.parameters import WHOLE_TYPES, as_text
from carla_ssm.scenario.openscenario.xml.tree import XmlFile, XmlNode, parse, read_file

FLAT_MAP = "straight"
EGO_NAMES = ("ego", "hero", "ego_vehicle")
LONGEST = 600.0  # s that a run waits for its stop trigger, beyond the latest time that the file names
ENDLESS = 60.0  # s of a run with no stop trigger, likewise
ELEMENTS_PER_VALUE = 10  # A case holds no copy of its file, so an element counts for less in a suite's size.
STORYBOARD_KEYS = ("at", "speed", "steer", "accel", "torque", "route", "path", "schedule", "triggers")


@dataclass(frozen=True)
class OpenScenarioTemplate(Template):
    """Its document holds the parameters, the entities' names and the cases, laid out as a YAML file would have them."""

    file: XmlFile = field(default=XmlFile("", ""), repr=False)  # the scenario, which a distribution only points to
    first_case: Point = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def parameter(self, key: str) -> str | None:
        """Letter case counts where a parameter could be taken for a key of the scenario, such as `ego`."""
        is_key = key in Scenario.model_fields and key not in self.section("parameters")
        return None if is_key else super().parameter(key)

    def unit(self, key: str) -> str:
        return ""

    def scenario(self, overrides: Overrides | None = None) -> Scenario:
        changes = {self._key(key): value for key, value in without_numpy(overrides or {}).items()}
        document = replace(self.document, overridden=tuple(tuple(map(plain_key, key)) for key in changes))
        given = {str(key[1]): _as_written(changes.pop(key), key, document) for key in list(changes) if _is_value(key)}
        assigned = self.first_case | given
        definition = read_definition(self.file, assigned)
        document = replace(document, origin=self.file.path, lines={("map",): definition.map_line})
        data = self._as_scenario_file(definition)
        for key in changes:
            _refuse_storyboard_key(key, document)
        data = with_values(data, changes, document)
        _check_ego(data, document)
        scenario = validated(OpenScenario, data, document)
        files = (self.file, *definition.catalogs)
        digest = hashlib.sha256(repr((data["actors"], *map(_digest, files))).encode()).hexdigest()[:16]
        scenario = scenario.model_copy(update={"file": self.file.path, "digest": digest, "parameters": assigned})
        scenario._files = files
        scenario._document = document
        scenario._notes = (*self.notes, *definition.notes)
        return scenario

    def _as_scenario_file(self, definition: Definition) -> dict[str, Any]:
        context = definition.context
        has_end = definition.storyboard.stop is not None or context.is_scenario_runner
        data = {
            "name": self.name,
            "description": self.document.data["description"],
            "map": _find_map(self.file, definition.map),
            "duration": min(context.latest_time + (LONGEST if has_end else ENDLESS), 1e7),
            "ego": _find_ego(definition),
            "actors": {name: {"at": {"x": 0, "y": 0}, **actor} for name, actor in definition.actors.items()},
            "weather": context.weather or None,
            "expect": definition.expect,
        }
        if not definition.map:
            data |= {"map": FLAT_MAP, "has_lanes": False, "monitor": {"edges": "none"}}
        if context.friction_factor != 1:
            data["friction"] = context.friction_factor * Scenario.model_fields["friction"].default
        return data


def read_template(name: str, path: Path) -> OpenScenarioTemplate | None:
    """None for a catalog."""
    own = read_file(path)
    root = parse(own)
    if root.find("Catalog"):
        return None
    check_version(root)
    file, points, notes = _read_distribution(own) if root.find("ParameterValueDistribution") else (own, [{}], [])
    scenario = parse(file)
    defaults = {name: node.attributes.get("value", "") for name, node in _declarations(scenario).items()}
    varied = {name for point in points for name in point if any(each.get(name) != point[name] for each in points[:1])}
    varied |= {name for point in points for name in points[0] if name not in point}
    entities = scenario.find("Entities")
    data = {
        "description": description_of(root),
        "parameters": defaults | points[0],
        "actors": {node.attributes.get("name", ""): {} for node in (entities.children if entities else ())},
        "grid": [{name: point.get(name, defaults[name]) for name in defaults if name in varied} for point in points],
    }
    size = file.text.count("<") // (2 * ELEMENTS_PER_VALUE) + sum(1 + 2 * len(varied) for _ in points[1:])
    return OpenScenarioTemplate(name, Document(data, str(path), size=size), path, file, points[0], tuple(notes))


def _declarations(scenario: XmlNode) -> dict[str, XmlNode]:
    holder = scenario.find("ParameterDeclarations")
    return {node.attributes.get("name", "").removeprefix("$"): node for node in (holder.children if holder else ())}


def _read_distribution(own: XmlFile) -> tuple[XmlFile, list[Point], list[str]]:
    """The scenario's file, the cases, and notes."""
    reading = ReadPass(Catalogs())
    root = reading.open(parse(own), {})
    root.ignore("FileHeader")
    distribution = root.child("ParameterValueDistribution")
    pointer = distribution.child("ScenarioFile")
    path = Path(os.path.normpath(beside(own, pointer.text("filepath"))))
    if not is_file(path):
        raise pointer.error(f"there is no file {path}")
    file = read_file(path)
    check_version(parse(file))
    declared = _declarations(parse(file))
    whole = {name for name, node in declared.items() if node.attributes.get("parameterType") in WHOLE_TYPES}
    points = read_points(distribution, whole.__contains__)
    if unknown := sorted({name for point in points for name in point} - set(declared)):
        raise distribution.error(f"{path.name} declares no parameter {unknown[0]}")
    allowed, first_refusal = _within_constraints(file, points)
    if first_refusal and not allowed:
        raise first_refusal
    if first_refusal:
        left_out = f"{len(points) - len(allowed):,} of its {len(points):,} cases"
        distribution.note(f"{left_out} break the scenario's constraints and are left out. The first: {first_refusal}")
    reading.finish()
    return file, allowed, list(reading.notes)


def _within_constraints(file: XmlFile, points: list[Point]) -> tuple[list[Point], ConstraintError | None]:
    allowed = []
    first_refusal = None
    for point in points:
        try:
            ReadPass(Catalogs()).open(parse(file), point)
            allowed.append(point)
        except ConstraintError as refusal:
            first_refusal = first_refusal or refusal
    return allowed, first_refusal


def _is_value(key: Key) -> bool:
    return key[0] == "parameters" and len(key) == 2


def _as_written(value: Any, key: Key, document: Document) -> str:
    if not isinstance(value, bool | int | float | str):
        raise document.error(key, f"must be one value, not {str(value)[:60]!r}")
    return as_text(value)


def _refuse_storyboard_key(key: Key, document: Document) -> None:
    parts = [plain_key(part) for part in key]
    if parts[0] == "parameters" or (parts[0] == "actors" and (len(parts) < 3 or parts[2] in STORYBOARD_KEYS)):
        raise document.error(key, "the storyboard decides this; set one of the file's parameters instead")


def _check_ego(data: Mapping[str, Any], document: Document) -> None:
    if not data["actors"]:
        raise document.error((), "it has no entities")
    if not data["ego"]:
        raise document.error((), f"no entity is called Ego or hero: give --ego with one of {', '.join(data['actors'])}")


def _find_ego(definition: Definition) -> str | None:
    names = list(definition.actors)
    candidates = [name for wanted in EGO_NAMES for name in names if name.lower() == wanted] + definition.marked_egos
    return next(iter(names if len(names) == 1 else candidates), None)


def _find_map(file: XmlFile, written: str) -> str:
    """At its path, or else beside the scenario. A bare name may be a town's, or one that ships."""
    path = beside(file, written)
    for candidate in (path, beside(file, path.name)):
        if is_file(candidate):
            return str(candidate.resolve())
    return written if path.name == written else os.path.normpath(path)


def _digest(file: XmlFile) -> bytes:
    return hashlib.sha256(file.text.encode(errors="replace")).digest()
