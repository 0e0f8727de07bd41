"""Choosing the report for what was given, and saving it."""

from collections.abc import Sequence
from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.runlog import load_run
from carla_ssm.runlog.folder import replace_file, reporting_failure


def write_report(paths: Sequence[Path], out: Path | None = None, ego: int | None = None) -> Path:
    """`paths` are a run or a suite's results, or two of either to compare. `out` is a folder or an .html file."""
    for path in paths:
        if (path / "unfinished.jsonl").is_file() and not (path / "results.json").is_file():
            raise InputError(f"the suite in {path} has not finished: repeat its command with the same --out to resume")
    suites = [(path / "results.json").is_file() or (path.is_file() and path.name != "run.json") for path in paths]
    if len(paths) > 2 or len(set(suites)) != 1:
        raise InputError("a report takes one run or one suite's results, or two of the same sort to compare")
    html = _of_suites(paths) if suites[0] else _of_runs(paths, ego)
    target = out or (paths[-1] if paths[-1].is_dir() else paths[-1].parent)
    if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
        target /= "comparison.html" if len(paths) == 2 else "report.html"
    with reporting_failure(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_file(target, html.encode(errors="replace"))
    return target


def _of_runs(paths: Sequence[Path], ego: int | None) -> str:
    runs = [load_run(path) for path in paths]
    from carla_ssm.report.runs import comparison, run_report

    return run_report(runs[0], ego) if len(runs) == 1 else comparison(runs[0], runs[1], ego)


def _of_suites(paths: Sequence[Path]) -> str:
    from carla_ssm.report.suites import suite_report
    from carla_ssm.testing.suite.results import load_results

    return suite_report(*map(load_results, reversed(paths)))
