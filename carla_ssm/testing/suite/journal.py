"""A suite's folder: the cases finished so far, the run folders of failures, and in the end the results."""

import hashlib
import inspect
import itertools
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from carla_ssm import __version__
from carla_ssm.plugins import own_modules
from carla_ssm.runlog.folder import new_folder, replace_file, reporting_failure
from carla_ssm.testing.setup import reference_to
from carla_ssm.testing.suite.job import CaseJob
from carla_ssm.testing.suite.results import RESULTS, CaseResult, SuiteResult

JOURNAL = "unfinished.jsonl"  # a fingerprint and a result on each line; gone once the suite is complete
IMPORTS = "imports"  # starts the line that opens each attempt


class SuiteJournal:
    """Opening the folder of a stopped suite resumes it. That of a finished one is run anew, and loses nothing."""

    def __init__(self, folder: str | Path | None, name: str) -> None:
        used = folder is not None and any(Path(folder, file).is_file() for file in (JOURNAL, RESULTS))
        self.folder = Path(folder) if folder and used else new_folder(folder, name)
        self._digest = cache(_digest_of_file)
        self._finished: dict[str, CaseResult] = {}
        with reporting_failure(self.folder), (self.folder / JOURNAL).open("a+b") as journal:
            journal.seek(0)
            self._recall(journal)
            imports = json.dumps({file: self._digest(file) for file in own_modules()})
            journal.write(f"\n{IMPORTS} {imports}\n".encode())  # The last line may have been cut off.

    def _recall(self, journal: Iterable[bytes]) -> None:
        """An attempt's results hold as long as the user's modules that it had imported are unchanged."""
        holds = False
        for key, _, text in (line.decode(errors="replace").partition(" ") for line in journal):
            with suppress(ValidationError):
                if key == IMPORTS:
                    imports = TypeAdapter(dict[str, str]).validate_json(text)
                    holds = all(self._digest(file) == digest for file, digest in imports.items())
                elif holds:
                    self._finished[key] = CaseResult.model_validate_json(text)

    def fingerprint(self, job: CaseJob) -> str:
        """It changes with the scenario, the set-up, the user's files and the release."""
        files = job.files()
        for code in filter(callable, (job.setup.controller, *job.setup.checks)):
            with suppress(TypeError, OSError):
                files.append(inspect.getfile(code))
        checks = [reference_to(check) for check in job.setup.checks]  # A function's repr holds its address.
        setup = replace(job.setup, host="", port=0, step_timeout=None, checks=checks)
        parts = (__version__, job.scenario.model_dump_json(), repr(setup), *map(self._digest, files))
        return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()

    def finished(self, job: CaseJob) -> CaseResult | None:
        return self._finished.get(self.fingerprint(job))

    def record(self, job: CaseJob, result: CaseResult, files: Mapping[str, bytes]) -> None:
        with reporting_failure(self.folder):
            if not result.passed:
                result.run = self._keep(result, files)
            with (self.folder / JOURNAL).open("ab") as journal:
                journal.write(f"{self.fingerprint(job)} {result.model_dump_json()}\n".encode())

    def finish(self, result: SuiteResult) -> None:
        with reporting_failure(self.folder):
            if (self.folder / RESULTS).exists():
                (self.folder / RESULTS).rename(_unused(self.folder / "earlier-results", ".json"))
            replace_file(self.folder / RESULTS, result.model_dump_json(indent=1).encode() + b"\n")
            (self.folder / JOURNAL).unlink(missing_ok=True)

    def _keep(self, result: CaseResult, files: Mapping[str, bytes]) -> str | None:
        if not files:
            return None
        words = " ".join([result.scenario, *(f"{key}{value}" for key, value in result.parameters.items())])
        folder = _unused(self.folder / "failures" / f"case-{re.sub(r'[^A-Za-z0-9-]+', '_', words)[:80]}")
        folder.mkdir(parents=True)
        for name, content in {**files, "command.txt": f"{result.command}\n".encode()}.items():
            (folder / Path(name).name).write_bytes(content)
        return folder.relative_to(self.folder).as_posix()


def _unused(stem: Path, suffix: str = "") -> Path:
    path = Path(f"{stem}{suffix}")
    numbers = itertools.count(2)
    while path.exists():
        path = Path(f"{stem}.{next(numbers)}{suffix}")
    return path


def _digest_of_file(name: str) -> str:
    return hashlib.sha256(Path(name).read_bytes()).hexdigest() if Path(name).is_file() else ""
