"""SUMO's XML: floating car data as a table, and the sizes of its vehicle types."""

import re
from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from pathlib import Path
from typing import IO, NamedTuple
from xml.parsers import expat

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.classes import CLASSES, ActorType
from carla_ssm.sources.trajectories.columns import key
from carla_ssm.sources.trajectories.registry import PERSON
from carla_ssm.sources.trajectories.table import Row, Table, open_text

MAX_DEPTH = 32  # levels of nesting
MAX_TAG_LENGTH = 2**22  # characters from one tag to the next
_BLOCK = 2**16
_ATTRIBUTES = ("id", "x", "y", "z", "angle", "speed", "acceleration", "lane", "edge", "type")
_FASTEST_PERSON = 8.0  # m/s
_FOREIGN_ROOTS = {
    "OpenDRIVE": "a map: give it with --map",
    "OpenSCENARIO": "a scenario: play it with `carla-ssm run`",
    "commonRoad": "a CommonRoad scenario, a format that is not read",
}
_BUILT_IN = {"VEH": "passenger", "TAXI": "passenger", "PED": "pedestrian", "BIKE": "bicycle"}


class Tag(NamedTuple):
    name: str
    attributes: Mapping[str, str]
    line: int


class _CutOff(InputError):
    """The file ends inside an element."""


def read_fcd(path: Path, text: IO[str]) -> Table:
    """The columns are named as in SUMO's own CSV output."""
    table = Table(path, ["timestep_time", *(f"vehicle_{name}" for name in _ATTRIBUTES), "tag"], iter(()))
    table.rows = _rows(table, _Parser(path).tags(text))
    return table


def _rows(table: Table, tags: Iterator[Tag]) -> Iterator[Row]:
    root = next(tags)
    if root.name != "fcd-export":
        problem = f"{table.path} is XML that starts with <{root.name[:40]}>, not the output of sumo --fcd-output"
        raise InputError(f"{problem}. It is {_FOREIGN_ROOTS[root.name]}" if root.name in _FOREIGN_ROOTS else problem)
    time = ""
    step = list[Row]()
    try:
        for name, attributes, line in tags:
            if name == "timestep" or len(step) > 100_000:
                yield from step
                time = attributes.get("time", time)
                step = []
            if name in ("vehicle", "person"):
                cells = [time, *[attributes.get(attribute, "") for attribute in _ATTRIBUTES]]
                cells[-1] = cells[-1] or ("DEFAULT_PEDTYPE" if name == "person" else "")
                step.append((line, [*cells, name]))
            elif name == "container" and not table.notes:
                table.notes.append("SUMO's containers are left out")
        yield from step
    except _CutOff:
        table.flaws.append(f"the file is cut off at time {time}; that step was left out")


def add_roles(table: Table) -> None:
    """Add a column `role` that marks the persons, who in a table share the vehicles' columns but have no lane."""
    table.rows = _with_roles(table.path, table.rows, [key(name) for name in table.header])
    table.header = [*table.header, "role"]


def _with_roles(path: Path, rows: Iterator[Row], keys: list[str]) -> Iterator[Row]:
    """The mesoscopic model gives no lane to vehicles either, and is refused."""
    prefix = "vehicle" if "vehiclex" in keys else "person"
    names = (
        "tag",
        "personx" if prefix == "vehicle" else "",
        *(prefix + name for name in ("lane", "edge", "speed", "type")),
    )
    pick = itemgetter(*(keys.index(name) if name and name in keys else -1 for name in names))
    is_all_on_edges = True
    has_vehicle = False
    for line, cells in rows:
        cells = [*cells[: len(keys)], *[""] * (len(keys) - len(cells)), ""]
        tag, person_x, lane, edge, speed, type_name = pick(cells)
        is_on_edge = bool(edge and not lane)
        if tag == "person" or person_x or (is_on_edge and not tag):
            cells[-1] = PERSON
        if is_all_on_edges and (lane or edge or type_name):
            is_all_on_edges = is_on_edge
            has_vehicle = has_vehicle or tag == "vehicle" or type_name == "DEFAULT_VEHTYPE" or _is_fast(speed)
        yield line, cells
    if is_all_on_edges and has_vehicle:
        raise _mesoscopic(path)


def _is_fast(speed: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.\d*)?", speed)) and float(speed) > _FASTEST_PERSON


def _mesoscopic(path: Path) -> InputError:
    return InputError(
        f"{path} comes from SUMO's mesoscopic model, whose vehicles have no lanes and pass through each other: "
        "run SUMO again without --mesosim"
    )


def type_files(path: Path) -> list[Path]:
    """The route and additional files that the comment at the top of an output names, as far as they are at hand."""
    if not path.is_file():
        return []
    with open_text(path) as text:
        head = text.read(_BLOCK)
    if re.search(r'<fcd-output.geo value="(true|1)"', head):
        raise InputError(f"{path} holds longitude and latitude: run SUMO again without --fcd-output.geo")
    if re.search(r'<mesosim value="(true|1)"', head):
        raise _mesoscopic(path)
    lists = re.findall(r'<(?:route|additional)-files value="([^"]{1,4000})"', head)
    names = [name.strip().replace("\\", "/") for names in lists for name in names.split(",")][:100]
    # A path that starts with two slashes would make Windows call another machine.
    local_names = [name for name in names if not name.startswith("//")]
    files = []
    for name in local_names:
        candidates = (path.parent / name, path.parent / Path(name).name)
        files += [candidate for candidate in candidates if candidate.is_file()][:1]
    return files


def read_types(files: Iterable[Path]) -> dict[str, ActorType]:
    types = {f"DEFAULT_{name}TYPE": CLASSES[kind]._replace(known=True) for name, kind in _BUILT_IN.items()}
    for path in files:
        with open_text(path) as text:
            for tag in _Parser(path).tags(text):
                if tag.name == "vType":
                    types[tag.attributes.get("id", "")] = _actor_type(path, tag)
    return types


def _actor_type(path: Path, tag: Tag) -> ActorType:
    vehicle_class = tag.attributes.get("vClass", "passenger")
    typical = CLASSES.get(vehicle_class, CLASSES["passenger"])
    try:
        sizes = [float(tag.attributes.get(name, getattr(typical, name))) for name in ("length", "width", "height")]
    except ValueError as error:
        raise InputError(f"{path}, line {tag.line}: a vType's size must be a number ({error})") from None
    known = vehicle_class in CLASSES or "length" in tag.attributes
    return ActorType(typical.kind, sizes[0], sizes[1], sizes[2], typical.mass, known)


class _Parser:
    """Streams the opening tags. SUMO never declares entities, so a file that does is refused before they expand."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._depth = 0
        self._found = list[Tag]()
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._enter
        self._expat.EndElementHandler = self._leave
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype

    def tags(self, text: IO[str]) -> Iterator[Tag]:
        block = text.read(_BLOCK).lstrip()
        idle = 0
        while block:
            self._feed(block)
            idle = 0 if self._found else idle + len(block)
            if idle > MAX_TAG_LENGTH:
                raise self._error(f"no tag within the limit of {MAX_TAG_LENGTH:,} characters")
            yield from self._take()
            block = text.read(_BLOCK)
        try:
            self._expat.Parse(b"", True)
        except expat.ExpatError:
            yield from self._take()
            raise _CutOff(f"{self._path} is cut off") from None
        yield from self._take()

    def _take(self) -> list[Tag]:
        found = self._found
        self._found = []
        return found

    def _feed(self, block: str) -> None:
        try:
            self._expat.Parse(block.encode(errors="replace"), False)
        except expat.ExpatError as error:
            raise self._error(f"not well-formed XML: {expat.ErrorString(error.code)}") from None

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"nested deeper than the limit of {MAX_DEPTH} levels")
        self._found.append(Tag(name, attributes, self._expat.CurrentLineNumber))

    def _leave(self, _name: str) -> None:
        self._depth -= 1

    def _refuse_doctype(self, *_declaration: object) -> None:
        raise self._error("a DOCTYPE, which could declare entities, is not allowed: remove it")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._expat.CurrentLineNumber}: {problem}")
