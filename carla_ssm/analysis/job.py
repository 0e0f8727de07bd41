"""One input as a worker analyses it."""

import tempfile
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from carla_ssm.analysis.single import Analysis
from carla_ssm.errors import InputError, is_interrupt
from carla_ssm.plugins import describe_fault, own_modules
from carla_ssm.pool import Job
from carla_ssm.runlog import load_run
from carla_ssm.runlog.journal import fingerprint_of
from carla_ssm.runlog.totals import totals_row
from carla_ssm.sources.files import companions, find_map, is_table

_FILE_SETTINGS = ("policy", "conflicts")


@dataclass(frozen=True)
class FileOutcome:
    name: str
    error: str = ""
    totals: Mapping[str, Any] = field(default_factory=dict)  # for runs.csv
    files: Mapping[str, bytes] = field(default_factory=dict)  # the run folder, from a worker that may be far away
    modules: list[str] = field(default_factory=lambda: list(own_modules()))  # the user's, as the worker has imported
    seconds: float = 0.0  # of wall time


@dataclass(frozen=True)
class FileJob(Job[FileOutcome]):
    name: str
    path: Path
    analysis: Analysis
    folder: Path | None  # where to write; None to send the run folder back
    original: str = ""  # the input's path, where `path` is a copy

    @classmethod
    def of(cls, name: str, path: Path, analysis: Analysis, folder: Path | None) -> "FileJob":
        """With the input's own map, and with the hints only if it is a table."""
        with suppress(InputError):  # The worker finds the same fault, and it becomes the input's row.
            analysis = replace(analysis, map=find_map(path, analysis.map))
        return cls(name, path, analysis if is_table(path) else replace(analysis, hints={}), folder)

    def run(self) -> FileOutcome:
        start = time.perf_counter()
        return replace(self._outcome(), seconds=time.perf_counter() - start)

    def _outcome(self) -> FileOutcome:
        try:
            if self.folder:
                return self._run_in(self.folder)
            with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
                outcome = self._run_in(Path(folder))
                return replace(outcome, files={file.name: file.read_bytes() for file in Path(folder).iterdir()})
        except Exception as error:  # Whatever one input does, the rest go on.
            if is_interrupt(error):
                raise KeyboardInterrupt from None
            reason = str(error) if isinstance(error, InputError | OSError) else describe_fault(error)
            return FileOutcome(self.name, reason.replace(str(self.path), self.original or str(self.path)))

    def died(self) -> FileOutcome:
        return FileOutcome(self.name, "the process that analysed it died, perhaps for lack of memory")

    def files(self) -> list[str]:
        analysis = self.analysis
        names = [self.path, analysis.map, self._model_file(), *analysis.hints.get("types", ())]
        names += [analysis.settings.get(name) for name in _FILE_SETTINGS]
        with suppress(InputError, OSError):
            if self.path.is_dir():
                names += sorted(
                    file for file in self.path.iterdir() if file.suffix in (".json", ".csv", ".mcap", ".xodr")
                )
            elif is_table(self.path):
                names += companions(self.path)
        return [str(name) for name in names if isinstance(name, str | Path) and _is_readable(Path(name))]

    def with_files(self, copies: Mapping[str, str]) -> "FileJob":
        def moved(value: Any) -> Any:
            return copies.get(str(value), value) if isinstance(value, str | Path) else value

        settings = {name: moved(value) for name, value in self.analysis.settings.items()}
        if file := self._model_file():
            settings["model"] = settings["model"].replace(file, moved(file))
        hints = dict(self.analysis.hints)
        if "types" in hints:
            hints["types"] = [Path(moved(file)) for file in hints["types"]]
        analysis = replace(self.analysis, map=moved(self.analysis.map), settings=settings, hints=hints)
        run_file = copies.get(str(self.path / "run.json"))
        path = Path(run_file).parent if run_file else Path(moved(self.path))
        return replace(self, path=path, analysis=analysis, original=str(self.path))

    def fingerprint(self) -> str:
        """It changes with the input, the files that go with it and the settings."""
        analysis = self.analysis
        settings = [f"{name}={_described(value)}" for name, value in sorted(analysis.settings.items())]
        road = Path(analysis.map).name if isinstance(analysis.map, str) else analysis.map and analysis.map.opendrive
        stamps = [stamp(Path(name)) for name in self.files()]
        return fingerprint_of(road, analysis.ego, sorted(analysis.hints.items()), settings, analysis.judge_key, stamps)

    def _model_file(self) -> str:
        model = self.analysis.settings.get("model")
        return model.rpartition(":")[0] if isinstance(model, str) else ""

    def _run_in(self, folder: Path) -> FileOutcome:
        self.analysis.write(self.path, folder, {}, self.original or None)
        return FileOutcome(self.name, totals=totals_row(load_run(folder)))


def stamp(path: Path) -> str:
    """What tells that a file has changed, without reading it."""
    with suppress(OSError):
        status = path.stat()
        return f"{path.name} {status.st_size} {status.st_mtime_ns}"
    return ""


def _is_readable(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            path.open("rb").close()
            return True
    return False


def _described(value: object) -> str:
    """Nothing tells whether an object of the user's has changed, so its results are never used again."""
    return repr(value) if isinstance(value, str | Path | int | float | dict) else uuid.uuid4().hex
