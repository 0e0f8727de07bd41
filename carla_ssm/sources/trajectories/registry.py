"""Who is in a file: a number, a kind, a label and a fallback size for each actor."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.scene import TYPICAL, Kind, Label
from carla_ssm.sources.carla.blueprints import kind_of, size_of
from carla_ssm.sources.egos import HERO_ROLES
from carla_ssm.textfiles import one_line

MAX_ACTORS = 1_000_000
_BLUEPRINT = re.compile(r"(vehicle|walker|static|sensor|traffic|controller)\.[\w.-]+|spectator")


class ActorType(NamedTuple):
    kind: Kind
    length: float  # m
    width: float
    height: float
    mass: float  # kg
    known: bool = False  # whether the size is the actor's own, rather than typical of its class


# SUMO's defaults for its vehicle classes, which serve for the classes of every other format too.
CLASSES = {
    "passenger": ActorType("vehicle", 5.0, 1.8, 1.5, 1500.0),
    "pedestrian": ActorType("walker", 0.215, 0.478, 1.719, 70.0),
    "bicycle": ActorType("cyclist", 1.6, 0.65, 1.7, 90.0),
    "moped": ActorType("vehicle", 2.1, 0.8, 1.7, 160.0),
    "motorcycle": ActorType("vehicle", 2.2, 0.9, 1.5, 280.0),
    "delivery": ActorType("vehicle", 6.5, 2.16, 2.86, 5000.0),
    "emergency": ActorType("vehicle", 6.5, 2.16, 2.86, 5000.0),
    "trailer": ActorType("vehicle", 16.5, 2.55, 4.0, 15000.0),
    "truck": ActorType("vehicle", 7.1, 2.4, 2.4, 12000.0),
    "bus": ActorType("vehicle", 12.0, 2.5, 3.4, 12000.0),
    "coach": ActorType("vehicle", 14.0, 2.6, 4.0, 18000.0),
    "tram": ActorType("vehicle", 22.0, 2.4, 3.2, 38000.0),
}
_SYNONYMS = (
    (re.compile(r"moto|scooter"), CLASSES["motorcycle"]),
    (re.compile(r"pedest|pedtype|\bped\b|person|walker|human"), ActorType("walker", *TYPICAL["walker"])),
    (re.compile(r"bicycl|bike|cyclist"), CLASSES["bicycle"]),
    (re.compile(r"obstacle|static|\bprop\b|cone|barrier"), ActorType("obstacle", *TYPICAL["obstacle"])),
    (re.compile(r"truck|lorry|hgv"), CLASSES["truck"]),
)


def type_of(type_name: str, otherwise: ActorType) -> ActorType | None:
    """What a class name or a CARLA blueprint stands for; None for what cannot be hit, such as a sensor."""
    type_name = unicodedata.normalize("NFKC", type_name).strip().lower()
    if _BLUEPRINT.fullmatch(type_name):
        kind = kind_of(type_name)
        return kind and ActorType(kind, *size_of(type_name, kind), TYPICAL[kind].mass)
    for pattern, actor_type in _SYNONYMS:
        if pattern.search(type_name):
            return actor_type
    return CLASSES.get(type_name, otherwise)


@dataclass(slots=True)
class Entry:
    case: int
    name: str  # the id as the file spells it
    type_name: str  # its type, class or blueprint
    role: str

    @property
    def number(self) -> int | None:
        whole = re.fullmatch(r"(-?(?:0|[1-9][0-9]{0,14}))(?:[.,]0*)?", self.name)
        return int(whole[1]) if whole else None

    @property
    def is_blueprint(self) -> bool:
        return bool(_BLUEPRINT.fullmatch(self.type_name))


class ActorRegistry:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.cases: dict[str, int] = {}
        self.exact_names = False  # SUMO's "a" and "A" are two vehicles; a person's are one, mistyped.
        self._by_spelling: dict[tuple[str, str], int] = {}
        self._by_normalised_name: dict[tuple[int, str], int] = {}

    def index_of(self, case: str, name: str, type_name: str, role: str) -> int:
        """The actor's index in `entries`."""
        index = self._by_spelling.get((case, name))
        if index is None:
            index = self._enter(case.strip(), name, type_name.strip(), role.strip())
            self._by_spelling[case, name] = index
        return index

    def ids(self) -> list[int]:
        """Whole numbers are kept. Other ids, and all where several cases may share one, are numbered by name."""
        numbers = [
            entry.number if len(self.cases) == 1 and not self._is_alias(entry) else None for entry in self.entries
        ]
        unnumbered = [index for index, number in enumerate(numbers) if number is None]
        unnumbered.sort(key=lambda index: (self.entries[index].case, self.entries[index].name))
        first = max((number for number in numbers if number is not None), default=0) + 1
        assigned = {index: number for number, index in enumerate(unnumbered, first)}
        return [assigned[index] if number is None else number for index, number in enumerate(numbers)]

    def labels(self, ids: list[int]) -> Mapping[int, Label]:
        cases = list(self.cases)
        labels = {}
        for actor, entry in zip(ids, self.entries, strict=True):
            name = f"{cases[entry.case]}/{entry.name}" if len(cases) > 1 else entry.name
            role = next((word for word in (entry.role, entry.name, entry.type_name) if word.lower() in HERO_ROLES), "")
            labels[actor] = Label(entry.type_name if name == str(actor) else name, role.lower() or entry.role)
        return labels

    def _is_alias(self, entry: Entry) -> bool:
        """SUMO names a flow's vehicles 1.0, 1.1 and so on."""
        return self.exact_names and entry.name != str(entry.number)

    def _enter(self, case: str, name: str, type_name: str, role: str) -> int:
        if len(self._by_spelling) == MAX_ACTORS:
            raise InputError(f"the file has more than the limit of {MAX_ACTORS:,} actors: is the id column right?")
        name = one_line(unicodedata.normalize("NFC", name[:200])).strip()
        entry = Entry(self.cases.setdefault(case[:200], len(self.cases)), name, type_name[:200], role[:200])
        if not self.exact_names and entry.number is not None:
            entry.name = str(entry.number)
        normalised = (
            entry.case,
            entry.name if self.exact_names else unicodedata.normalize("NFKC", entry.name).casefold(),
        )
        if normalised not in self._by_normalised_name:
            self._by_normalised_name[normalised] = len(self.entries)
            self.entries.append(entry)
        return self._by_normalised_name[normalised]
