"""Reading a whole scenario, for one set of parameter values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, PrivateAttr

from carla_ssm.scenario.format.actors import ActorSpec
from carla_ssm.scenario.format.schema import MAX_ACTORS, Scenario
from carla_ssm.scenario.openscenario.bodies import read_entities
from carla_ssm.scenario.openscenario.conditions import CRITERION
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.criteria import read_criteria
from carla_ssm.scenario.openscenario.storyboard import Storyboard, read_storyboard
from carla_ssm.scenario.openscenario.xml import parameters
from carla_ssm.scenario.openscenario.xml.catalogs import Catalogs
from carla_ssm.scenario.openscenario.xml.element import Element, ReadPass
from carla_ssm.scenario.openscenario.xml.parameters import Parameter, Value
from carla_ssm.scenario.openscenario.xml.tree import XmlFile, XmlNode, parse

EXPORTER = "carla-ssm export"  # the author of a file that is a recorded run
NEWEST = 3  # minor version


class Definition(NamedTuple):
    """A storyboard that is ready to be played once, and what the file says beside it."""

    context: Context
    storyboard: Storyboard
    actors: dict[str, dict[str, Any]]  # as a scenario file would give them, but for their places
    marked_egos: list[str]
    map: str
    map_line: int
    expect: dict[str, Any]
    notes: list[str]
    catalogs: list[XmlFile]  # those that it uses


class OpenScenario(Scenario):
    """Its actors say what the entities are; where they are and what they do is in the storyboard."""

    actors: dict[str, ActorSpec] = Field(min_length=1, max_length=MAX_ACTORS, exclude=True)
    file: str = ""
    digest: str = ""  # of the file, its catalogs and its actors, so that a resumed suite sees a change
    parameters: dict[str, str] = Field(default_factory=dict)  # those that do not have the file's own value
    has_lanes: bool = True  # If not, the file names no map, and the one that stands in is only flat ground.

    _files: tuple[XmlFile, ...] = PrivateAttr(())  # the scenario, then its catalogs

    def read(self) -> Definition:
        """Afresh for each run, since playing a storyboard uses it up."""
        return read_definition(self._files[0], self.parameters, Catalogs(self._files[1:]))


def read_definition(file: XmlFile, assigned: Mapping[str, Value], catalogs: Catalogs | None = None) -> Definition:
    """With no `catalogs`, they are looked for in the folders that the file names."""
    reading = ReadPass(catalogs or Catalogs())
    root = reading.open(parse(file), assigned)
    is_mirrored = description_of(root.node).startswith("CARLA:")
    context = Context(is_mirrored=is_mirrored, is_scenario_runner=is_mirrored or f'name="{CRITERION}' in file.text)
    header = root.node.find("FileHeader")
    context.is_recording = header is not None and header.attributes.get("author") == EXPORTER
    root.ignore("FileHeader", "MonitorDeclarations")
    for locations in root.children("CatalogLocations"):
        for folder in (each.text("path") for kind in locations.children() for each in kind.children("Directory")):
            if catalogs is None:
                reading.catalogs.add_folder(beside(file, folder))
    _read_variables(root, context)
    map_name, map_line = _read_road_network(root.child("RoadNetwork"), context)
    actors, marked = read_entities(root.child("Entities"), context)
    storyboard = root.child("Storyboard")
    read = read_storyboard(storyboard, context)
    expect = {"collision": False, **read_criteria(storyboard)}
    if context.is_recording:
        expect["other_collisions"] = True
    reading.finish()
    notes = list(reading.notes)
    return Definition(context, read, actors, marked, map_name, map_line, expect, notes, list(reading.catalogs.used))


def beside(file: XmlFile, written: str) -> Path:
    """A path that a file gives, which counts from that file's folder."""
    return Path(file.path).parent / written.strip().replace("\\", "/")


def description_of(root: XmlNode) -> str:
    header = root.find("FileHeader")
    return header.attributes.get("description", "") if header else ""


def declarations_of(root: XmlNode) -> dict[str, XmlNode]:
    """The scenario's own parameters, by name."""
    holder = root.find("ParameterDeclarations")
    return {node.attributes.get("name", "").removeprefix("$"): node for node in (holder.children if holder else ())}


def check_version(root: XmlNode) -> None:
    header = root.find("FileHeader")
    if header is None:
        raise root.error("it needs a <FileHeader>")
    version = ".".join(header.attributes.get(name, "?").strip()[:10] for name in ("revMajor", "revMinor"))
    if version not in [f"1.{minor}" for minor in range(NEWEST + 1)]:
        raise header.error(f"this is version {version}; versions 1.0 to 1.{NEWEST} are read")


def _read_variables(root: Element, context: Context) -> None:
    for declarations in root.children("VariableDeclarations"):
        for declaration in declarations.children("VariableDeclaration"):
            kind = declaration.choice("variableType", parameters.TYPES)
            context.variables[declaration.text("name")] = Parameter(kind, declaration.value("value", kind))


def _read_road_network(element: Element, context: Context) -> tuple[str, int]:
    """The map as it is written, and its line."""
    element.ignore("SceneGraphFile", "UsedArea")
    for signals in element.children("TrafficSignals"):
        context.signals.read_controllers(signals)
    logic = element.find("LogicFile") or element
    written = logic.text("filepath", "").strip()
    if not written:
        logic.note("it names no map, so entities go straight ahead; unless `map` is set, any road shown is not theirs")
    return written, logic.node.line
