"""One case as a worker runs it."""

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.testing.harness import Setup
from carla_ssm.testing.running import play
from carla_ssm.testing.verdict import Verdict


class Server(NamedTuple):
    host: str
    port: int


@dataclass(frozen=True)
class Job:
    number: int
    scenario: Scenario
    setup: Setup
    keeps_failure: bool  # whether a failure's run folder is wanted

    def names(self) -> list[str]:
        """Of its map, its policy and its controller, each of which may be a file of the user's."""
        controller = self.setup.controller.rpartition(":")[0] if isinstance(self.setup.controller, str) else ""
        return [name for name in (self.scenario.map, self.scenario.monitor.policy, controller) if name]

    def files(self) -> list[str]:
        return [name for name in self.names() if is_file(Path(name))]

    def on(self, server: Server) -> "Job":
        return replace(self, setup=replace(self.setup, host=server.host, port=server.port))


@dataclass(frozen=True)
class Outcome:
    number: int
    verdict: Verdict
    files: dict[str, bytes] = field(default_factory=dict)  # a failure's run folder: the worker may be far away

    @classmethod
    def of_death(cls, job: Job) -> "Outcome":
        error = "the process that ran the case died: the controller crashed it, or hung inside compiled code"
        return cls(job.number, Verdict(passed=False, error=error))


def run_job(job: Job) -> Outcome:
    if not job.keeps_failure:
        return Outcome(job.number, play(job.scenario, job.setup))
    with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
        verdict = play(job.scenario, job.setup, Path(folder))
        if verdict.passed:
            return Outcome(job.number, verdict)
        return Outcome(job.number, verdict, {file.name: file.read_bytes() for file in Path(folder).iterdir()})
