"""Where a study's runs go. A trial counts as done once its run folder has been moved into place."""

import itertools
import re
from pathlib import Path

from carla_ssm.runlog.folder import FolderLock, reporting_failure
from carla_ssm.runlog.runs import PARTICIPANT


def slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[-40:].strip("-")


def default_folder(study: str) -> Path:
    return Path("runs", f"study-{slug(study)}")


class ParticipantFolder:
    """Reports over many runs pass over `practice` and `unfinished`."""

    def __init__(self, out: Path, participant: int) -> None:
        self.path = out / f"{PARTICIPANT}{participant:02}"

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
