"""A folder of many runs."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from carla_ssm.errors import InputError
from carla_ssm.runlog import records
from carla_ssm.runlog.reader import Run, load_run, parse_table

if TYPE_CHECKING:
    from pandas import DataFrame

JOURNAL = ".inputs.jsonl"  # what `analyze` needs to resume
POOLED_TABLES = ("runs.csv", "conflicts.csv")
_SET_ASIDE = ("practice", "unfinished")  # folders of a study, whose runs do not count


def is_run_folder(path: Path) -> bool:
    return os.path.isfile(path / "run.json")  # noqa: PTH113  Unlike Path's, it does not raise for a locked folder.


def find_runs(folder: Path) -> Iterator[Path]:
    """The run folders at any depth, but for those under a hidden folder, or one that a study sets aside."""
    for parent, children, files in os.walk(folder):
        if "run.json" in files:
            children.clear()
            yield Path(parent)
        is_study = JOURNAL not in files
        children[:] = [name for name in children if not name.startswith(".") and not (is_study and name in _SET_ASIDE)]


def load_runs(path: str | Path) -> "Runs":
    """Open the folder that `analyze` wrote for many inputs."""
    if not Path(path, "runs.csv").is_file():
        raise InputError(f"{path} has no runs.csv: name a folder that analyze wrote for many inputs")
    return Runs(Path(path))


class Runs:
    """Many runs, as `load_runs` opens them. Iterate it for each run, or index it with an input's name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._kept: object = None

    def __repr__(self) -> str:
        return f"Runs({str(self.folder)!r})"

    def __len__(self) -> int:
        return len(self._folders)

    def __iter__(self) -> Iterator[Run]:
        return (self[name] for name in self._folders)

    def __getitem__(self, name: str) -> Run:
        return load_run(self.folder / self._folders[name]).keeping(self._kept)

    @cached_property
    def runs(self) -> "DataFrame":
        """A row for each input, with its tags and totals. `error` is empty, or says why it has no run."""
        import pandas

        try:
            header = list(pandas.read_csv(self.folder / "runs.csv", nrows=0))
            text = [*header[: header.index("path") + 1], "source_format", "map_name", "verdict", "cautions"]
            missing = {name: ["", "nan"] for name in header if name not in text}
            kinds = dict.fromkeys(text, "str")
            table = pandas.read_csv(self.folder / "runs.csv", dtype=kinds, keep_default_na=False, na_values=missing)
            for name in text:
                table[name] = table[name].str.removeprefix(records.TEXT_MARK)
        except (OSError, ValueError, KeyError) as error:
            raise self._unreadable("runs.csv", error) from None
        return table

    @cached_property
    def conflicts(self) -> "DataFrame":
        """The conflicts of all runs. `run` is the input's name."""
        try:
            return parse_table((self.folder / "conflicts.csv").read_bytes(), ("run", *records.CONFLICTS))
        except (OSError, ValueError) as error:
            raise self._unreadable("conflicts.csv", error) from None

    def keeping(self, scratch: object) -> "Runs":
        self._kept = scratch  # as for a Run
        return self

    @cached_property
    def _folders(self) -> dict[str, str]:
        return {name: folder for name, folder in zip(self.runs["run"], self.runs["folder"], strict=True) if folder}

    def _unreadable(self, name: str, error: Exception) -> InputError:
        return InputError(f"{self.folder / name} cannot be read ({error}): repeating the analyze command remakes it")
