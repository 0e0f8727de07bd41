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

MOST_ACTORS = 1_000_000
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


def body_of(word: str, otherwise: ActorType) -> ActorType | None:
    """What a class name or a CARLA blueprint stands for; None for what cannot be hit, such as a sensor."""
    word = unicodedata.normalize("NFKC", word).strip().lower()
    if _BLUEPRINT.fullmatch(word):
        kind = kind_of(word)
        return kind and ActorType(kind, *size_of(word, kind), TYPICAL[kind].mass)
    return next((body for pattern, body in _SYNONYMS if pattern.search(word)), CLASSES.get(word, otherwise))


@dataclass(slots=True)
class Entry:
    case: int
    name: str  # the id as the file spells it
    word: str  # its type, class or blueprint
    role: str

    @property
    def number(self) -> int | None:
        whole = re.fullmatch(r"(-?(?:0|[1-9][0-9]{0,14}))(?:[.,]0*)?", self.name)
        return int(whole[1]) if whole else None

    @property
    def is_blueprint(self) -> bool:
        return bool(_BLUEPRINT.fullmatch(self.word))


class ActorRegistry:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.cases: dict[str, int] = {}
        self.exact_names = False  # SUMO's "a" and "A" are two vehicles; a person's are one, mistyped.
        self._as_spelt: dict[tuple[str, str], int] = {}
        self._as_meant: dict[tuple[int, str], int] = {}

    def place(self, case: str, name: str, word: str, role: str) -> int:
        """The actor's place in `entries`."""
        place = self._as_spelt.get((case, name))
        if place is None:
            place = self._as_spelt[case, name] = self._enter(case.strip(), name, word.strip(), role.strip())
        return place

    def ids(self) -> list[int]:
        """Whole numbers are kept. Other ids, and all where several cases may share one, are numbered by name."""
        numbers = [
            entry.number if len(self.cases) == 1 and not self._is_alias(entry) else None for entry in self.entries
        ]
        unnumbered = [place for place, number in enumerate(numbers) if number is None]
        unnumbered.sort(key=lambda place: (self.entries[place].case, self.entries[place].name))
        first = max((number for number in numbers if number is not None), default=0) + 1
        fresh = {place: number for number, place in enumerate(unnumbered, first)}
        return [fresh[place] if number is None else number for place, number in enumerate(numbers)]

    def labels(self, ids: list[int]) -> Mapping[int, Label]:
        cases = list(self.cases)
        labels = {}
        for actor, entry in zip(ids, self.entries, strict=True):
            name = f"{cases[entry.case]}/{entry.name}" if len(cases) > 1 else entry.name
            role = next((word for word in (entry.role, entry.name, entry.word) if word.lower() in HERO_ROLES), "")
            labels[actor] = Label(entry.word if name == str(actor) else name, role.lower() or entry.role)
        return labels

    def _is_alias(self, entry: Entry) -> bool:
        """SUMO names a flow's vehicles 1.0, 1.1 and so on."""
        return self.exact_names and entry.name != str(entry.number)

    def _enter(self, case: str, name: str, word: str, role: str) -> int:
        if len(self._as_spelt) == MOST_ACTORS:
            raise InputError(f"the file has more than the limit of {MOST_ACTORS:,} actors: is the id column right?")
        name = one_line(unicodedata.normalize("NFC", name[:200])).strip()
        entry = Entry(self.cases.setdefault(case[:200], len(self.cases)), name, word[:200], role[:200])
        if not self.exact_names and entry.number is not None:
            entry.name = str(entry.number)
        meant = (entry.case, entry.name if self.exact_names else unicodedata.normalize("NFKC", entry.name).casefold())
        if meant not in self._as_meant:
            self._as_meant[meant] = len(self.entries)
            self.entries.append(entry)
        return self._as_meant[meant]
