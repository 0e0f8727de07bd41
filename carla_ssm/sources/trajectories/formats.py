"""The known formats, told by their columns, and what each means by a position."""

import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.scene import TYPICAL
from carla_ssm.sources.egos import HERO_ROLES
from carla_ssm.sources.trajectories import sumo
from carla_ssm.sources.trajectories.cells import BadCell, to_numbers
from carla_ssm.sources.trajectories.classes import CLASSES, ActorType, class_in, is_known, type_of
from carla_ssm.sources.trajectories.columns import Column, Group, count_known, find_groups, key
from carla_ssm.sources.trajectories.registry import PERSON, Entry
from carla_ssm.sources.trajectories.samples import Samples
from carla_ssm.sources.trajectories.table import Row, Table, open_text, read_table

DEFAULT_SMOOTHING = 0.1  # s, for positions that a simulator wrote
MAX_LOOK_AHEAD = 30.0  # s
_NGSIM = "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y v_Length v_Width v_Class v_Vel"
_NGSIM_WIDTHS = (18, 24, 25)  # columns in its freeway, arterial and combined files
_NGSIM_CLASSES = {"1": "motorcycle", "2": "car", "3": "truck"}
_NGSIM_LENGTHS = {"1": 2.2, "2": 4.5, "3": 10.0}  # m, usual in each class
_ARGOVERSE_OBSTACLES = ("background", "construction", "riderless_bicycle")
_CAR = ActorType("vehicle", *TYPICAL["vehicle"])
_DRONE_RATE = 25.0  # Hz, of every highD and inD recording


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. It overrides anything that is detected."""

    columns: tuple[str, ...] = ()  # FIELD=COLUMN[:UNIT]
    frame: Literal["carla", "right-handed"] | None = None
    reference: Literal["centre", "front", "rear-axle"] | None = None
    rate: float | None = None  # frames per second
    smoothing: float | None = None  # s, the lag of derived acceleration and curvature
    types: tuple[Path, ...] = ()  # SUMO files that define vTypes
    smooth_window: float | None = None  # s, of two-sided smoothing; 0 for none. By default it suits the noise
    fill_gaps: float | None = None  # s, the longest gap that is filled from both sides; 0 for none

    def __post_init__(self) -> None:
        references = ("centre", "center", "front", "rear-axle")
        for name, allowed in (("frame", ("carla", "right-handed")), ("reference", references)):
            if getattr(self, name) not in (None, *allowed):
                raise InputError(f"--{name} is {' or '.join(allowed)}, not {getattr(self, name)!r}")
        for name, value in (("rate", self.rate), ("smoothing", self.smoothing)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name} must be a positive number, not {value}")
        for name, value in (("smooth-window", self.smooth_window), ("fill-gaps", self.fill_gaps)):
            if value is not None and not 0 <= value <= MAX_LOOK_AHEAD:
                raise InputError(f"--{name} runs from 0 to {MAX_LOOK_AHEAD:g} seconds, not {value}")


@dataclass(frozen=True)
class Format:
    name: str
    groups: list[Group]
    rate: float | None = None
    reference: str = "centre"
    smoothing: float = DEFAULT_SMOOTHING
    adjust: Callable[[Samples], Samples] = lambda samples: samples
    types: Mapping[str, ActorType] = field(default_factory=dict)  # by an actor's type
    classes: Mapping[str, str] = field(default_factory=dict)  # by id, where another file gives the types
    codes: Mapping[str, str] = field(default_factory=dict)  # the words that types stand for
    default: ActorType = _CAR
    companion: Path | None = None  # a file with more actors of the same recording
    hero: str = ""  # the id of the vehicle that made the recording

    def actor_type(self, entry: Entry) -> ActorType | None:
        if entry.type_name in self.types:
            return self.types[entry.type_name]
        if self.name == "sumo-fcd" and entry.role == PERSON:
            return CLASSES["pedestrian"]
        return type_of(_class_of(entry), self.default)

    def knows_class(self, entry: Entry) -> bool:
        return entry.type_name in self.types or is_known(_class_of(entry)) or entry.role in (PERSON, *HERO_ROLES)


def _class_of(entry: Entry) -> str:
    return entry.type_name or class_in(entry.name)


def header_score(cells: list[str]) -> int:
    return count_known(cells) or int(_is_bare_ngsim(cells))


def detect(table: Table, hints: Hints) -> Format:
    if _is_bare_ngsim(table.header):
        table.rows = itertools.chain([(1, table.header)], table.rows)
        table.header = [*_NGSIM.split(), "v_Acc"] + [""] * (len(table.header) - 13)
    keys = set(map(key, table.header))
    matching = (make for signature, make in _SIGNATURES if keys.issuperset(signature.split()))
    found = next(matching, _generic)(table, hints)
    rate = hints.rate or found.rate
    smoothing = hints.smoothing or found.smoothing
    return replace(found, rate=rate, smoothing=smoothing, reference=hints.reference or found.reference)


def _is_bare_ngsim(cells: list[str]) -> bool:
    whole = len(cells) in _NGSIM_WIDTHS and all(cell.isdecimal() for cell in cells[:4])
    return whole and cells[10] in _NGSIM_CLASSES


def _generic(table: Table, hints: Hints) -> Format:
    groups = find_groups(table.header, hints.columns)
    is_open = hints.reference is None and len(groups) == 1 and "x" in groups[0].columns
    return Format("csv", groups, reference=_reference_in(table, groups[0].columns["x"]) if is_open else "centre")


def _reference_in(table: Table, x: Column) -> str:
    """The point that a position's name gives, as in front_x."""
    title = table.header[x.index]
    if re.search(r"rearaxle|baselink", key(title)):
        return "rear-axle"
    if re.search(r"rear|axle", key(title)):
        raise InputError(
            f"{table.path}: {title!r} is not the centre of a body, and may be an axle or a bumper. "
            "Give --reference rear-axle, front or centre"
        )
    return "front" if "front" in key(title) else "centre"


def _mapped(table: Table, hints: Hints, mapping: str) -> list[Group]:
    """`mapping` is as for --column, with the names as `key` spells them. Those that the file lacks are passed over."""
    keys = [key(name) for name in table.header]
    columns = {}
    for name, title, unit in re.findall(r"(\w+)=(\w+):?(\w*)", mapping):
        if title in keys:
            columns[name] = Column(keys.index(title), unit)
    named = set(re.findall(r"(\w+)=", ",".join(hints.columns)))
    overrides = find_groups(table.header, hints.columns)[0].columns
    kept = {name: column for name, column in columns.items() if name not in named}
    return [Group(kept | {name: column for name, column in overrides.items() if name in named})]


def _sumo(table: Table, hints: Hints) -> Format:
    fields = "id=Xid x=Xx:m y=Xy:m z=Xz:m heading=Xangle:compass speed=Xspeed:ms accel=Xacceleration:ms2 kind=Xtype"
    sumo.add_roles(table)
    groups = []
    for element in ("vehicle", "person"):  # Its converter xml2csv gives each their own columns.
        if f"{element}x" in map(key, table.header):
            mapped = _mapped(table, hints, "time=timesteptime:s role=role " + fields.replace("X", element))
            groups.append(replace(mapped[0], actor=element))
    types = sumo.read_types([*sumo.type_files(table.path), *hints.types])
    return Format("sumo-fcd", groups, reference="front", types=types, default=CLASSES["passenger"])


def _ngsim(table: Table, hints: Hints) -> Format:
    """Local_Y runs along the road and Local_X to the right of it, so they become x and -y."""
    mapping = "frame=frameid id=vehicleid x=localy:ft y=localx:ft speed=vvel:fts length=vlength:ft width=vwidth:ft"
    mapping += " accel=vacc:fts2 kind=vclass"
    keys = [key(name) for name in table.header]
    if _is_metric(table, keys):
        mapping = mapping.replace(":ft", ":m")
        table.notes.append("it has NGSIM's columns, but the sizes of its vehicles show metres, not feet")
    groups = _mapped(table, hints, mapping)
    if "location" in keys and "globaltime" in keys:
        indices = (keys.index(name) for name in ("location", "globaltime", "frameid"))
        table.rows = _with_periods(table.rows, *indices)
        groups = [Group({**groups[0].columns, "case": Column(keys.index("location"))})]
    return Format("ngsim", groups, 10.0, "front", 1.0, mirrored, codes=_NGSIM_CLASSES)


def _is_metric(table: Table, keys: list[str]) -> bool:
    """Copies of NGSIM are often converted, and keep the names. In feet, the lengths are 3.3 times the usual metres."""
    if "vlength" not in keys:
        return False
    head = list(itertools.islice(table.rows, 2000))
    table.rows = itertools.chain(head, table.rows)
    ratios = []
    for _, cells in head:
        usual = _NGSIM_LENGTHS.get(cells[keys.index("vclass")].strip() if "vclass" in keys else "", _CAR.length)
        with suppress(BadCell):
            ratios.append(to_numbers([cells[keys.index("vlength")].replace(",", ".")], ".")[0] / usual)
    known = [ratio for ratio in ratios if ratio > 0]
    return bool(known) and statistics.median(known) < 1.8


def _with_periods(rows: Iterator[Row], location: int, clock: int, frame: int) -> Iterator[Row]:
    """The combined file counts ids and frames anew in each period. The clock at frame 0 tells them apart."""
    for line, cells in rows:
        milliseconds = cells[clock].replace(",", "")
        number = cells[frame].replace(",", "")
        if milliseconds.isdecimal() and number.isdecimal() and len(milliseconds + number) < 30:
            minute = (int(milliseconds) - 100 * int(number)) // 60_000 % 1440
            cells[location] += f" {minute // 60:02}:{minute % 60:02}"
        yield line, cells


def mirrored(samples: Samples) -> Samples:
    for name in ("y", "vy", "heading", "yaw_rate"):
        samples[name] *= -1
    return samples


def _highd(table: Table, hints: Hints) -> Format:
    mapping = "frame=frame id=id x=x:m y=y:m length=width:m width=height:m vx=xvelocity:ms vy=yvelocity:ms"
    groups = _mapped(table, hints, mapping + " accel=xacceleration:ms2")
    return Format("highd", groups, _frame_rate(table.path), "centre", 0.3, _from_image, classes=_classes(table.path))


def _from_image(samples: Samples) -> Samples:
    """The position is the upper left corner of an upright box, and y points down."""
    samples["x"] += samples["length"] / 2
    samples["y"] += samples["width"] / 2
    forward = np.where(np.signbit(samples["vx"]), -1.0, 1.0)
    crawling = np.abs(samples["vx"]) < 2.0  # m/s. Slower, the direction of the velocity is noise.
    samples["heading"] = np.arctan2(np.where(crawling, 0.0, samples["vy"]), np.where(crawling, forward, samples["vx"]))
    samples["accel"] *= forward
    return mirrored(samples)


def _ind(table: Table, hints: Hints) -> Format:
    mapping = "frame=frame id=trackid x=xcenter:m y=ycenter:m heading=heading:deg length=length:m width=width:m"
    groups = _mapped(table, hints, mapping + " vx=xvelocity:ms vy=yvelocity:ms accel=lonacceleration:ms2 kind=class")
    return Format("ind", groups, _frame_rate(table.path), "centre", 0.3, classes=_classes(table.path))


def _interaction(table: Table, hints: Hints) -> Format:
    mapping = "time=timestampms:ms frame=frameid id=trackid x=x:m y=y:m heading=psirad:rad vx=vx:ms vy=vy:ms"
    groups = _mapped(table, hints, mapping + " length=length:m width=width:m kind=agenttype case=caseid")
    walkers = _walkers_file(table.path)
    return Format("interaction", groups, smoothing=0.3, companion=walkers if walkers != table.path else None)


def _argoverse(table: Table, hints: Hints) -> Format:
    """Argoverse 2's motion forecasting scenarios, which give no sizes."""
    mapping = (
        "frame=timestep id=trackid x=positionx:m y=positiony:m heading=heading:rad vx=velocityx:ms vy=velocityy:ms"
    )
    groups = _mapped(table, hints, mapping + " kind=objecttype case=scenarioid")
    types = dict.fromkeys(_ARGOVERSE_OBSTACLES, ActorType("obstacle", *TYPICAL["obstacle"]))
    return Format("argoverse2", groups, 10.0, smoothing=0.3, types=types, hero="AV")


def _esmini(table: Table, hints: Hints) -> Format:
    """As its dat2csv writes a recording."""
    if hints.reference is None:
        raise InputError(
            f"{table.path} is esmini's table, which gives each vehicle's rear axle and no sizes. Give --reference "
            "rear-axle to read it with the usual sizes, or add columns for length and width as well"
        )
    mapping = "time=time:s id=id x=x:m y=y:m z=z:m heading=h:rad speed=speed:ms length=length:m width=width:m"
    return Format("esmini", _mapped(table, hints, mapping + " kind=name kind=type"))


def companion_files(path: Path) -> list[Path]:
    """Those that would be read along with this file, if it is of a format that has any."""
    files = [_walkers_file(path), _meta_file(path, "recordingMeta"), _meta_file(path, "tracksMeta")]
    return [file for file in files if file != path and file.is_file()] + sumo.type_files(path)


def _walkers_file(vehicles: Path) -> Path:
    return vehicles.with_name(vehicles.name.replace("vehicle_tracks", "pedestrian_tracks"))


def _meta_file(tracks: Path, suffix: str) -> Path:
    return tracks.with_name(re.sub(r"(?i)tracks(?=\.)", suffix, tracks.name))


def _frame_rate(tracks: Path) -> float:
    stated = next((cells[0] for cells in _beside(tracks, "recordingMeta", "framerate")), "")
    try:
        rate = float(to_numbers([stated], None)[0])
    except BadCell as error:
        raise InputError(f"the frameRate in the recordingMeta file beside {tracks}: {error}") from None
    return rate if 0 < rate < math.inf else _DRONE_RATE


def _classes(tracks: Path) -> dict[str, str]:
    return {track: word for track, word in _beside(tracks, "tracksMeta", "id|trackid", "class")}  # noqa: C416


def _beside(tracks: Path, suffix: str, *titles: str) -> Iterator[list[str]]:
    """Some columns of NN_sort.csv, if that lies beside NN_tracks.csv."""
    path = _meta_file(tracks, suffix)
    if path == tracks or not path.is_file():
        return
    with open_text(path) as text:
        table = read_table(path, text, lambda cells: sum(key(cell) in "|".join(titles).split("|") for cell in cells))
        keys = [key(name) for name in table.header]
        indices = [keys.index(title) for options in titles for title in options.split("|") if title in keys]
        if len(indices) == len(titles):
            yield from ([cells[index].strip() for index in indices] for _, cells in table.rows)


_SIGNATURES = (
    ("timesteptime vehiclex vehicley", _sumo),
    ("timesteptime personx persony", _sumo),
    ("trackid objecttype timestep positionx positiony observed", _argoverse),
    ("vehicleid frameid localx localy", _ngsim),
    ("trackid frame xcenter ycenter", _ind),
    ("frame id x y width height xvelocity yvelocity", _highd),
    ("trackid timestampms agenttype x y", _interaction),
    ("time id name x y h p r", _esmini),
)
