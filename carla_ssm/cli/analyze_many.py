"""`carla-ssm analyze` with many inputs: progress, verdicts, the summary and the exit code."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import typer

from carla_ssm.analysis.batch import AnalysisBatch
from carla_ssm.analysis.folder import InputRecord
from carla_ssm.analysis.single import Analysis
from carla_ssm.report.terminal import batch_summary
from carla_ssm.runlog import load_run
from carla_ssm.scenario import load_expectations
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.testing.judge import Judge
from carla_ssm.testing.junit import JunitCase, write_junit
from carla_ssm.testing.suite.display import MAX_FAILURES, counting, say
from carla_ssm.testing.verdict import Verdict


def judged(analysis: Analysis, expect: Path | None, checks: Sequence[str]) -> Analysis:
    expectations = load_expectations(expect) if expect else Expectations()
    judge = partial(Judge, expectations, whole=True, checks=checks)
    return replace(analysis, judge=judge, judge_key=repr((expectations, checks)))


def analyze_many(batch: AnalysisBatch, jobs: int | None, scheduler: str | None, junit: Path | None) -> None:
    try:
        with counting(len(batch.records), "inputs", batch.folder) as advance:
            batch.run(jobs, scheduler, lambda record: advance(bool(record.error)))
    finally:
        if junit:
            write_junit("analyze", [_junit_case(batch, record) for record in batch.records], junit)
    say(*batch_summary(batch.records), *batch.notes)
    has_passed = _show_verdicts(batch) if batch.analysis.judge else True
    say(f"Results: {batch.folder}. For a page on them: carla-ssm report {batch.folder}")
    if any(record.error for record in batch.records):
        raise typer.Exit(2)
    if not has_passed:
        raise typer.Exit(1)


def _junit_case(batch: AnalysisBatch, record: InputRecord) -> JunitCase:
    seconds = batch.seconds.get(record.name, 0.0)
    return JunitCase("analyze", record.name, _verdict(batch, record), record.path, seconds=seconds)


def _verdict(batch: AnalysisBatch, record: InputRecord) -> Verdict:
    if record.error:
        return Verdict(passed=False, error=record.error)
    return Verdict.model_validate(load_run(batch.folder / record.folder).info.verdict)


def _show_verdicts(batch: AnalysisBatch) -> bool:
    failed = [(record, verdict) for record in batch.records if not (verdict := _verdict(batch, record))]
    passed = f"{len(batch.records) - len(failed)} of {len(batch.records)} inputs passed"
    say(f"{'FAILED' if failed else 'PASSED'}: {passed}.")
    say(*(f"  {record.name}: {verdict.reason}" for record, verdict in failed[:MAX_FAILURES] if not record.error))
    return not failed
