"""From verdicts to colours, points and clauses. Nothing here runs a case or reads a file."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.testing.measuring.measures import Measures
from carla_ssm.testing.rating.protocol import PROTOCOL, Clause, RatedScenario, Rules, holds
from carla_ssm.testing.rating.results import Cell, ClauseResult, ClauseStatus, Colour, Range
from carla_ssm.testing.verdict import Verdict

Point = Mapping[str, Any]  # a case's parameters, in their own units

DIGITS = 9  # of points, so that a sum such as 0.1 + 0.2 does not miss a limit


class Earned(NamedTuple):
    standard: float
    extended: float


def colour_of(rules: Rules, scenario: RatedScenario, point: Point, verdict: Verdict) -> Colour:
    """A case that does not count is red, and so is one that broke a condition of the test, such as its speed."""
    has_broken_a_condition = any(not check.passed and check.name not in rules.graded for check in verdict.checks)
    if verdict.error or verdict.invalid or verdict.measures is None or has_broken_a_condition:
        return "red"
    values = _graded_values(point, verdict.measures)
    scale = next((name for condition, name in scenario.scale_if.items() if holds(condition, point)), scenario.scale)
    return next((colour for colour, condition in rules.scales[scale].items() if holds(condition, values)), "red")


def _graded_values(point: Point, measures: Measures) -> dict[str, Any]:
    """Speeds are in km/h, to two decimals."""
    return {name: round(3.6 * value, 2) if name.endswith("speed") else value for name, value in measures} | dict(point)


def check_conditions(rules: Rules, scenario: RatedScenario, points: Sequence[Point]) -> None:
    """Try each of them, so that a slip shows before a long suite is run."""
    cells = [point for point in points if holds(scenario.cells, point)]
    if not cells:
        raise InputError(f"{PROTOCOL}: no case of {scenario.file} meets `cells: {scenario.cells}`")
    for condition in (scenario.standard, scenario.required, *scenario.scale_if):
        holds(condition, cells[0])
    for scale in (scenario.scale, *scenario.scale_if.values()):
        for condition in rules.scales[scale].values():
            holds(condition, _graded_values(cells[0], Measures()))


def range_of(scenario: RatedScenario, point: Point) -> Range:
    return "standard" if holds(scenario.standard, point) else "extended"


def points_of(rules: Rules, scenario: RatedScenario, cells: Sequence[Cell]) -> Earned:
    """`cells` are all of the scenario's. Those that were not run count as red."""
    standard = [rules.colours.get(cell.colour or "red", 0.0) for cell in cells if cell.range == "standard"]
    extended = [cell.colour not in (None, "red") for cell in cells if cell.range == "extended"]
    step = max((step.earns for step in rules.extended_steps if _mean(extended) >= step.share), default=0.0)
    return Earned(
        standard=round(scenario.points * _mean(standard), DIGITS),
        extended=round(scenario.points * rules.extended_share * step, DIGITS),
    )


def available_points(rules: Rules, scenario: RatedScenario, cells: Sequence[Cell]) -> float:
    """What it would earn if every cell that was run were green."""
    best = [cell.model_copy(update={"colour": cell.colour and "green"}) for cell in cells]
    return round(sum(points_of(rules, scenario, best)), DIGITS)


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values) if values else 0.0


def judge_clause(clause: Clause, verdicts: Sequence[Verdict], is_whole: bool) -> ClauseResult:
    """`is_whole` is whether the verdicts cover the grids of all its files."""
    failed = sum(not _meets(clause, verdict) for verdict in verdicts)
    status: ClauseStatus
    if not clause.files:
        status = "not assessed"
    elif not verdicts:
        status = "not run"
    elif failed:
        status = "failed"
    else:
        status = "passed" if is_whole else "passed in part"
    return ClauseResult(clause=clause.clause, text=clause.text, status=status, cases=len(verdicts), failed=failed)


def _meets(clause: Clause, verdict: Verdict) -> bool:
    """A case that did not make the clause's checks has not shown that it meets it."""
    if not clause.checks:
        return verdict.passed
    passed = {check.name for check in verdict.checks if check.passed}
    return not verdict.error and passed.issuperset(clause.checks)
