"""A rating and a sheet of clauses on the terminal."""

from collections import Counter
from collections.abc import Iterator

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from carla_ssm.testing.rating.results import COLOURS, Rating, ScenarioPoints, Sheet
from carla_ssm.testing.terminal import plain_text

STYLES = {"green": "green", "yellow": "yellow", "orange": "dark_orange", "brown": "orange4", "red": "red"}
STATUS_STYLES = {"passed": "green", "failed": "bold red"}
MOST_GRIDS = 4  # With more scenarios, only their totals are shown.


def rating_lines(rating: Rating) -> Iterator[RenderableType]:
    if len(rating.scenarios) <= MOST_GRIDS:
        for name, scenario in rating.scenarios.items():
            yield from (_grid(name, scenario), "")
    if rating.scenarios:
        yield _totals(rating)
        yield "  G, Y, O, B and R count the green, yellow, orange, brown and red cells."
    yield ""
    yield f"{rating.protocol}: {rating}."
    if rating.not_assessed:
        unassessed = "; ".join(f"{name}, {points:g}" for name, points in rating.not_assessed.items())
        yield f"  Not assessed, of its {rating.total:g} points: {unassessed}."
    yield from (f"  {note}" for note in rating.notes)


def sheet_lines(sheet: Sheet) -> Iterator[RenderableType]:
    table = _table("Clause", sheet.protocol, "Cases passed", "")
    for clause in sheet.clauses:
        count = f"{clause.cases - clause.failed} of {clause.cases}" if clause.cases else ""
        status = Text(clause.status, STATUS_STYLES.get(clause.status, "yellow"))
        table.add_row(plain_text(clause.clause), plain_text(clause.text), count, status)
    yield from ("", table)
    yield from (f"  {note}" for note in sheet.notes)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in headings:
        table.add_column(plain_text(heading))
    return table


def _grid(name: str, scenario: ScenarioPoints) -> Table:
    """The extended range is in brackets."""
    table = _table(name, *scenario.columns)
    for label, cells in scenario.rows.items():
        words = []
        for cell in map(cells.get, scenario.columns):
            if cell and cell.colour:
                words.append(Text(cell.colour if cell.range == "standard" else f"({cell.colour})", STYLES[cell.colour]))
            else:
                words.append(Text("-" if cell else ""))
        table.add_row(plain_text(label), *words)
    return table


def _totals(rating: Rating) -> Table:
    table = _table("", "Standard", "Extended", "Points", "of", *(colour[0].upper() for colour in COLOURS))
    table.padding = (0, 0)
    for column in table.columns[1:]:
        column.justify = "right"
        column.min_width = 3
    for part, scenarios in rating.parts.items():
        table.add_row(plain_text(part), *_figures(list(scenarios.values())), style="bold")
        for name, scenario in scenarios.items():
            table.add_row(plain_text(f"  {name}"), *_figures([scenario]))
    return table


def _figures(scenarios: list[ScenarioPoints]) -> list[Text]:
    standard = sum(scenario.standard for scenario in scenarios)
    extended = sum(scenario.extended for scenario in scenarios)
    available = sum(scenario.available for scenario in scenarios)
    counts = Counter(cell.colour for scenario in scenarios for cell in scenario.cells)
    points = [Text(f"{figure:.2f}") for figure in (standard, extended, standard + extended, available)]
    return [*points, *(Text(str(counts[colour] or ""), STYLES[colour]) for colour in COLOURS)]
