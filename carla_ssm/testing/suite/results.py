"""What a suite found, as results.json holds it, and how that compares with an earlier result."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from carla_ssm import __version__
from carla_ssm.errors import InputError
from carla_ssm.testing.verdict import JsonModel, Verdict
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


def describe_point(point: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value} {units.get(key, '')}".strip() for key, value in point.items())


class SuiteResult(JsonModel):
    """The `cases` of a suite and its `failures`. True if all passed or, against a baseline, if none got worse."""

    format: Literal[1] = 1
    version: str = __version__
    suite: str
    controller: str
    sim: str = "builtin"
    passed: bool
    regressions: list[str] | None = None  # None without a baseline
    cases: list[CaseResult]

    @property
    def failures(self) -> list[CaseResult]:
        return [case for case in self.cases if not case.passed]

    def excuses(self, case: CaseResult) -> bool:
        """Whether this is a failure that the baseline has too."""
        lines = self.regressions
        return not case.passed and lines is not None and not any(line.startswith(f"{case.name}: ") for line in lines)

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
    before = {identity: case for case in baseline.cases for identity in _identities(case)}
    lines = []
    for case in cases:
        earlier = next((before[key] for key in _identities(case) if key in before), None)
        if not case.passed and (how := _worsening(case, earlier)):
            lines.append(f"{case.name}: {how}")
    return lines


def _identities(case: CaseResult) -> list[tuple[str, str]]:
    """The same file is `ccrs` by its path and `ncap/ccrs` in its suite, so the name's last part will do."""
    point = json.dumps(case.parameters, sort_keys=True)
    return [(case.scenario, point), (case.scenario.rpartition("/")[2], point)]


def _worsening(case: CaseResult, earlier: CaseResult | None) -> str:
    if earlier is None or earlier.passed:
        return f"{case.reason}; it {'is new' if earlier is None else 'passed before'}"
    known = {check.name for check in earlier.checks if not check.passed}
    fresh = [check.text for check in case.checks if not check.passed and check.name not in known]
    if case.error and not earlier.error:
        return case.error
    if earlier.error or not case.measures or not earlier.measures:
        return ""
    now = case.measures.impact_speed
    then = earlier.measures.impact_speed
    if now > then + HARDER_IMPACT:
        fresh.append(f"impact at {now * 3.6:.1f} km/h, up from {then * 3.6:.1f}")
    return "; ".join(fresh)
