"""Where a study's runs go. A trial counts as done once its run folder has been moved into place."""

import itertools
import json
import re
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.runlog.folder import FolderLock, replace_file, reporting_failure

DESIGN = "study.json"


def slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[-40:].strip("-")


class ParticipantFolder:
    """Reports over many runs pass over `practice` and `unfinished`."""

    def __init__(self, out: Path, participant: int) -> None:
        self.path = out / f"participant-{participant:02}"

    def lock(self) -> FolderLock:
        """Other participants can drive meanwhile, as on a second rig."""
        return FolderLock(self.path.parent, f".{self.path.name}.lock")

    def finished(self, number: int, scenario: str, is_practice: bool) -> Path:
        folder = self.path / "practice" if is_practice else self.path
        return folder / f"{number:02}-{slug(scenario)}".rstrip("-")

    def unfinished(self, finished: Path) -> Path:
        """A new folder to drive in. Earlier tries are kept."""
        name = "-".join(finished.relative_to(self.path).parts)
        tries = (self.path / "unfinished" / f"{name}-try-{count}" for count in itertools.count(1))
        return next(folder for folder in tries if not folder.exists())

    def finish(self, unfinished: Path, finished: Path) -> None:
        with reporting_failure(finished):
            finished.parent.mkdir(exist_ok=True)
            unfinished.rename(finished)
            if not any(unfinished.parent.iterdir()):
                unfinished.parent.rmdir()


def keep_design(out: Path, design: Mapping[str, Any]) -> None:
    """Refuse to add runs to those of another design, with which they could not be compared."""
    text = json.dumps(design, indent=1)
    path = out / DESIGN
    with closing(FolderLock(out)), reporting_failure(out):
        if any(out.glob("participant-*/[0-9]*/run.json")) and path.exists():
            if changed := _differences(path, json.loads(text)):
                problem = f"{out} holds trials of this study from before its {' and '.join(changed)} changed"
                raise InputError(f"{problem}: undo the change, or choose another --out")
            return
        replace_file(path, text.encode())


def _differences(path: Path, design: dict[str, Any]) -> list[str]:
    try:
        before = json.loads(path.read_bytes())
        return [key for key, value in design.items() if before[key] != value]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged: delete it, if the study has not changed since its first trial") from None
