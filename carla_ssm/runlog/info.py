"""run.json: what was run, and at the end what came of it."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.risk.tick import Ending
from carla_ssm.runlog.folder import replace_file, reporting_failure
from carla_ssm.runlog.tags import as_tags
from carla_ssm.textfiles import read_text

FORMAT = 1
FILE_SOURCES = ("recording", "trajectories", "run")  # the kinds of source that are read, rather than live


@dataclass
class RunInfo:
    """Its parts are JSON as stored. A run that was killed has no `summary` and no `ending`."""

    format: int = FORMAT
    created: str = ""  # ISO 8601
    versions: Mapping[str, str] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)  # the Monitor's
    seed: int | None = None
    summary: Mapping[str, Any] | None = None
    ending: Ending | None = None
    verdict: Mapping[str, Any] | None = None  # of the expectations, if there were any
    tags: Mapping[str, str] = field(default_factory=dict)

    def to_json(self) -> bytes:
        return json.dumps(_plain(vars(self)), indent=2, allow_nan=False).encode() + b"\n"


def read_info(folder: Path) -> RunInfo:
    path = folder / "run.json"
    if not path.is_file():
        if (folder / "runs.csv").is_file():
            raise InputError(f"{folder} holds many runs: name one of the folders in it, or open it with load_runs")
        problem = "is not a folder" if folder.exists() else "does not exist"
        problem = "has no run.json" if folder.is_dir() else problem
        raise InputError(f"{folder} {problem}: name a run folder, as monitor, analyze and run write")
    try:
        stored = json.loads(read_text(path) or '{"format": 1}')  # It is empty if the run was killed as it began.
        if stored["format"] > FORMAT:
            raise InputError(
                f"{folder} has format {stored['format']}, newer than this release reads: upgrade carla-ssm"
            )
        return _checked(stored)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a run's: {type(error).__name__}: {error}") from None


def store_tags(folder: Path, tags: Mapping[str, str]) -> None:
    """Replace a finished run's tags."""
    info = read_info(folder)
    if info.tags != tags:
        info.tags = tags
        with reporting_failure(folder):
            replace_file(folder / "run.json", info.to_json())


def _checked(stored: dict[str, Any]) -> RunInfo:
    info = RunInfo(**{name: stored[name] for name in vars(RunInfo()) if stored.get(name) is not None})
    for name in ("versions", "source", "settings", "summary", "verdict", "tags"):
        if not isinstance(getattr(info, name), dict | None):
            raise TypeError(f"{name} must be an object")
    info.tags = as_tags(info.tags)
    if ending := stored.get("ending"):
        info.ending = Ending(ending["how"], str(ending.get("detail", "")))
    return info


def _plain(value: Any) -> Any:
    """Strict JSON has no inf or nan, so they are written as the strings that `float` reads."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, str | int | None) else str(value)
