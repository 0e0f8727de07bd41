"""Who is in a file: a number, a class and a label for each actor."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from carla_ssm.errors import InputError
from carla_ssm.scene import Label
from carla_ssm.sources.egos import HERO_ROLES
from carla_ssm.sources.trajectories.classes import BLUEPRINT
from carla_ssm.textfiles import one_line

MAX_ACTORS = 1_000_000
PERSON = "pedestrian"  # the role of those that SUMO calls persons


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
        return bool(BLUEPRINT.fullmatch(self.type_name))


class ActorRegistry:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.cases: dict[str, int] = {}
        self.exact_names = False  # SUMO's "a" and "A" are two vehicles; a person's are one, mistyped.
        self._by_spelling: dict[tuple[str, str, str, str], int] = {}
        self._by_normalised_name: dict[tuple[int, str, str], int] = {}

    def index_of(self, case: str, name: str, type_name: str, role: str) -> int:
        """The actor's index in `entries`."""
        index = self._by_spelling.get((case, name, type_name, role))
        if index is None:
            index = self._enter(case.strip(), name, type_name.strip(), role.strip())
            self._by_spelling[case, name, type_name, role] = index
        return index

    def ids(self) -> list[int]:
        """Whole numbers are kept. Other ids, and all where several cases may share one, are numbered by name."""
        numbers = [
            entry.number if len(self.cases) == 1 and not self._is_alias(entry) else None for entry in self.entries
        ]
        counts = Counter(numbers)  # In SUMO a person and a vehicle may have one id.
        for index, entry in enumerate(self.entries):
            if entry.role == PERSON and counts[numbers[index]] > 1:
                numbers[index] = None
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
            self._by_spelling.clear()
        if len(self.entries) == MAX_ACTORS:
            raise InputError(f"the file has more than the limit of {MAX_ACTORS:,} actors: is the id column right?")
        name = one_line(unicodedata.normalize("NFC", name[:200])).strip()
        entry = Entry(self.cases.setdefault(case[:200], len(self.cases)), name, type_name[:200], role[:200])
        if not self.exact_names and entry.number is not None:
            entry.name = str(entry.number)
        if self.exact_names:
            identity = (entry.case, entry.name, entry.role)
        else:
            identity = (entry.case, unicodedata.normalize("NFKC", entry.name).casefold(), "")
        index = self._by_normalised_name.setdefault(identity, len(self.entries))
        if index == len(self.entries):
            self.entries.append(entry)
        first = self.entries[index]
        first.type_name = first.type_name or entry.type_name  # A class may be blank in an actor's first rows.
        return index
