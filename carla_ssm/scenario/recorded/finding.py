"""Telling recorded runs from scenario files, and finding them in a folder."""

import os
import re
from pathlib import Path

from carla_ssm.analysis.inputs import find_inputs
from carla_ssm.runlog.runs import find_runs, is_run_folder
from carla_ssm.scenario.format.catalogue import SUFFIXES, is_file
from carla_ssm.sources.carla.recorder import is_recording

_TABLES = (".csv", ".tsv", ".parquet", ".feather", ".arrow", ".gz", ".zip", ".bz2", ".xz", ".zst")


def is_recorded(path: Path) -> bool:
    """Whether it is a run folder, a recorder file or a table."""
    if not is_file(path):
        return os.path.isdir(path) and is_run_folder(path)  # noqa: PTH112 (it takes a name of any length)
    if path.suffix.lower() in SUFFIXES:
        return False
    if path.name == "run.json" or path.suffix.lower() in _TABLES or is_recording(path):
        return True
    with path.open("rb") as file:
        start = file.read(4096)
    if start.lstrip().startswith(b"<"):
        return b"<fcd-export" in start
    return path.suffix.lower() in (".txt", ".dat", ".log", ".rec") and not re.search(rb"(?i)actors|map\W*:", start)


def find_recorded(path: Path) -> dict[str, Path]:
    """The recorded run at a path, or those in a folder, by name."""
    if is_recorded(path):
        own = (path.parent if path.name == "run.json" else path).absolute()
        return {own.resolve().name if own.is_dir() else own.stem: path}
    if not os.path.isdir(path):  # noqa: PTH112
        return {}
    found = sorted(find_runs(path))
    if not found and any(map(is_recorded, path.rglob("*"))):
        found = [each for each in find_inputs([path]).paths if is_recorded(each)]
    return {each.relative_to(path).as_posix(): each for each in found}
