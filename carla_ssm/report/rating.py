"""What a page says of a rating: the figure in each cell, and the points won and lost since an earlier one."""

import math
from typing import NamedTuple

from carla_ssm.testing.rating.results import Cell, Rating, ScenarioPoints
from carla_ssm.testing.suite.results import CaseResult


class Changes(NamedTuple):
    """Only a scenario whose cells were run alike on both sides can be compared."""

    points: dict[str, float]  # by scenario
    colours: dict[tuple[str, str, str], str]  # as they were, by scenario, row and column, where they differ

    @property
    def won(self) -> float:
        return sum(change for change in self.points.values() if change > 0)

    @property
    def lost(self) -> float:
        return sum(-change for change in self.points.values() if change < 0)


def changes_since(earlier: Rating | None, rating: Rating | None) -> Changes | None:
    if earlier is None or rating is None or earlier.protocol != rating.protocol:
        return None
    changes = Changes({}, {})
    for name, scenario in rating.scenarios.items():
        before = earlier.scenarios.get(name)
        if before is None:
            continue
        if _cells_run(before).keys() == _cells_run(scenario).keys():
            changes.points[name] = round(scenario.points - before.points, 9)
        for place, cell in _cells_run(scenario).items():
            old = _cells_run(before).get(place, cell)
            if old.colour and old.colour != cell.colour:
                changes.colours[name, cell.row, cell.column] = old.colour
    return changes


def _cells_run(scenario: ScenarioPoints) -> dict[tuple[str, str], Cell]:
    return {(cell.row, cell.column): cell for cell in scenario.cells if cell.colour}


def cell_figure(case: CaseResult) -> str:
    """The impact speed [km/h], or else a mark where a cell is red for another reason."""
    if case.error or case.measures is None:
        return "!"
    if case.measures.collision and math.isfinite(case.measures.impact_speed):
        return f"{3.6 * case.measures.impact_speed:.0f}"
    return "!" if case.colour == "red" else ""
