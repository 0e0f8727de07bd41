"""Reading the runs under some folders, one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.report.many.digest import RunDigest
from carla_ssm.runlog import load_run, load_runs
from carla_ssm.runlog.runs import JOURNAL, find_runs, is_run_folder
from carla_ssm.textfiles import natural_order


class MissingRun(NamedTuple):
    name: str
    reason: str


@dataclass
class RunCollection:
    runs: list[RunDigest] = field(default_factory=list)
    missing: list[MissingRun] = field(default_factory=list)  # inputs that were not analysed, and unreadable runs

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "RunCollection":
        collection = cls()
        for path in paths:
            collection._add(path.parent if path.name == "run.json" else path, is_one_of_several=len(paths) > 1)
        if not collection.runs:
            why = f" that can be read ({collection.missing[0].reason})" if collection.missing else ""
            raise InputError(f"found no run{why} in {paths[0]}: name a run folder, or a folder of them")
        return collection

    def _add(self, root: Path, is_one_of_several: bool) -> None:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder: name a run folder, or a folder of them")
        seen = {run.folder.resolve() for run in self.runs}
        folders = sorted(find_runs(root), key=lambda folder: natural_order(str(folder)))
        names = self._input_names({root, *(folder.parent for folder in folders if folder != root)})
        for folder in folders:
            if folder.resolve() in seen:
                continue
            label = folder.parent / names.get(folder, folder.name)
            name = (label if is_one_of_several or folder == root else label.relative_to(root)).as_posix()
            try:
                run = RunDigest.of(load_run(folder), name)
            except InputError as error:
                self.missing.append(MissingRun(name, str(error)))
            else:
                self.runs.append(replace(run, facts={**run.facts, "folder": str(root)}))

    def _input_names(self, parents: set[Path]) -> dict[Path, str]:
        """By run folder, from each runs.csv. Its failures are noted as missing."""
        names = {}
        for parent in sorted(parent for parent in parents if (parent / JOURNAL).is_file()):
            for name, folder, error in load_runs(parent).runs[["run", "folder", "error"]].itertuples(index=False):
                if error:
                    self.missing.append(MissingRun(name, error))
                else:
                    names[parent / folder] = name.lstrip("/")
                    if not is_run_folder(parent / folder):
                        self.missing.append(MissingRun(name, f"its run folder {parent / folder} is gone"))
        return names
