"""The report on a suite's results: a pass/fail grid for each scenario, then the failures."""

from collections import defaultdict
from typing import NamedTuple

from carla_ssm.report.page import render
from carla_ssm.testing.suite.results import CaseResult, SuiteResult, describe_point, regressions

_MOST_COLUMNS = 14
_MOST_FAILURES = 300


class ResultGrid(NamedTuple):
    scenario: str
    cases: list[CaseResult]
    across: str  # the parameter that the columns stand for, with its unit
    columns: list[str]
    rows: dict[str, dict[str, CaseResult]]  # by the other parameters, then by the column

    @property
    def passed(self) -> int:
        return sum(case.passed for case in self.cases)


def suite_report(result: SuiteResult, earlier: SuiteResult | None = None) -> str:
    by_scenario = defaultdict(list)
    for case in result.cases:
        by_scenario[case.scenario].append(case)
    failures = result.failures[:_MOST_FAILURES]
    return render(
        "suite.html",
        result=result,
        earlier=earlier,
        worse=result.regressions if earlier is None else regressions(result.cases, earlier),
        before={case.name: case for case in earlier.cases} if earlier is not None else {},
        grids=[_grid(scenario, cases) for scenario, cases in by_scenario.items()],
        failures=failures,
        anchors={case.name: number for number, case in enumerate(failures, 1)},
    )


def _grid(scenario: str, cases: list[CaseResult]) -> ResultGrid:
    names = dict.fromkeys(name for case in cases for name in case.parameters)
    axes = {name: list(dict.fromkeys(str(case.parameters.get(name, "")) for case in cases)) for name in names}
    fitting = [name for name, values in axes.items() if len(values) <= _MOST_COLUMNS]
    across = max(fitting, key=lambda name: len(axes[name]), default="")
    rows: dict[str, dict[str, CaseResult]] = defaultdict(dict)
    for case in cases:
        others = {name: value for name, value in case.parameters.items() if name != across}
        rows[describe_point(others, case.units)][str(case.parameters.get(across, ""))] = case
    title = ", ".join(filter(None, (across, cases[0].units.get(across))))
    return ResultGrid(scenario, cases, title, axes.get(across, [""]), rows)
