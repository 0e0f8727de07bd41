"""One case as a worker runs it."""

import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.plugins import own_modules
from carla_ssm.pool import Job
from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.testing.running import play
from carla_ssm.testing.setup import Setup
from carla_ssm.testing.suite.refusals import is_of_command, refusal
from carla_ssm.testing.verdict import Verdict


class Server(NamedTuple):
    host: str
    port: int


@dataclass(frozen=True)
class Outcome:
    number: int
    verdict: Verdict
    files: dict[str, bytes] = field(default_factory=dict)  # a failure's run folder: the worker may be far away
    modules: list[str] = field(default_factory=lambda: list(own_modules()))  # the user's, as the worker has imported
    is_refused: bool = False
    seconds: float = 0.0  # of wall time


@dataclass(frozen=True)
class CaseJob(Job[Outcome]):
    number: int
    scenario: Scenario
    setup: Setup
    keeps_failure: bool  # whether a failure's run folder is wanted
    may_refuse: bool = False  # Bad input that shows only in the run, such as a missing map, fails this case alone.

    def run(self) -> Outcome:
        start = time.perf_counter()
        try:
            return replace(self._played(), seconds=time.perf_counter() - start)
        except InputError as error:
            if not self.may_refuse or is_of_command(error):
                raise
            return Outcome(self.number, refusal(error), is_refused=True)

    def _played(self) -> Outcome:
        if not self.keeps_failure:
            return Outcome(self.number, play(self.scenario, self.setup))
        with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
            verdict = play(self.scenario, self.setup, Path(folder))
            if verdict.passed:
                return Outcome(self.number, verdict)
            return Outcome(self.number, verdict, {file.name: file.read_bytes() for file in Path(folder).iterdir()})

    def died(self) -> Outcome:
        error = "the process that ran the case died: the controller crashed it, or hung inside compiled code"
        return Outcome(self.number, Verdict(passed=False, error=error))

    def files(self) -> list[str]:
        """Its map, its policy and its controller may each be a file of the user's."""
        names = (self.scenario.map, self.scenario.monitor.policy)
        return [name for name in names if name and is_file(Path(name))] + self.setup.files() + self.recorded_files()

    def recorded_files(self) -> list[str]:
        return self.scenario.stored_files() if isinstance(self.scenario, RecordedScenario) else []

    def with_files(self, copies: Mapping[str, str]) -> "CaseJob":
        scenario = self.scenario
        policy = scenario.monitor.policy
        monitor = scenario.monitor.model_copy(update={"policy": policy and copies.get(policy, policy)})
        scenario = scenario.model_copy(update={"map": copies.get(scenario.map, scenario.map), "monitor": monitor})
        if isinstance(scenario, RecordedScenario) and (moved := copies.get(str(Path(scenario.stored, "run.json")))):
            scenario = scenario.model_copy(update={"stored": str(Path(moved).parent)})
        return replace(self, scenario=scenario, setup=self.setup.with_files(copies))

    def on(self, server: Server) -> "CaseJob":
        return replace(self, setup=replace(self.setup, host=server.host, port=server.port))
