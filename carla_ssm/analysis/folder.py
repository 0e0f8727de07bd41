"""The folder of many runs: which input each belongs to, and whether it is up to date."""

import itertools
import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from carla_ssm.analysis.job import stamp
from carla_ssm.analysis.tagging import stem
from carla_ssm.runlog.folder import reporting_failure
from carla_ssm.runlog.journal import Journal
from carla_ssm.runlog.runs import JOURNAL, POOLED_TABLES, is_run_folder

NOT_ANALYSED = "it was not analysed, because the command was stopped: repeat it with the same --out"
REPLACED = ".replaced"  # the folder of runs that newer ones have taken the place of
_SCRATCH = ".unfinished"


@dataclass
class InputRecord:
    """One input, and what came of it."""

    name: str
    path: str  # absolute
    folder: str  # the name of its run folder
    stamp: str = ""  # of the input
    fingerprint: str = ""  # of the analysis that is in the folder
    error: str = NOT_ANALYSED
    tags: Mapping[str, str] = field(default_factory=dict)
    totals: Mapping[str, Any] = field(default_factory=dict)
    imports: Mapping[str, str] = field(default_factory=dict)  # the user's modules that the analysis rests on


class AnalysisFolder:
    """Opening a folder that was used before resumes it, or adds to it. No finished run is ever deleted."""

    def __init__(self, folder: Path | None, name: str) -> None:
        self.journal = Journal(folder, name, JOURNAL)
        self.folder = self.journal.folder
        self.records: dict[str, InputRecord] = {}  # by name
        for entry in self.journal.earlier:
            with suppress(TypeError):
                record = InputRecord(**entry)
                if record.folder == _safe(record.folder):
                    self.records[record.name] = record
        self.clear_scratch()

    def enter(self, paths: Sequence[Path]) -> list[InputRecord]:
        """The record of each input. Those of earlier commands stay, but for failures whose input is gone."""
        absolute = [path.resolve() for path in paths]
        self._follow_moves(absolute)
        given = set(map(str, absolute))
        self.records = {name: each for name, each in self.records.items() if each.path in given or self._stays(each)}
        by_path = {record.path: record for record in self.records.values()}
        new = [path.absolute() for path in paths if str(path.resolve()) not in by_path]
        taken = {each.casefold() for each in (*POOLED_TABLES, *(file.name for file in self.folder.iterdir()))}
        taken.update(record.folder.casefold() for record in self.records.values())
        for path, name in zip(new, _names(new, list(self.records)), strict=True):
            folder = _unused(_safe(f"{Path(name).parent}-{stem(path)}"), taken)
            self.records[name] = InputRecord(name, str(path.resolve()), folder)
            by_path[str(path.resolve())] = self.records[name]
        return [by_path[str(path)] for path in absolute]

    def scratch(self, record: InputRecord) -> Path:
        """Where a run is written. Only a finished one is moved to where a report would find it."""
        return self.folder / _SCRATCH / record.folder

    def clear_scratch(self) -> None:
        shutil.rmtree(self.folder / _SCRATCH, ignore_errors=True)

    def has_run(self, record: InputRecord) -> bool:
        return not record.error and is_run_folder(self.folder / record.folder)

    def set_aside(self, record: InputRecord) -> bool:
        """Move the record's run folder, if it has one, out of the way."""
        if not (self.folder / record.folder).exists():
            return False
        with reporting_failure(self.folder):
            (self.folder / REPLACED).mkdir(exist_ok=True)
            taken = {each.name.casefold() for each in (self.folder / REPLACED).iterdir()}
            (self.folder / record.folder).rename(self.folder / REPLACED / _unused(record.folder, taken))
        return True

    def _stays(self, record: InputRecord) -> bool:
        return Path(record.path).exists() if record.error else self.has_run(record)

    def _follow_moves(self, paths: Sequence[Path]) -> None:
        """An input that has only been moved must not count twice."""
        gone = {record.stamp: record for record in self.records.values() if not Path(record.path).exists()}
        known = {record.path for record in self.records.values()}
        for path in paths:
            if str(path) not in known and stamp(path) and stamp(path) in gone:
                gone.pop(stamp(path)).path = str(path)


def _names(paths: Sequence[Path], earlier: Sequence[str]) -> list[str]:
    """Each file's name, with as many of its folders as it takes to tell it from the others."""
    names = [path.name for path in paths]
    for depth in range(2, max((len(path.parts) for path in paths), default=0) + 1):
        counts = Counter([*names, *earlier])
        names = [
            Path(*path.parts[-depth:]).as_posix() if counts[name] > 1 else name
            for path, name in zip(paths, names, strict=True)
        ]
    return names


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[-60:].strip(".-") or "run"


def _unused(name: str, taken: set[str]) -> str:
    numbered = itertools.chain([name], (_safe(f"{name}-{number}") for number in itertools.count(2)))
    name = next(each for each in numbered if each.casefold() not in taken)
    taken.add(name.casefold())
    return name
