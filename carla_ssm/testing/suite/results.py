"""What a suite found, as results.json holds it, and how that compares with an earlier result."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from carla_ssm import __version__
from carla_ssm.errors import InputError
from carla_ssm.testing.junit import JunitCase, write_junit
from carla_ssm.testing.measuring.measures import JsonModel
from carla_ssm.testing.verdict import Verdict
from carla_ssm.textfiles import read_text

RESULTS = "results.json"
HARDER_IMPACT = 1 / 3.6  # m/s more than before, which is a regression in a case that already failed


class CaseResult(Verdict):
    """The verdict on one case of a suite, with the scenario and parameters that it ran."""

    scenario: str
    parameters: dict[str, Any]  # its point on the grid
    units: dict[str, str]  # of those parameters that have one
    command: str = ""  # repeats the case
    run: str | None = None  # the run folder of a failure, relative to results.json

    @property
    def name(self) -> str:
        return f"{self.scenario} {describe_point(self.parameters, self.units)}".strip()

    @property
    def summary(self) -> str:
        """Why it failed or, for a pass, every check."""
        return self.reason or "; ".join(check.text for check in self.checks)


def describe_point(point: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value} {units.get(key, '')}".strip() for key, value in point.items())


class FailureRate(JsonModel):
    """Among the valid cases, with its 95 % interval. An error counts as a failure."""

    failed: int
    cases: int
    rate: float
    low: float
    high: float

    def __str__(self) -> str:
        rate, low, high = (f"{100 * share:.3g}" for share in (self.rate, self.low, self.high))
        return f"failure rate {rate} % (95 % interval: {low} to {high} %), from {self.failed} of {self.cases} cases"


class SampledScenario(JsonModel):
    """How a scenario's cases were drawn from `ranges`, with their `failure_rate` and the `worst` of them."""

    scenario: str
    method: Literal["sobol", "worst-case"]
    seed: int
    ranges: dict[str, tuple[float, float]]
    failure_rate: FailureRate | None  # A search has none, since it does not draw its cases evenly.
    worst: CaseResult | None  # None if no case was valid


class SuiteResult(JsonModel):
    """The `cases` of a suite and its `failures`. True if all passed or, against a baseline, if none got worse."""

    format: Literal[1] = 1
    version: str = __version__
    suite: str
    controller: str
    sim: str = "builtin"
    passed: bool
    regressions: list[str] | None = None  # None without a baseline
    sampled: list[SampledScenario] = Field(default_factory=list)  # empty for grids
    cases: list[CaseResult]

    @property
    def failures(self) -> list[CaseResult]:
        return [case for case in self.cases if not case.passed]

    def excuses(self, case: CaseResult) -> bool:
        """Whether this is a failure that the baseline has too."""
        lines = self.regressions
        return not case.passed and lines is not None and not any(line.startswith(f"{case.name}: ") for line in lines)

    def write_junit(self, path: Path) -> None:
        write_junit(self.suite, map(self._junit_case, self.cases), path)

    def _junit_case(self, case: CaseResult) -> JunitCase:
        details = []
        if case.command:
            details.append(f"Repeat: {case.command}")
        if case.run:
            details.append(f"Run folder: {case.run}")
        name = describe_point(case.parameters, case.units) or case.scenario
        return JunitCase(case.scenario, name, case, "\n".join(details), self.excuses(case))

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        failures = self.failures
        lines = self.regressions or [f"{case.name}: {case.reason}" for case in failures]
        return "\n".join([f"{len(self.cases) - len(failures)} of {len(self.cases)} cases passed", *lines])

    __repr__ = __str__  # What pytest shows of a failed assertion.


def load_results(path: str | Path) -> SuiteResult:
    """From results.json, or the folder that holds it."""
    file = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
    try:
        stored = json.loads(read_text(file, limit=2**28))
        if stored["format"] > 1:
            raise InputError(f"{file} has format {stored['format']}, newer than this release reads: upgrade carla-ssm")
        return SuiteResult.model_validate(stored)
    except InputError:
        raise
    except (ValidationError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file} is not the {RESULTS} of a `carla-ssm test`") from None


def regressions(cases: list[CaseResult], baseline: SuiteResult) -> list[str]:
    """A case is worse if it fails in a new way or hits harder. One that the baseline lacks must pass."""
    before = defaultdict(list)
    for case in baseline.cases:
        before[_point_key(case)].append(case)
    lines = []
    for case in cases:
        if not case.passed and (how := _worsening(case, _counterpart(case, before[_point_key(case)]))):
            lines.append(f"{case.name}: {how}")
    return lines


def _point_key(case: CaseResult) -> str:
    return json.dumps(case.parameters, sort_keys=True)


def _counterpart(case: CaseResult, candidates: list[CaseResult]) -> CaseResult | None:
    """The same file is `ccrs` by its path and `ncap/ccrs` in its suite, so one name may be the end of the other."""
    own = f"/{case.scenario}"
    alike = [each for each in candidates if own.endswith(f"/{each.scenario}") or f"/{each.scenario}".endswith(own)]
    return max(alike, key=lambda each: each.scenario == case.scenario, default=None)


def _worsening(case: CaseResult, earlier: CaseResult | None) -> str:
    if earlier is None or earlier.passed:
        return f"{case.reason}; it {'is new' if earlier is None else 'passed before'}"
    if case.status != earlier.status or _gist(case.error) != _gist(earlier.error):
        return f"{case.reason}; before, {earlier.reason}"
    known = {check.name for check in earlier.checks if not check.passed}
    fresh = [check.text for check in case.checks if not check.passed and check.name not in known]
    now = case.measures.impact_speed if case.measures else 0.0
    then = earlier.measures.impact_speed if earlier.measures else 0.0
    if now > then + HARDER_IMPACT:
        fresh.append(f"impact at {now * 3.6:.1f} km/h, up from {then * 3.6:.1f}")
    elif math.isnan(now) and not math.isnan(then):
        fresh.append("impact at an unknown speed")
    return "; ".join(fresh)


def _gist(error: str) -> str:
    """Without its numbers and paths, which differ between two runs that fail alike."""
    return re.sub(r"\S*[\d/\\]\S*", "", error)
