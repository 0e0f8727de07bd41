"""`ssm.load_runs`: a folder of many runs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from carla_ssm.comparison.collection import RunCollection, named_runs
from carla_ssm.comparison.design import Design
from carla_ssm.errors import InputError
from carla_ssm.runlog import Run, load_run, records
from carla_ssm.runlog.reader import parse_table
from carla_ssm.runlog.repeats import drive_hash, repeated
from carla_ssm.runlog.runs import RunRow, find_runs, parse_runs, read_runs, runs_csv, unreadable
from carla_ssm.runlog.totals import totals_row

if TYPE_CHECKING:
    from pandas import DataFrame


def load_runs(path: str | Path) -> "Runs":
    """Open a folder of run folders, such as `analyze` writes for many inputs, or a study's."""
    folder = Path(path)
    if not (folder / "runs.csv").is_file() and not any(find_runs(folder)):
        raise InputError(f"{path} has no runs.csv and no run: name a folder of run folders")
    return Runs(folder)


class Runs:
    """Many runs, as `load_runs` opens them. Iterate it for each run, or index it with a name in the column `run`."""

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
        """A row for each input or trial, with its tags and totals. `error` is empty, or says why it has no run."""
        table = self._stored_runs
        if table is None:
            return parse_runs(runs_csv(list(self._rows())))
        return table if "repeats" in table else table.assign(repeats=self._repeats(table))

    @cached_property
    def conflicts(self) -> "DataFrame":
        """The conflicts of all runs. `run` is the run's name."""
        import pandas

        columns = ["run", *records.CONFLICTS]
        if self._stored_runs is None:
            tables = [self[name].conflicts.assign(run=name)[columns] for name in self._folders]
            return pandas.concat(tables or [parse_table(records.to_csv([columns]), columns)], ignore_index=True)
        try:
            return parse_table((self.folder / "conflicts.csv").read_bytes(), columns)
        except (OSError, ValueError) as error:
            raise unreadable(self.folder / "conflicts.csv", error) from None

    def compare(
        self, by: str | Sequence[str] | None = None, baseline: object = None, paired_by: str | None = None
    ) -> "DataFrame":
        """The report's comparisons: a row for each `measure` and each `group` but the baseline, with its `p`.

        `by` are the tags that make the groups, by default a study's `condition`. `baseline` is the group that the
        others are held against, by default the first by name. Runs that share the tag `paired_by` are compared in
        pairs, and by default those that share a `participant`.
        """
        from carla_ssm.comparison.comparison import GroupComparison

        keys = [by] if isinstance(by, str) else list(by or ())
        if not keys and not self._collection.is_study:
            raise InputError("compare needs the tag that makes the groups, as in by='driver'")
        design = Design(keys, None if baseline is None else str(baseline), paired_by)
        return GroupComparison(self._collection, design).table()

    def keeping(self, scratch: object) -> "Runs":
        self._kept = scratch  # as for a Run
        return self

    @cached_property
    def _stored_runs(self) -> "DataFrame | None":
        """runs.csv, if it is there and has every run, which it has not once another command has added one."""
        if not (self.folder / "runs.csv").is_file():
            return None
        table = read_runs(self.folder)
        return table if set(find_runs(self.folder)) <= {self.folder / folder for folder in table["folder"]} else None

    @cached_property
    def _collection(self) -> RunCollection:
        return RunCollection.of([self.folder])

    @cached_property
    def _folders(self) -> dict[str, str]:
        return {name: folder for name, folder in zip(self.runs["run"], self.runs["folder"], strict=True) if folder}

    def _rows(self) -> Iterator[RunRow]:
        folders, missing = named_runs(self.folder)
        for folder, name in folders.items():
            try:
                run = load_run(folder)
                place = folder.relative_to(self.folder).as_posix()
                yield RunRow(name, run.info.tags, "", place, str(folder.resolve()), totals_row(run))
            except InputError as error:
                yield RunRow(name, {}, str(error), "", str(folder.resolve()), {})
        for name, reason in missing:
            yield RunRow(name, {}, reason, "", "", {})

    def _repeats(self, table: "DataFrame") -> list[str]:
        """For a runs.csv from before it had that column."""
        drives = {}
        for name, folder in zip(table["run"], table["folder"], strict=True):
            with suppress(InputError):
                run = load_run(self.folder / folder)
                drives[name] = drive_hash(run), run.info.tags
        repeats = repeated(drives)
        return [repeats.get(name, "") for name in table["run"]]
