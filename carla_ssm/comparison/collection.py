"""Reading the runs under some folders, one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from carla_ssm.comparison.digest import RunDigest
from carla_ssm.errors import InputError
from carla_ssm.runlog import load_run
from carla_ssm.runlog.repeats import PERSON
from carla_ssm.runlog.runs import DESIGN, JOURNAL, PARTICIPANT, SET_ASIDE, find_runs, is_run_folder, read_runs
from carla_ssm.textfiles import natural_order


class MissingRun(NamedTuple):
    name: str
    reason: str


@dataclass
class RunCollection:
    runs: list[RunDigest] = field(default_factory=list)
    missing: list[MissingRun] = field(default_factory=list)  # inputs that were not analysed, and unreadable runs
    set_aside: list[Path] = field(default_factory=list)  # a study's practice, and its trials that were broken off
    has_design: bool = False  # whether a folder holds a study's design

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "RunCollection":
        collection = cls()
        for path in paths:
            collection._add(path.parent if path.name == "run.json" else path, is_one_of_several=len(paths) > 1)
        if not collection.runs:
            why = f" that can be read ({collection.missing[0].reason})" if collection.missing else ""
            raise InputError(f"found no run{why} in {paths[0]}: name a run folder, or a folder of them")
        return collection

    @property
    def is_study(self) -> bool:
        needed = {PERSON, "condition"} if self.has_design else {PERSON, "condition", "study"}
        return all(needed <= run.tags.keys() for run in self.runs)

    def _add(self, root: Path, is_one_of_several: bool) -> None:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder: name a run folder, or a folder of them")
        seen = {run.folder.resolve() for run in self.runs}
        folders, missing = named_runs(root, is_one_of_several)
        self.missing += missing
        for folder, name in folders.items():
            if folder.resolve() in seen:
                continue
            try:
                run = RunDigest.of(load_run(folder), name)
            except InputError as error:
                self.missing.append(MissingRun(name, str(error)))
            else:
                self.runs.append(replace(run, facts={**run.facts, "folder": str(root)}))
        self.has_design |= (root / DESIGN).is_file()
        people = sorted({*root.glob(f"{PARTICIPANT}*"), *(folder.parent for folder in folders if folder != root)})
        self.set_aside += [run for person in people for name in SET_ASIDE for run in sorted(find_runs(person / name))]


def named_runs(root: Path, with_root: bool = False) -> tuple[dict[Path, str], list[MissingRun]]:
    """Each run folder's name, which is its input's if a runs.csv lists it, and the inputs that have no run."""
    folders = sorted(find_runs(root), key=lambda folder: natural_order(str(folder)))
    parents = {root, *(folder.parent for folder in folders if folder != root)}
    inputs = {}
    missing = []
    for parent in sorted(parent for parent in parents if (parent / JOURNAL).is_file()):
        for name, folder, error in read_runs(parent)[["run", "folder", "error"]].itertuples(index=False):
            if error or not is_run_folder(parent / folder):
                missing.append(MissingRun(name, error or f"its run folder {parent / folder} is gone"))
            else:
                inputs[parent / folder] = name.lstrip("/")
    names = {}
    for folder in folders:
        label = folder.parent / inputs.get(folder, folder.name)
        names[folder] = (label if with_root or folder == root else label.relative_to(root)).as_posix()
    return names, missing
