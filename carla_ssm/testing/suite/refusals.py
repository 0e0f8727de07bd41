"""The files of a suite that cannot be played. Each becomes a failed case, so that the others still run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carla_ssm.documents import OVERRIDDEN
from carla_ssm.errors import InputError
from carla_ssm.testing.verdict import Verdict


def is_of_command(error: InputError) -> bool:
    """A wrong override is the command's fault and not the file's."""
    return OVERRIDDEN in str(error)


def refusal(error: InputError) -> Verdict:
    return Verdict(passed=False, took_place=False, error=f"refused: {error}")


class Refusals:
    """It raises, as for any bad input, until it is told that there are several files."""

    def __init__(self) -> None:
        self.has_several_files = False
        self.errors: dict[tuple[str, Path | None], InputError] = {}  # by the scenario's name and its file

    @contextmanager
    def of(self, name: str, path: Path | None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self.has_several_files or is_of_command(error):
                raise
            self.errors[name, path] = error
