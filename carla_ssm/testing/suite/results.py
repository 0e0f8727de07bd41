"""What a suite found, as results.json holds it."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, ValidationError

from carla_ssm import __version__
from carla_ssm.errors import InputError
from carla_ssm.runlog.runs import RESULTS
from carla_ssm.testing.junit import JunitCase, write_junit
from carla_ssm.testing.measuring.measures import JsonModel
from carla_ssm.testing.rating.results import Colour, Range, Rating, Sheet
from carla_ssm.testing.suite.against import Comparison, Pair
from carla_ssm.testing.verdict import Check, Verdict
from carla_ssm.textfiles import read_text


@dataclass
class WallTime:
    """It is not stored, and makes no two results differ."""

    seconds: float = field(default=0.0, compare=False)


class CaseResult(Verdict):
    """The verdict on one case of a suite, with the scenario and parameters that it ran."""

    scenario: str
    parameters: dict[str, Any]  # its point on the grid
    units: dict[str, str]  # of those parameters that have one
    command: str = ""  # repeats the case
    run: str | None = None  # the run folder of a failure, relative to results.json
    colour: Colour | None = None  # if it lies in a cell of a rating
    range: Range | None = None
    against: Verdict | None = None  # on the same case with a second controller
    refused: bool = False  # Its file is bad input, as `error` says.

    _took: WallTime = PrivateAttr(default_factory=WallTime)

    def set_seconds(self, seconds: float) -> None:
        # How long it took to run, for JUnit.
        self._took = WallTime(seconds)

    @property
    def pair(self) -> Pair | None:
        return None if self.against is None else Pair(self, self.against)

    @property
    def name(self) -> str:
        return f"{self.scenario} {describe_point(self.parameters, self.units)}".strip()

    @property
    def summary(self) -> str:
        """Why it failed or, for a pass, every check."""
        return self.reason or "; ".join(check.text for check in self.checks)


def total_injury_risk(verdicts: Iterable[Verdict | None]) -> float:
    """To two figures."""
    risks = [each.measures.injury_risk for each in verdicts if each is not None and each.measures and not each.invalid]
    return float(f"{sum(risk for risk in risks if not math.isnan(risk)):.2g}")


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
    laws: dict[str, str] = Field(default_factory=dict)  # in words, of the keys that are not drawn evenly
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
    shrunk_margins: list[str] | None = None  # of checks that still pass; likewise
    sampled: list[SampledScenario] = Field(default_factory=list)  # empty for grids
    rating: Rating | None = None  # if its files give points
    sheets: list[Sheet] = Field(default_factory=list)  # of the regulations that its files test
    against: Comparison | None = None  # with a second controller
    injuries: float | None = None  # the sum of the valid cases' `injury_risk`, where that is known
    cases: list[CaseResult]

    @property
    def failures(self) -> list[CaseResult]:
        return [case for case in self.cases if not case.passed]

    @property
    def avoidable_crashes(self) -> list[CaseResult]:
        """The crashes that the controller given as `against` avoided."""
        return [case for case in self.cases if case.pair and case.pair.is_avoidable_crash]

    @property
    def has_refusals(self) -> bool:
        # Some file was bad input.
        return any(case.refused for case in self.cases)

    @property
    def not_judged(self) -> list[str]:
        # Once for each scenario.
        return list(dict.fromkeys(f"{case.scenario}: {reason}" for case in self.cases for reason in case.skipped))

    def excuses(self, case: CaseResult) -> bool:
        """Whether this is a failure that the baseline has too."""
        return not case.passed and not case.refused and self.regressions is not None and not self._worsening(case)

    def _worsening(self, case: CaseResult) -> str:
        start = f"{case.name}: "
        return next((line.removeprefix(start) for line in self.regressions or () if line.startswith(start)), "")

    def write_junit(self, path: Path) -> None:
        cases = list(map(self._junit_case, self.cases))
        if self.rating and self.rating.min_points is not None:
            cases.append(_junit_points(self.rating, self.rating.min_points))
        write_junit(self.suite, cases, path)

    def _junit_case(self, case: CaseResult) -> JunitCase:
        details = []
        if case.command:
            details.append(f"Repeat: {case.command}")
        if case.run:
            details.append(f"Run folder: {case.run}")
        name = describe_point(case.parameters, case.units) or case.scenario
        remarks = ("\n".join(details), self._excuse(case), self._worsening(case))
        return JunitCase(case.scenario, name, case, *remarks, case._took.seconds)

    def _excuse(self, case: CaseResult) -> str:
        if self.excuses(case):
            return "it fails, as in the baseline"
        points_decide = self.regressions is None and self.rating is not None and self.rating.min_points is not None
        return f"it is {case.colour}, and the points decide" if points_decide and case.colour and not case else ""

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        failures = self.failures
        lines = self.regressions or [f"{case.name}: {case.reason}" for case in failures]
        return "\n".join([f"{len(self.cases) - len(failures)} of {len(self.cases)} cases passed", *lines])

    __repr__ = __str__  # What pytest shows of a failed assertion.


def _junit_points(rating: Rating, limit: float) -> JunitCase:
    margin = rating.points - limit
    check = Check(
        name="min_points", limit=limit, value=rating.points, margin=margin, passed=margin >= 0, text=str(rating)
    )
    return JunitCase(rating.protocol, "points", Verdict.of([check]), "\n".join(rating.notes))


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
