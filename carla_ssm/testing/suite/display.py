"""A suite on the terminal: progress while it runs, then a grid for each scenario."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from carla_ssm.progress import ProgressBar
from carla_ssm.testing.rating.display import rating_lines, sheet_lines
from carla_ssm.testing.suite.grid import ResultGrid, result_grids
from carla_ssm.testing.suite.journal import SuiteJournal
from carla_ssm.testing.suite.results import CaseResult, SampledScenario, SuiteResult, describe_point, total_injury_risk
from carla_ssm.testing.suite.runner import Suite
from carla_ssm.testing.terminal import plain_text

MAX_COLUMNS = 11
MAX_FAILURES = 10


def say(*lines: RenderableType | Sequence[str], stderr: bool = False) -> None:
    """Users' text stays text: no markup, no control codes, and nothing that the terminal cannot encode."""
    console = Console(stderr=stderr, highlight=False, width=None if Console(stderr=stderr).is_terminal else 120)
    for line in lines:
        if isinstance(line, str):
            console.print(plain_text(line, console.encoding), soft_wrap=True)
        else:
            console.print(line)


@contextmanager
def counting(total: int, noun: str, folder: Path) -> Iterator[Callable[[bool], None]]:
    """Show progress, and how to resume if it is stopped. Call the result for each item, with whether it failed."""
    bar = ProgressBar()
    failures: list[bool] = []

    def advance(has_failed: bool) -> None:
        failures.append(has_failed)
        if bar.is_due:
            bar.show(len(failures) / total, f"{len(failures)} of {total} {noun}, {sum(failures)} failed")

    try:
        with closing(bar):
            yield advance
    except BaseException:
        say(f"Stopped. To resume, repeat the command with --out {folder}", stderr=True)
        raise


def run_with_progress(suite: Suite, journal: SuiteJournal) -> SuiteResult:
    resumed = 0
    with counting(suite.size, "cases", journal.folder) as advance:

        def report(case: CaseResult, earlier: bool) -> None:
            nonlocal resumed
            if earlier:
                resumed += 1
            advance(not case.passed)

        result = suite.run(journal, report)
    if resumed:
        say(f"Resumed: {resumed} cases were already finished.")
    return result


def show(result: SuiteResult, folder: Path) -> None:
    sampled = {each.scenario: each for each in result.sampled}
    for grid in result_grids((case for case in result.cases if case.colour is None), MAX_COLUMNS):
        say(_heading(grid), *(_sampled(sampled[grid.scenario]) if grid.scenario in sampled else _gridded(grid)))
    failures = result.failures
    lines = [f"{case.name}: {case.reason}" for case in failures if not case.refused]
    lines = lines if result.regressions is None else result.regressions
    _list("Refused:", list(dict.fromkeys(case.error.removeprefix("refused: ") for case in failures if case.refused)))
    _list("* Not judged:", result.not_judged)
    _list("Margins that shrank:", result.shrunk_margins or ())
    _list("Failures:" if result.regressions is None else "Regressions:", lines)
    if result.injuries:
        say(_injuries(result))
    if failures and failures[0].command and not sampled:
        say(f"Repeat the first failure: {failures[0].command}")
    if result.against:
        _list(f"Crashes that {result.against.controller} avoided:", [case.name for case in result.avoidable_crashes])
        legend = [] if sampled else [result.against.legend]
        _list(f"Against {result.against.controller}:", [*result.against.lines(), *legend])
    for sheet in result.sheets:
        say(*sheet_lines(sheet))
    if result.rating:
        say("", *rating_lines(result.rating))
    against = "" if result.regressions is None else f", {len(result.regressions)} worse than the baseline"
    passed = f"{len(result.cases) - len(failures)} of {len(result.cases)} cases passed with {result.controller}"
    points = f"{result.rating.points:.2f} points, " if result.rating else ""
    say("", f"{'PASSED' if result else 'FAILED'}: {points}{passed}{_invalid(result.cases)}{against}. Results: {folder}")


def _injuries(result: SuiteResult) -> str:
    text = f"Serious injuries to expect if each collision happened once: {result.injuries:g}"
    if result.against:
        text += f", and {total_injury_risk(case.against for case in result.cases):g} with {result.against.controller}"
    crashes = [case.measures for case in result.cases if case.measures and case.measures.collision and not case.invalid]
    unknown = sum(math.isnan(measures.injury_risk) for measures in crashes)
    return f"{text}. No curve covers {unknown} of the collisions." if unknown else f"{text}."


def _list(heading: str, lines: Sequence[str]) -> None:
    if lines:
        say("", heading, *(f"  {line}" for line in lines[:MAX_FAILURES]))
    if len(lines) > MAX_FAILURES:
        say(f"  and {len(lines) - MAX_FAILURES} more")


def _invalid(cases: Sequence[CaseResult]) -> str:
    counts = {"invalid": sum(case.invalid for case in cases), "refused": sum(case.refused for case in cases)}
    return "".join(f", {count} {word}" for word, count in counts.items() if count)


def _heading(grid: ResultGrid) -> Text:
    cases = grid.cases
    style = "bold green" if all(cases) else "bold red"
    heading = plain_text(f"{grid.scenario}: {grid.passed} of {len(cases)} passed{_invalid(cases)}", style=style)
    return heading.append("" if cases[0].checks or cases[0].error else " (it expects nothing)", "yellow")


def _sampled(sampled: SampledScenario) -> Iterator[RenderableType]:
    yield from (f"  {key} is {law}" for key, law in sampled.laws.items())
    if sampled.failure_rate:
        yield f"  {sampled.failure_rate}"
    if (worst := sampled.worst) is not None:
        yield f"  worst: {describe_point(worst.parameters, worst.units)}: {worst.summary}"
        yield f"  Repeat it: {worst.command}"


def _gridded(grid: ResultGrid) -> Iterator[RenderableType]:
    cases = grid.cases
    if len(cases) > 1 and any(case.parameters for case in cases):
        yield _table(grid)
    for name in (check.name for check in cases[0].checks if all(cases) and not check.name.startswith("hold_")):
        found = [(check, case) for case in cases for check in case.checks if check.name == name]
        check, case = min(found, key=lambda pair: pair[0].margin)
        where = f" at {describe_point(case.parameters, case.units)}" if len(cases) > 1 else ""
        yield f"  closest: {check.text}{where}"


def _table(grid: ResultGrid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, show_header=bool(grid.across))
    table.add_column(plain_text(f"  {grid.across} {grid.unit}"))
    for column in grid.columns:
        table.add_column(plain_text(column), justify="right", min_width=4)
    for label, cases in grid.rows.items():
        table.add_row(plain_text(f"  {label}"), *(_cell(cases.get(column)) for column in grid.columns))
    return table


def _cell(case: CaseResult | None) -> Text:
    return Text() if case is None else _outcome(case).append(case.pair.mark if case.pair else "")


def _outcome(case: CaseResult) -> Text:
    if case.passed:
        return Text("pass*", "yellow") if case.skipped else Text("pass", "green")
    if case.refused:
        return Text("REFUSED", "bold red")
    if case.invalid:
        return Text("INVALID", "bold yellow")
    if not case.took_place:
        return Text("NO TEST", "bold red")
    return Text("ERR" if case.error else "FAIL", "bold red")
