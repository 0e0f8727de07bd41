"""The report on a suite's results: a pass/fail grid or a plot of the samples for each scenario, then the failures."""

from carla_ssm.report.failure_plot import failure_plot
from carla_ssm.report.page import render
from carla_ssm.report.rating import cell_figure, changes_since
from carla_ssm.testing.rating.results import COLOURS
from carla_ssm.testing.suite.baseline import regressions, shrunk_margins
from carla_ssm.testing.suite.grid import result_grids
from carla_ssm.testing.suite.results import SuiteResult

_MOST_COLUMNS = 14
_MOST_FAILURES = 300


def suite_report(result: SuiteResult, earlier: SuiteResult | None = None) -> str:
    failures = result.failures[:_MOST_FAILURES]
    grids = result_grids((case for case in result.cases if case.colour is None), _MOST_COLUMNS)
    sampled = {each.scenario: each for each in result.sampled}
    if sampled:  # A refused file has no samples, and is among the failures.
        grids = [grid for grid in grids if grid.scenario in sampled]
    return render(
        "suite.html",
        result=result,
        earlier=earlier,
        worse=result.regressions if earlier is None else regressions(result.cases, earlier),
        shrunk=result.shrunk_margins if earlier is None else shrunk_margins(result.cases, earlier),
        before={case.name: case for case in earlier.cases} if earlier is not None else {},
        grids=grids,
        sampled=sampled,
        plots={grid.scenario: failure_plot(sampled[grid.scenario], grid.cases) for grid in grids if sampled},
        failures=failures,
        changes=None if earlier is None else changes_since(earlier.rating, result.rating),
        colours=COLOURS,
        cell_figure=cell_figure,
        anchors={case.name: number for number, case in enumerate(failures, 1)},
    )
