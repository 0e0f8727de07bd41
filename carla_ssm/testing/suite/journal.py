"""A suite's folder: the cases finished so far, the run folders of failures, and in the end the results."""

import inspect
import itertools
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from carla_ssm.runlog.folder import replace_file, reporting_failure
from carla_ssm.runlog.journal import Journal, fingerprint_of
from carla_ssm.runlog.runs import RESULTS
from carla_ssm.testing.setup import reference_to
from carla_ssm.testing.suite.job import CaseJob, Outcome
from carla_ssm.testing.suite.results import CaseResult, SuiteResult

JOURNAL = "unfinished.jsonl"  # gone once the suite is complete


class SuiteJournal:
    """Opening the folder of a stopped suite resumes it. That of a finished one is run anew, and loses nothing."""

    def __init__(self, folder: str | Path | None, name: str) -> None:
        self._journal = Journal(folder, name, JOURNAL, RESULTS)
        self.folder = self._journal.folder
        self._finished: dict[str, CaseResult] = {}  # by fingerprint
        for entry in self._journal.earlier:
            with suppress(ValueError, TypeError, KeyError):
                if self._journal.are_unchanged(entry["imports"]):
                    self._finished[entry["fingerprint"]] = CaseResult.model_validate_json(entry["result"])

    def finished(self, job: CaseJob) -> CaseResult | None:
        return self._finished.get(self._fingerprint(job))

    def record(self, job: CaseJob, result: CaseResult, outcome: Outcome) -> None:
        if not result.passed:
            with reporting_failure(self.folder):
                result.run = self._keep(result, outcome.files)
        imports = self._journal.imports(outcome.modules)
        self._journal.add(
            {"fingerprint": self._fingerprint(job), "imports": imports, "result": result.model_dump_json()}
        )

    def finish(self, result: SuiteResult) -> None:
        with reporting_failure(self.folder):
            if (self.folder / RESULTS).exists():
                (self.folder / RESULTS).rename(_unused(self.folder / "earlier-results", ".json"))
            replace_file(self.folder / RESULTS, result.model_dump_json(indent=1).encode() + b"\n")
            self._journal.path.unlink(missing_ok=True)

    def close(self) -> None:
        self._journal.close()

    def _fingerprint(self, job: CaseJob) -> str:
        """It changes with the scenario, the set-up and the user's files."""
        files = [name for name in job.files() if name not in job.recorded_files()]  # The scenario has their version.
        for code in filter(callable, (job.setup.controller, *job.setup.checks)):
            with suppress(TypeError, OSError):
                files.append(inspect.getfile(code))
        checks = [reference_to(check) for check in job.setup.checks]  # A function's repr holds its address.
        setup = replace(job.setup, host="", port=0, step_timeout=None, checks=checks)
        return fingerprint_of(job.scenario.model_dump_json(), setup, *map(self._journal.digest, files))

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
