"""The table of results, for a terminal, a page and a spreadsheet."""

import csv
import math
from pathlib import Path

from rich.table import Table

from carla_ssm.report.paper.experiments import Result

HEADINGS = ("Experiment", "Seconds", "The paper", "exact", "rk4", "linear")


def cells(result: Result) -> list[str]:
    times = (result.exact, result.rk4, result.linear)
    return [result.experiment, result.quantity, result.paper, *map(_time_cell, times)]


def _time_cell(time: float) -> str:
    if math.isnan(time):
        return ""
    return "none" if math.isinf(time) else f"{time:.3f}"


def for_terminal(results: list[Result]) -> Table:
    table = Table(*HEADINGS, box=None, pad_edge=False)
    for column in table.columns[2:]:
        column.justify = "right"
    for result in results:
        table.add_row(*cells(result))
    return table


def write_csv(results: list[Result], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([HEADINGS, *map(cells, results)])
