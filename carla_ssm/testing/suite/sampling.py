"""Cases drawn from ranges of parameters, in place of a grid."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.scenario.format.template import Overrides, Reference, Template
from carla_ssm.testing.suite.cases import MAX_CASES, OF_CONTROLLER, Case, axis_name, load_suite, make_case
from carla_ssm.testing.suite.ranges import ParameterRange
from carla_ssm.testing.suite.refusals import Refusals
from carla_ssm.testing.suite.results import CaseResult, FailureRate, SampledScenario
from carla_ssm.testing.suite.worst_case import OutOfRuns, Points, Ranking, seek_worst, spread_points

SAMPLES = 100
CONFIDENCE = 0.95
MAX_REPEATS = 20  # proposals for each run asked for: a search over coarse steps runs out of new cases

RunCases = Callable[[Sequence[Case]], list[CaseResult]]


@dataclass(frozen=True)
class Sampling:
    vary: Mapping[str, Sequence[Any]]  # for each key its ends and perhaps a step, or else a law
    samples: int = SAMPLES  # for each scenario
    seed: int = 0
    worst: bool = False  # seek the worst case, in place of spreading the cases evenly


def sampling_of(
    vary: Mapping[str, Sequence[Any]] | None, samples: int | None, seed: int | None, worst: bool
) -> Sampling | None:
    """From the options as a user gave them."""
    if not vary:
        if samples is not None or seed is not None or worst:
            raise InputError("--samples, --seed and --worst need ranges to draw from: give --vary KEY=LOW:HIGH")
        return None
    if not isinstance(vary, Mapping):
        raise InputError('vary gives each key its range, as in {"speed": (10, 80)}')
    if samples is not None and not (isinstance(samples, Integral) and 1 <= samples <= MAX_CASES):
        raise InputError(f"--samples runs from 1 to {MAX_CASES:,}, not {samples}")
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"--seed is a whole number from 0 up, not {seed}")
    return Sampling(vary, int(samples or SAMPLES), int(seed or 0), worst)


class SampledTemplate:
    """One scenario, with the ranges that mean something to it."""

    def __init__(self, template: Template, overrides: Overrides, sampling: Sampling) -> None:
        self._template = template
        self._overrides = overrides
        self._sampling = sampling
        self._ranges: dict[str, ParameterRange] = {}
        for key, span in sampling.vary.items():
            if key.startswith(OF_CONTROLLER) or template.accepts(key):
                self._add_range(axis_name(template, key), span)
        count = 1 if sampling.worst else sampling.samples
        points = spread_points(len(self._ranges), sampling.seed)(count)
        self.first_cases = [self._case(point) for point in points]
        # A range that makes no sense is refused before anything is run.
        ends = [self._case([end] * len(self._ranges)) for end in (0.0, 1.0)]
        self.extreme_cases = ends if sampling.worst else [self._case(points.min(0)), self._case(points.max(0))]

    def run(self, run_cases: RunCases) -> tuple[list[CaseResult], SampledScenario]:
        results = self._seek_worst(run_cases) if self._sampling.worst else run_cases(self.first_cases)
        valid = [result for result in results if not result.invalid]
        failed = sum(not result.passed for result in valid)
        return results, SampledScenario(
            scenario=results[0].scenario,
            method="worst-case" if self._sampling.worst else "sobol",
            seed=self._sampling.seed,
            ranges={key: (span.low, span.high) for key, span in self._ranges.items()},
            laws={key: str(span.law) for key, span in self._ranges.items() if span.law},
            failure_rate=_failure_rate(failed, len(valid)) if valid and not self._sampling.worst else None,
            worst=min(valid, key=Ranking(valid).score, default=None),
        )

    def _add_range(self, key: str, span: Any) -> None:
        if key in self._ranges or any(axis_name(self._template, each) == key for each in self._overrides):
            raise InputError(f"{key} is given twice, by --vary and by --vary or --set; keep one")
        found = ParameterRange.to_draw_from(key, span, self._template.unit(key))
        self._ranges[key] = found._replace(step=found.step or 1) if key == "seed" else found

    def _case(self, shares: Iterable[float]) -> Case:
        return make_case(self._template, self._overrides, self._point(shares))

    def _point(self, shares: Iterable[float]) -> dict[str, float]:
        return {key: span.value(share) for (key, span), share in zip(self._ranges.items(), shares, strict=True)}

    def _seek_worst(self, run_cases: RunCases) -> list[CaseResult]:
        """No case is run twice."""
        budget = self._sampling.samples
        found: dict[tuple[float, ...], CaseResult] = {}
        proposed = 0

        def run(points: Points) -> list[CaseResult]:
            nonlocal proposed
            proposed += len(points)
            values = [tuple(self._point(shares).values()) for shares in points]
            fresh = {value: shares for value, shares in zip(values, points, strict=True) if value not in found}
            allowed = list(fresh)[: budget - len(found)]
            found.update(zip(allowed, run_cases([self._case(fresh[value]) for value in allowed]), strict=True))
            if len(found) == budget or proposed > MAX_REPEATS * budget:
                raise OutOfRuns
            return [found[value] for value in values]

        seek_worst(run, len(self._ranges), self._sampling.seed)
        return list(found.values())


def sampled_templates(
    suite: Reference | Sequence[Reference], overrides: Overrides, sampling: Sampling, refusals: Refusals
) -> list[SampledTemplate]:
    """Of each scenario that has any of the varied keys."""
    of_scenario = {key: None for key in sampling.vary if not key.startswith(OF_CONTROLLER)}
    files = [
        (template, {key: value for key, value in overrides.items() if key in own})
        for template, own in load_suite(suite, {**overrides, **of_scenario}, refusals)
        if len(of_scenario) < len(sampling.vary) or of_scenario.keys() & own.keys()
    ]
    if len(files) * sampling.samples > MAX_CASES:
        raise InputError(f"this makes {len(files) * sampling.samples:,} cases, and the limit is {MAX_CASES:,}")
    sampled = []
    for template, own in files:
        with refusals.of(template.name, template.path):
            sampled.append(SampledTemplate(template, own, sampling))
    return sampled


def _failure_rate(failed: int, cases: int) -> FailureRate:
    """With the Clopper-Pearson interval, which takes the cases as independent."""
    from scipy.stats import binomtest

    low, high = binomtest(failed, cases).proportion_ci(CONFIDENCE)
    return FailureRate(failed=failed, cases=cases, rate=failed / cases, low=low, high=high)
