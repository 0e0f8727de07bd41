"""A scenario's results laid out in rows and columns, for the terminal and for the report."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from carla_ssm.testing.suite.results import CaseResult, describe_point


class ResultGrid(NamedTuple):
    scenario: str
    cases: list[CaseResult]
    across: str  # the parameter that the columns stand for; empty if none fits
    columns: list[str]
    rows: dict[str, dict[str, CaseResult]]  # by the other parameters, then by the column. A row may lack columns

    @property
    def passed(self) -> int:
        return sum(case.passed for case in self.cases)

    @property
    def unit(self) -> str:
        """Of the columns."""
        return next((case.units[self.across] for case in self.cases if self.across in case.units), "")


def result_grids(cases: Iterable[CaseResult], max_columns: int) -> list[ResultGrid]:
    """One for each scenario. The longest axis that fits runs across, and each combination of the others has a row."""
    by_scenario = defaultdict(list)
    for case in cases:
        by_scenario[case.scenario].append(case)
    return [_grid(scenario, own, max_columns) for scenario, own in by_scenario.items()]


def _grid(scenario: str, cases: list[CaseResult], max_columns: int) -> ResultGrid:
    names = dict.fromkeys(name for case in cases for name in case.parameters)
    axes = {name: list(dict.fromkeys(str(case.parameters.get(name, "")) for case in cases)) for name in names}
    fitting = [name for name, values in axes.items() if len(values) <= max_columns]
    across = max(fitting, key=lambda name: len(axes[name]), default="")
    rows: dict[str, dict[str, CaseResult]] = defaultdict(dict)
    for case in cases:
        others = {name: value for name, value in case.parameters.items() if name != across}
        rows[describe_point(others, case.units)][str(case.parameters.get(across, ""))] = case
    return ResultGrid(scenario, cases, across, axes.get(across, [""]), dict(rows))
