"""Whatever `analyze` is given, as a source: told by its content, not by its name."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.runlog import load_run
from carla_ssm.sources.carla.recorder import RecorderSource, is_recording
from carla_ssm.sources.stored import StoredSource

if TYPE_CHECKING:
    from carla_ssm.sources.trajectories import TrajectorySource

    FileSource = RecorderSource | StoredSource | TrajectorySource


def open_file(path: Path, map: str | None, ego: str | None, hints: Mapping[str, Any]) -> "FileSource":
    """`hints` are the fields of `trajectories.Hints` that the user gave."""
    if not path.exists():
        raise InputError(f"there is no {path}: name a CARLA recording, a trajectory file or a run folder")
    road = None if map is None else Road.from_opendrive(map)
    is_run = path.is_dir() or path.name == "run.json"
    if not is_run and not is_recording(path):
        from carla_ssm.sources.trajectories import Hints, TrajectorySource

        return TrajectorySource(path, road, ego, Hints(**hints))
    if hints:
        raise InputError(f"{path} is not a trajectory file, so --column, --frame and their like do not apply")
    return StoredSource(load_run(path), road, ego) if is_run else RecorderSource(path, road, ego)
