"""From an OpenSCENARIO file or parameter distribution to a `Scenario`."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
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
    declarations_of,
    description_of,
    read_definition,
)
from carla_ssm.scenario.openscenario.variation import Variation, read_variation
from carla_ssm.scenario.openscenario.xml.parameters import as_flag, as_number, as_text
from carla_ssm.scenario.openscenario.xml.tree import XmlFile, parse, read_file

FLAT_MAP = "straight"
EGO_NAMES = ("ego", "hero", "ego_vehicle")
LONGEST = 600.0  # s that a run waits for its stop trigger, beyond the latest time that the file names
ENDLESS = 60.0  # s of a run with no stop trigger, likewise
ELEMENTS_PER_VALUE = 10  # A case holds no copy of its file, so an element counts for less in a suite's size.
TEXT_TYPES = ("string", "datetime")
STORYBOARD_KEYS = ("at", "speed", "steer", "accel", "torque", "route", "path", "schedule", "triggers")


@dataclass(frozen=True)
class OpenScenarioTemplate(Template):
    """Its document holds the parameters and the entities' names as YAML would, and the cases once it is spread."""

    file: XmlFile = field(default=XmlFile("", ""), repr=False)  # the scenario, which a distribution only points to
    variation: Variation | None = field(default=None, repr=False)
    types: Mapping[str, str] = field(default_factory=dict)  # of the parameters
    notes: tuple[str, ...] = ()

    def parameter(self, key: str) -> str | None:
        """Letter case counts where a parameter could be taken for a key of the scenario, such as `ego`."""
        is_key = key in Scenario.model_fields and key not in self.section("parameters")
        return None if is_key else super().parameter(key)

    def unit(self, key: str) -> str:  # noqa: ARG002
        return ""

    @property
    def has_distribution(self) -> bool:
        return self.variation is not None

    def is_text(self, key: str) -> bool:
        return self.types.get(self.parameter(key) or "") in TEXT_TYPES

    def typed(self, key: str, value: Any) -> Any:
        """An expression, or a value that does not fit the type, is left for the scenario to work out or refuse."""
        kind = self.types.get(self.parameter(key) or "")
        if kind is None:
            return super().typed(key, value)
        if kind in TEXT_TYPES:
            return as_text(value)
        with suppress(ValueError):
            if kind == "boolean":
                return as_flag(value)
            number = as_number(value)
            return int(number) if number.is_integer() else number
        return value

    def spread(self, values: Mapping[str, Sequence[Any]]) -> "OpenScenarioTemplate":
        if self.variation is None:
            return self
        variation = self.variation.narrowed({name: list(map(as_text, each)) for name, each in values.items()})
        points, notes = variation.cases()
        defaults = _defaults(self.file)
        names = [name for name in defaults if name in self.variation.varied or name in variation.varied]
        grid = [{name: point.get(name, defaults[name]) for name in names} for point in points]
        size = self.document.size + (1 + 2 * len(names)) * (len(points) - 1)
        document = replace(self.document, data={**self.document.data, "grid": grid}, size=size)
        return replace(self, document=document, notes=(*notes, *self.notes))

    def scenario(self, overrides: Overrides | None = None) -> Scenario:
        changes = {self._key(key): value for key, value in without_numpy(overrides or {}).items()}
        document = replace(self.document, overridden=tuple(tuple(map(plain_key, key)) for key in changes))
        given = {str(key[1]): _as_written(changes.pop(key), key, document) for key in list(changes) if _is_value(key)}
        assigned = self._first_case(given) | given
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

    def _first_case(self, given: Mapping[str, str]) -> dict[str, str]:
        if self.variation is None:
            return {}
        return self.variation.constants if self.variation.varied <= given.keys() else self.variation.first_case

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
        if context.signals.is_used:
            data["signals"] = "off"  # Until the storyboard sets them.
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
    variation = read_variation(own) if root.find("ParameterValueDistribution") else None
    file = variation.file if variation else own
    scenario = parse(file)
    entities = scenario.find("Entities")
    data = {
        "description": description_of(root),
        "parameters": _defaults(file) | (variation.constants if variation else {}),
        "actors": {node.attributes.get("name", ""): {} for node in (entities.children if entities else ())},
    }
    types = {
        name: node.attributes.get("parameterType", "").strip().lower()
        for name, node in declarations_of(scenario).items()
    }
    document = Document(data, str(path), size=file.text.count("<") // (2 * ELEMENTS_PER_VALUE))
    return OpenScenarioTemplate(name, document, path, file, variation, types, variation.notes if variation else ())


def _defaults(file: XmlFile) -> dict[str, str]:
    return {name: node.attributes.get("value", "") for name, node in declarations_of(parse(file)).items()}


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
