"""A protocol's grids: filling their cells from a suite's cases, and adding up their points."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from carla_ssm.testing.rating.protocol import Protocol, RatedScenario, Rules, holds
from carla_ssm.testing.rating.results import COLOURS, Cell, Rating, ScenarioPoints
from carla_ssm.testing.rating.scoring import DIGITS, Earned, Point, available_points, colour_of, points_of, range_of
from carla_ssm.testing.suite.results import CaseResult

MOST_NAMED = 3  # cells in a note


class ProtocolFile(NamedTuple):
    """One of a protocol's scenario files."""

    points: list[Point]  # of its grid, as it is written. The last axis runs across
    units: Mapping[str, str]
    cases: dict[int, CaseResult]  # those that were run, by their index in the suite

    def cases_at(self, point: Point) -> dict[int, CaseResult]:
        """Several, if the suite was given a further axis, such as the seed."""
        return {index: case for index, case in self.cases.items() if point.items() <= case.parameters.items()}


def rate(protocol: Protocol, rules: Rules, files: Mapping[str, ProtocolFile]) -> Rating:
    """It also gives each case that lies in a cell its colour and its range."""
    grids = {name: _cells(rules, scenario, files[scenario.file]) for name, scenario in rules.scenarios.items()}
    required = {f"{name} at {cell.row}, {cell.column}": cell for name in grids for cell in grids[name] if cell.required}
    missed = [name for name, cell in required.items() if cell.colour not in ("green", None)]
    scenarios = {}
    forfeited = 0.0
    for part in rules.parts:
        for name, scenario in part.scenarios.items():
            if not any(cell.colour for cell in grids[name]):
                continue
            earned = points_of(rules, scenario, grids[name])
            if missed and part.forfeitable:
                forfeited += sum(earned)
                earned = Earned(0.0, 0.0)
            scenarios[name] = ScenarioPoints(
                part=part.name,
                standard=earned.standard,
                extended=earned.extended,
                available=available_points(rules, scenario, grids[name]),
                across=_across(files[scenario.file].points),
                cells=grids[name],
            )
    cells = [cell for own in grids.values() for cell in own]
    forfeitable = [part.name for part in rules.parts if part.forfeitable and scenarios.keys() & part.scenarios]
    notes = [*_on_forfeit(forfeitable, missed, list(required.values())), *_on_extent(cells, files)]
    return Rating(
        protocol=protocol.title,
        points=round(sum(scenario.points for scenario in scenarios.values()), DIGITS),
        available=round(sum(scenario.available for scenario in scenarios.values()), DIGITS),
        total=rules.total,
        cells_run=sum(cell.colour is not None for cell in cells),
        cells=len(cells),
        forfeited=round(forfeited, DIGITS),
        notes=notes,
        not_assessed=rules.not_assessed,
        scenarios=scenarios,
    )


def _cells(rules: Rules, scenario: RatedScenario, file: ProtocolFile) -> list[Cell]:
    points = [point for point in file.points if holds(scenario.cells, point)]
    across = _across(points)
    down = [name for name in points[0] if name != across and len({point.get(name) for point in points}) > 1]
    cells = []
    for point in points:
        cell = Cell(
            row=", ".join(filter(None, (_label(name, point, file.units) for name in reversed(down)))),
            column=f"{point.get(across, '')} {file.units.get(across, '')}".strip(),
            range=range_of(scenario, point),
            required=holds(scenario.required, point),
        )
        for index, case in file.cases_at(point).items():
            case.colour = colour_of(rules, scenario, point, case)
            case.range = cell.range
            if cell.colour is None or COLOURS.index(case.colour) > COLOURS.index(cell.colour):
                cell.colour = case.colour
                cell.case = index
        cells.append(cell)
    return cells


def _across(points: Sequence[Point]) -> str:
    return next(reversed(list(points[0])), "")


def _label(name: str, point: Point, units: Mapping[str, str]) -> str:
    """A switch is named where it is on."""
    value = point.get(name, 0)
    if units.get(name):
        return f"{value} {units[name]}"
    return {0: "", 1: name}.get(value, f"{name} {value}")


def _on_forfeit(parts: Sequence[str], missed: Sequence[str], required: Sequence[Cell]) -> list[str]:
    unknown = sum(cell.colour is None for cell in required)
    if parts and missed:
        named = "; ".join(missed[:MOST_NAMED])
        more = f"; and {len(missed) - MOST_NAMED} more" if len(missed) > MOST_NAMED else ""
        return [f"The points of {' and of '.join(map(repr, parts))} are forfeited, for want of green in {named}{more}."]
    if parts and unknown:
        return [f"{unknown} of the {len(required)} required cells were not run, and any could forfeit these points."]
    return []


def _on_extent(cells: Sequence[Cell], files: Mapping[str, ProtocolFile]) -> list[str]:
    notes = []
    run = sum(cell.colour is not None for cell in cells)
    if run < len(cells):
        notes.append(f"This is only a part: {run:,} of the protocol's {len(cells):,} cells were run.")
    if outside := sum(case.colour is None for file in files.values() for case in file.cases.values()):
        notes.append(f"Cases that lie in no cell earn nothing, and there are {outside:,}.")
    return notes
