"""Choosing the report for what was given, and saving it."""

from collections.abc import Sequence
from pathlib import Path

from carla_ssm.comparison.design import Design
from carla_ssm.errors import InputError
from carla_ssm.report.page import SavedCharts, saving_charts
from carla_ssm.runlog import load_run
from carla_ssm.runlog.folder import replace_file, reporting_failure
from carla_ssm.runlog.runs import PARTICIPANT, RESULTS, is_run_folder

NO_DESIGN = Design()


def write_report(
    paths: Sequence[Path], out: Path | None = None, ego: int | None = None, design: Design = NO_DESIGN, charts: str = ""
) -> Path:
    """`paths` are a run or a suite's results, two of either to compare, or any runs and folders of runs.

    `out` is a folder or an .html file. `design` groups and compares many runs. `charts` is a format to save them in.
    """
    if charts.lower() not in ("", "pdf", "svg"):
        raise InputError(f"--charts is pdf or svg, not {charts!r}")
    saved = SavedCharts(charts.lower(), {})
    with saving_charts(saved if charts else None):
        target = _write_page(paths, out, ego, design)
    for name, content in saved.files.items():
        _save(content, target.with_name(f"{target.stem}-charts") / name)
    return target


def _write_page(paths: Sequence[Path], out: Path | None, ego: int | None, design: Design) -> Path:
    is_grouped = bool(design.by) or design.baseline is not None or design.paired_by is not None
    for path in paths:
        if (path / "unfinished.jsonl").is_file() and not (path / RESULTS).is_file():
            raise InputError(f"the suite in {path} has not finished: repeat its command with the same --out to resume")
    suites = [(path / RESULTS).is_file() or (path.is_file() and path.name != "run.json") for path in paths]
    folders = [path for path in paths if path.is_dir() and not is_run_folder(path)]
    if any(suites):
        if len(paths) > 2 or not all(suites) or is_grouped:
            raise InputError(
                "a report takes runs, or one suite's results, or two of the same sort to compare, with no --by"
            )
    elif is_grouped or folders or len(paths) > 2:
        if ego is not None:
            raise InputError("--ego picks whom to chart in one run or two, and does not apply to many")
        are_people = all(path.match(f"{PARTICIPANT}*") for path in paths)  # of a study, which goes by condition
        by = design.by or (["folder"] if folders and len(paths) > 1 and not are_people else [])
        return _write_many(paths, design._replace(by=by), out)
    html = _of_suites(paths) if suites[0] else _of_runs(paths, ego)
    return _save(html, _target(paths, out, "comparison.html" if len(paths) == 2 else "report.html"))


def _write_many(paths: Sequence[Path], design: Design, out: Path | None) -> Path:
    from carla_ssm.report.many.page import many_report

    is_one_folder = len(paths) == 1 and not is_run_folder(paths[0])
    target = _target(paths, out, "report.html" if is_one_folder else "comparison.html")
    beside = target.with_name(f"{target.stem}-runs")
    html, pages = many_report(paths, design, beside.name)
    for name, page in pages.items():
        _save(page, beside / name)
    return _save(html, target)


def _target(paths: Sequence[Path], out: Path | None, name: str) -> Path:
    target = out or (paths[-1] if paths[-1].is_dir() else paths[-1].parent)
    return target if target.suffix.lower() in (".html", ".htm") and not target.is_dir() else target / name


def _save(content: str | bytes, target: Path) -> Path:
    with reporting_failure(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_file(target, content.encode(errors="replace") if isinstance(content, str) else content)
    return target


def _of_runs(paths: Sequence[Path], ego: int | None) -> str:
    runs = [load_run(path) for path in paths]
    from carla_ssm.report.runs import comparison, run_report

    return run_report(runs[0], ego) if len(runs) == 1 else comparison(runs[0], runs[1], ego)


def _of_suites(paths: Sequence[Path]) -> str:
    from carla_ssm.report.suites import suite_report
    from carla_ssm.testing.suite.results import load_results

    return suite_report(*map(load_results, reversed(paths)))
