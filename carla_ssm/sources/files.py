"""Whatever `analyze` is given, as a source with its map: told by its content, not by its name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.runlog import load_run
from carla_ssm.sources.carla.recorder import RecorderSource, is_recording
from carla_ssm.sources.carla.recorder.packets import Recording
from carla_ssm.sources.carla.towns import find_town
from carla_ssm.sources.maps import open_map
from carla_ssm.sources.stored import StoredSource

if TYPE_CHECKING:
    from carla_ssm.sources.trajectories import TrajectorySource

    FileSource = RecorderSource | StoredSource | TrajectorySource


def open_file(data: object, map: str | Road | None, ego: str | None, hints: Mapping[str, Any]) -> "FileSource":
    """`data` is a Path or a DataFrame. `hints` are the fields of `trajectories.Hints` that the user gave."""
    if isinstance(data, Path):
        if not data.exists():
            raise InputError(f"there is no {data}: name a CARLA recording, a trajectory file or a run folder")
        map = find_map(data, map)
    road = open_map(map) if isinstance(map, str) else map
    if not isinstance(data, Path) or is_table(data):
        from carla_ssm.sources.trajectories import Hints, TrajectorySource

        return TrajectorySource(data, road, ego, Hints(**hints))
    if hints:
        raise InputError(f"{data} is not a trajectory file, so --column, --frame and their like do not apply")
    return StoredSource(load_run(data), road, ego) if _is_run(data) else RecorderSource(data, road, ego)


def is_table(path: Path) -> bool:
    return not _is_run(path) and not (path.is_file() and is_recording(path))


def is_map_folder(name: str) -> bool:
    return Path(name).is_dir() and any(Path(name).glob("*.xodr"))


def find_map(path: Path, given: str | Road | None) -> str | Road | None:
    """The map that was given, or else the input's own: in the folder given, beside it, or in CARLA's install.

    A recording names its town. A table's map is one whose name is part of its own.
    """
    if isinstance(given, Road) or (given is not None and not is_map_folder(given)):
        return given
    folders = [Path(given), path.parent] if given else [path.parent]
    if _is_run(path):
        return None
    if is_table(path):
        maps = [file for folder in folders for file in sorted(folder.glob("*.xodr")) if _mentions(path.name, file.stem)]
        found = max(maps, key=lambda file: len(file.stem), default=None)
    else:
        towns = (find_town(Recording(path).town, folder) for folder in folders)
        found = next(filter(None, towns), None)
    return str(found) if found else None


def companions(table: Path) -> list[Path]:
    """The files that are read along with a trajectory file."""
    from carla_ssm.sources.trajectories.formats import companion_files

    return companion_files(table)


def _is_run(path: Path) -> bool:
    return path.is_dir() or path.name == "run.json"


def _mentions(name: str, word: str) -> bool:
    return bool(re.search(rf"(?i)(?<![a-z0-9]){re.escape(word)}(?![a-z0-9])", name))
