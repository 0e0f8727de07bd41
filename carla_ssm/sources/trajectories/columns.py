"""Which column holds what, and in which unit, from the names that people give them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.errors import InputError

FOOT = 0.3048  # m
_TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_LENGTH = {"m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "mm": 1e-3, "ft": FOOT, "feet": FOOT}
_SPEED = {
    "ms": 1.0,
    "mps": 1.0,
    "kmh": 1 / 3.6,
    "kph": 1 / 3.6,
    "kmph": 1 / 3.6,
    "mph": 0.44704,
    "fts": FOOT,
    "cms": 0.01,
}
_ACCEL = {"ms2": 1.0, "mps2": 1.0, "fts2": FOOT, "g": 9.80665}
_ANGLE = {"rad": 1.0, "radians": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180, "compass": -math.pi / 180}


class Field(NamedTuple):
    names: str  # as `key` spells them, the likeliest first
    units: Mapping[str, float] = {}  # what one of each is in SI


def _position(axis: str) -> Field:
    stems: tuple[str, ...] = (
        "pos",
        "position",
        "loc",
        "location",
        "transformlocation",
        "center",
        "centre",
        "world",
        "global",
    )
    stems += ("poseposition", "poseposeposition")  # ROS
    return Field(" ".join([axis, *(f"{stem}{axis} {axis}{stem}" for stem in stems), f"p{axis}"]), _LENGTH)


def _velocity(axis: str) -> Field:
    return Field(" ".join(f"{stem}{axis} {axis}{stem}" for stem in ("v", "vel", "velocity", "speed")), _SPEED)


QUATERNION = ("qw", "qx", "qy", "qz")
FIELDS = {
    "time": Field("simtime simulationtime elapsedseconds time t timestamp timesteptime elapsed elapsedtime", _TIME),
    "frame": Field("frame frameid framenumber frameno tick step timestep"),
    "id": Field("id actorid trackid vehicleid vehid agentid objectid carid actor vehicle agent track object name"),
    "x": _position("x"),
    "y": _position("y"),
    "z": _position("z"),
    "heading": Field(
        "heading yaw psi rotationyaw rotyaw transformrotationyaw yawangle theta orientation angle", _ANGLE
    ),
    **{name: Field(name) for name in QUATERNION},
    "speed": Field("speed v velocity vel", _SPEED),
    "vx": _velocity("x"),
    "vy": _velocity("y"),
    "accel": Field("accel acceleration acc lonacceleration", _ACCEL),
    "length": Field("length len vehiclelength", _LENGTH),
    "width": Field("width vehiclewidth", _LENGTH),
    "height": Field("height", _LENGTH),
    "half_length": Field("extentx bboxextentx boundingboxextentx", _LENGTH),
    "half_width": Field("extenty bboxextenty boundingboxextenty", _LENGTH),
    "mass": Field("mass", {"kg": 1.0, "t": 1000.0}),
    "kind": Field(
        "typeid blueprint kind type class agenttype actortype objecttype vehicletype category objtype typename "
        "classname objectclass agentclass actorclass vehicleclass vclass cls categoryname classlabel objectlabel label"
    ),
    "role": Field("role rolename"),
    "case": Field("caseid recordingid episode episodeid run runid case scenarioid sceneid trial trialid"),
}
TEXT_FIELDS = ("id", "kind", "role", "case")
_TURNS = r"(?:q|quat|quaternion|ori|orientation|rot|rotation|att|attitude)"
_SCALAR = re.compile(rf"(?:o|r|(?:pose|transform)*{_TURNS})([w04])|(w){_TURNS}")  # or the end of four numbered parts
_NOT_ACTORS = re.compile(
    r"v|a|q|vel.*|acc.*|speed|ang.*|gyro.*|imu|rot.*|quat.*|ori|orient.*|att|attitude|extent|bbox|control|target"
    r"|waypoint|goal|rel.*"
)
_OTHERS = re.compile(
    r"#?\d|[a-z]\d+$|lead|follow|other|npc|adv|front|veh|car|truck|bus|ped|walker|bike|cycl|obj|obs|actor|agent"
)


@dataclass(frozen=True)
class Column:
    index: int
    unit: str = ""  # a key of the field's units; empty if the file does not say


@dataclass(frozen=True)
class Group:
    """The columns of one actor's state. A row holds several where each actor has columns of its own."""

    columns: Mapping[str, Column]
    actor: str = ""  # the id, where no column gives one


def key(name: str) -> str:
    return "".join(re.findall(r"[^\W_]", unicodedata.normalize("NFKC", name).casefold().replace("°", "deg")))


def _spellings(field: Field) -> dict[str, tuple[int, str]]:
    names = list(enumerate(field.names.split()))
    with_units = {name + unit: (rank, unit) for rank, name in names for unit in field.units}
    return with_units | {name: (rank, "") for rank, name in names}


_SPELLINGS = {name: _spellings(field) for name, field in FIELDS.items()}
_KNOWN = {spelling for spellings in _SPELLINGS.values() for spelling in spellings}


def count_known(header: Iterable[str]) -> int:
    """How much a line looks like a header."""
    return len({name for name in header if key(name) in _KNOWN or key(_split_prefix(name)[1]) in _KNOWN})


def recognise(header: Sequence[str]) -> dict[str, Column]:
    keys = [key(name) for name in header]
    found = {}
    for name, spellings in _SPELLINGS.items():
        matches = [(spellings[spelt][0], index) for index, spelt in enumerate(keys) if spelt in spellings]
        if matches:
            index = min(matches)[1]
            found[name] = Column(index, spellings[keys[index]][1])
    found = {name: column for name, column in found.items() if name not in QUATERNION}
    return found if "heading" in found else found | _quaternion(keys)


def _quaternion(keys: Sequence[str]) -> dict[str, Column]:
    """Columns whose names differ only in w, x, y and z, or in four numbers. In a plane, w and z are enough."""
    for match in filter(None, map(_SCALAR.fullmatch, keys)):
        mark = match[match.lastindex or 0]
        start, end = match.span(match.lastindex or 0)
        names = [match[0][:start] + part + match[0][end:] for part in {"w": "wxyz", "0": "0123", "4": "1234"}[mark]]
        found = {field: Column(keys.index(name)) for field, name in zip(QUATERNION, names, strict=True) if name in keys}
        if len(found) == len(QUATERNION) or (mark == "w" and found.keys() == {"qw", "qz"}):
            return found
    return {}


def find_groups(header: Sequence[str], chosen: Sequence[str] = ()) -> list[Group]:
    """`chosen` are the user's own FIELD=COLUMN[:UNIT], which come before what the names suggest."""
    overrides = dict(_choice(header, text) for option in chosen for text in re.split(r",(?=\s*\w+=)", option))
    taken = {column.index for column in overrides.values() if column}
    merged = {name: column for name, column in recognise(header).items() if column.index not in taken} | overrides
    ignored = QUATERNION if "heading" in overrides else ()
    shared = {name: column for name, column in merged.items() if column and name not in ignored}
    groups = _own_columns(header, _split_prefix) or _own_columns(header, _split_suffix)
    if "x" in shared and "y" in shared:
        is_wide = "id" not in shared and "x" not in overrides
        others = [group for group in groups if is_wide and _OTHERS.match(group.actor)]
        if others:
            return [Group(shared, "ego"), *_with_times(others, shared)]
        return [Group(shared)]
    if len(groups) == 1:
        return [Group(shared | dict(groups[0].columns), groups[0].actor)]
    return _with_times(groups, shared) or [Group(shared)]


def unread_positions(header: Sequence[str], groups: Sequence[Group]) -> list[str]:
    """Columns that may hold a further actor's x: each has a twin with y in its name, and is no velocity or the like."""
    read = {column.index for group in groups for column in group.columns.values()}
    names = [
        re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()) for name in header[:1000]
    ]
    unread = []
    for index, words in enumerate(names):
        has_twin = "x" in words and ["y" if word == "x" else word for word in words] in names
        is_other_quantity = any(_NOT_ACTORS.fullmatch(word) and word != "target" for word in words)
        if has_twin and not is_other_quantity and index not in read:
            unread.append(header[index])
    return unread


def _own_columns(header: Sequence[str], split: Callable[[str], tuple[str, str]]) -> list[Group]:
    """For each word that goes with both an x and a y, the columns that it goes with."""
    parts = [split(name) for name in header]
    actors = dict.fromkeys(actor for actor, _ in parts[:1000] if actor and not _NOT_ACTORS.fullmatch(actor))
    groups = []
    for actor in actors:
        columns = recognise([rest if owner == actor else "" for owner, rest in parts])
        if "x" in columns and "y" in columns:
            groups.append(Group(columns, actor))
    return groups


def _with_times(groups: list[Group], shared: Mapping[str, Column]) -> list[Group]:
    common = {name: column for name, column in shared.items() if name in ("time", "frame", "case")}
    return [Group({**common, **group.columns}, group.actor) for group in groups]


def _split_suffix(name: str) -> tuple[str, str]:
    """As in x_ego or x2."""
    found = re.fullmatch(r"(.+?)(?:[ ._-]([^ ._-]+)|(\d+))", name.strip().casefold()[:100])
    return (found[2] or found[3], found[1]) if found else ("", "")


def _split_prefix(name: str) -> tuple[str, str]:
    """As in ego_x, 2_x or lead_vehicle_2_x."""
    words = re.split(r"[ ._-]", name.strip().casefold())
    length = 1
    while length < len(words) - 1 and _OTHERS.match(words[length]) and key("".join(words[length:])) not in _KNOWN:
        length += 1
    return "_".join(words[:length]), "_".join(words[length:])


def _choice(header: Sequence[str], text: str) -> tuple[str, Column | None]:
    name, equals, wanted = (part.strip() for part in text.partition("="))
    if not equals or name not in FIELDS:
        raise InputError(f"--column takes FIELD=COLUMN[:UNIT], not {text!r}. The fields are {', '.join(FIELDS)}")
    if not wanted:
        return name, None
    titles = [title.casefold() for title in header]
    title = wanted
    unit = ""
    if ":" in wanted and wanted.casefold() not in titles:
        title, unit = wanted.rsplit(":", 1)
    if title.casefold() not in titles:
        raise InputError(f"--column {text}: there is no column {title!r}, only {listed(header)}")
    if unit and key(unit) not in FIELDS[name].units:
        raise InputError(f"--column {text}: the units of {name} are {', '.join(FIELDS[name].units) or 'fixed'}")
    return name, Column(titles.index(title.casefold()), key(unit) or _unit_in(title, name))


def _unit_in(title: str, name: str) -> str:
    suffix = re.search(r"[ _(\[]([^ _(\[]+)$", title)
    return key(suffix[1]) if suffix and key(suffix[1]) in FIELDS[name].units else ""


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(name[:30]) for name in header[:25]) + (", ..." if len(header) > 25 else "")
