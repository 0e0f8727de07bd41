"""Where, along one parameter, a scenario goes from passing to failing."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from carla_ssm.adas import Factory
from carla_ssm.scenario.format.template import Overrides, Reference, Template
from carla_ssm.testing.measuring.measures import JsonModel
from carla_ssm.testing.running import play
from carla_ssm.testing.setup import Setup
from carla_ssm.testing.suite.cases import OF_CONTROLLER, axis_name, load_suite, make_case
from carla_ssm.testing.suite.ranges import ParameterRange
from carla_ssm.testing.verdict import Verdict

SAMPLES = 8  # intervals tried before bisecting; an island narrower than one can be missed


class Boundary(JsonModel):
    """The ranges of one parameter, between `low` and `high`, in which a scenario passes."""

    scenario: str
    parameter: str
    unit: str
    low: float
    high: float
    step: float
    passing: list[tuple[float, float]]  # the ranges that pass, ends included
    reason: str  # of the first failure that borders on a pass

    def __str__(self) -> str:
        def amount(value: float) -> str:
            return f"{value:g} {self.unit}".strip()

        spans = [
            f"up to {amount(last)}" if first == self.low and last < self.high else f"from {first:g} to {amount(last)}"
            for first, last in self.passing
        ]
        if spans:
            text = f"{self.scenario} passes for {self.parameter} {' and '.join(spans)}"
        else:
            text = f"{self.scenario} fails for every {self.parameter} from {self.low:g} to {amount(self.high)}"
        return f"{text} ({self.reason})" if self.reason else text


class Boundaries(JsonModel):
    format: int = 1
    boundaries: list[Boundary]


def find_boundaries(
    suite: Reference | Sequence[Reference],
    controller: str | Factory | None = None,
    *,
    parameter: str,
    low: float | str,
    high: float | str,
    step: float | str | None = None,
    overrides: Overrides | None = None,
    parameters: Mapping[str, Any] | None = None,
    **options: Any,
) -> list[Boundary]:
    """Find where, between `low` and `high` of one parameter, a scenario goes from passing to failing.

    There is a `Boundary` for each scenario that has the parameter, found to within `step`, with the other parameters
    at their defaults or as overridden. `param.NAME` names a parameter of the controller. The other arguments are those
    of `run_scenario`.
    """
    setup = Setup(controller, parameters or {}, **options)
    searched = {} if parameter.startswith(OF_CONTROLLER) else {parameter: low}
    return [
        _search(template, own, setup, parameter, (low, high, step or None))
        for template, own in load_suite(suite, {**(overrides or {}), **searched})
        if searched.keys() <= own.keys()
    ]


def _search(template: Template, overrides: Overrides, setup: Setup, parameter: str, span: Sequence[Any]) -> Boundary:
    unit = template.unit(parameter)
    low, high, step, _ = ParameterRange.of(parameter, span, unit)
    step = step or 10.0 ** math.floor(math.log10((high - low) / 20))
    last = math.ceil((high - low) / step - 1e-9)

    def value(index: int) -> float:
        return float(min(round(low + index * step, 9), high))

    @cache
    def verdict(index: int) -> Verdict:
        case = make_case(template, overrides, {axis_name(template, parameter): value(index)})
        return play(case.scenario, case.setup(setup))

    samples = sorted({round(last * share / SAMPLES) for share in range(SAMPLES + 1)})
    tried = sorted({0, *(index for pair in pairwise(samples) for index in _narrowed(*pair, verdict)), last})
    starts = [now for before, now in pairwise([-1, *tried]) if verdict(now) and (before < 0 or not verdict(before))]
    ends = [now for now, after in pairwise([*tried, -1]) if verdict(now) and (after < 0 or not verdict(after))]
    bordering = [index for pair in pairwise(tried) if any(map(verdict, pair)) for index in pair]
    failures = (f"at {value(index):g}: {verdict(index).reason}" for index in bordering or tried if not verdict(index))
    return Boundary(
        scenario=template.name,
        parameter=parameter,
        unit=unit,
        low=low,
        high=high,
        step=step,
        passing=[(value(start), value(end)) for start, end in zip(starts, ends, strict=True)],
        reason=next(failures, ""),
    )


def _narrowed(low: int, high: int, verdict: Callable[[int], Verdict]) -> tuple[int, int]:
    """If the two ends differ, neighbours between them that do."""
    while high - low > 1 and verdict(low).passed != verdict(high).passed:
        middle = (low + high) // 2
        if verdict(middle).passed == verdict(low).passed:
            low = middle
        else:
            high = middle
    return low, high
