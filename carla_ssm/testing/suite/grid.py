"""A scenario's results laid out in rows and columns, for the terminal and for the report."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from carla_ssm.testing.suite.results import CaseResult, describe_point

_PATH = re.compile(r"[/\\].*\.[A-Za-z]\w*$")

Point = dict[str, Any]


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
    points = _without_paths([case.parameters for case in cases])
    names = dict.fromkeys(name for point in points for name in point)
    axes = {name: list(dict.fromkeys(str(point.get(name, "")) for point in points)) for name in names}
    fitting = [name for name, values in axes.items() if len(values) <= max_columns]
    across = max(fitting, key=lambda name: len(axes[name]), default="")
    rows: dict[str, dict[str, CaseResult]] = defaultdict(dict)
    for case, point in zip(cases, points, strict=True):
        others = {name: value for name, value in point.items() if name != across}
        rows[describe_point(others, case.units)][str(point.get(across, ""))] = case
    return ResultGrid(scenario, cases, across, axes.get(across, [""]), dict(rows))


def _without_paths(points: list[Point]) -> list[Point]:
    """A file's path is too long for a label. It is left out, or cut to its name, where the cases still differ then."""
    for name in dict.fromkeys(name for point in points for name, value in point.items() if _PATH.search(str(value))):
        dropped = [{key: value for key, value in point.items() if key != name} for point in points]
        cut = [point | {name: PureWindowsPath(str(point.get(name, ""))).stem} for point in points]
        points = next(each for each in (dropped, cut, points) if _distinct(each) == _distinct(points))
    return points


def _distinct(points: list[Point]) -> int:
    return len({str(point) for point in points})
