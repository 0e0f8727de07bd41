"""Many inputs, from their paths to a folder of runs."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path

from carla_ssm.analysis.folder import NOT_ANALYSED, REPLACED, AnalysisFolder, InputRecord
from carla_ssm.analysis.inputs import find_inputs
from carla_ssm.analysis.job import FileJob, FileOutcome, stamp
from carla_ssm.analysis.single import Analysis
from carla_ssm.analysis.tables import write_tables
from carla_ssm.analysis.tagging import Tagger
from carla_ssm.errors import InputError
from carla_ssm.pool import open_pool
from carla_ssm.risk.monitor import Monitor
from carla_ssm.runlog.folder import holding_interrupts, reporting_failure
from carla_ssm.runlog.info import read_info, store_tags
from carla_ssm.sources.files import is_map_folder
from carla_ssm.sources.maps import open_map
from carla_ssm.sources.trajectories import Hints


class AnalysisBatch:
    """Making one checks the options and finds the inputs, before anything is written. Close it after use."""

    def __init__(
        self, paths: Sequence[Path], analysis: Analysis, tagger: Tagger, out: Path | None, junit: Path | None = None
    ) -> None:
        _check(analysis)
        inputs = find_inputs(paths, [out, junit, tagger.table, *analysis.hints.get("types", ())])
        self.paths = inputs.paths
        self.notes = tagger.check(self.paths)
        if inputs.passed_over:
            names = ", ".join(path.name for path in inputs.passed_over[:3])
            self.notes.append(
                f"Passed over, as holding no further trajectories: {len(inputs.passed_over)}, such as {names}."
            )
        self.analysis = analysis
        self._tagger = tagger
        self._out = AnalysisFolder(out, paths[0].resolve().name if len(paths) == 1 else "analysis")
        self._journal = self._out.journal
        self.folder = self._out.folder
        self.seconds: dict[str, float] = {}  # of wall time, by name, for the inputs that it has analysed
        self.records = self._out.enter(self.paths)  # of this command's inputs
        self._paths = {record.name: path for record, path in zip(self.records, self.paths, strict=True)}
        self._fingerprints: dict[str, str] = {}  # by name, of those still to be analysed

    def run(
        self, jobs: int | None, scheduler: str | None, report: Callable[[InputRecord], None] = lambda _record: None
    ) -> None:
        """`report` hears of each input as it is finished. The tables are true however this ends."""
        pending = self._plan(is_remote=bool(scheduler))
        self._write_tables()
        for record in self.records:
            if record.name not in self._fingerprints:
                report(record)
        try:
            with closing(open_pool(jobs, scheduler)) as pool:
                for outcome in pool.run(pending):
                    with holding_interrupts():
                        record = self._keep(outcome)
                    report(record)
        finally:
            with holding_interrupts():
                self._out.clear_scratch()
                self._write_tables()

    def close(self) -> None:
        self._journal.close()

    def _plan(self, is_remote: bool) -> list[FileJob]:
        """The jobs for the inputs whose runs are missing or out of date."""
        pending = []
        replaced = 0
        for record in self.records:
            path = self._paths[record.name]
            job = FileJob.of(record.name, path, self.analysis, None if is_remote else self._out.scratch(record))
            fingerprint = job.fingerprint()
            record.tags = {**_own_tags(path), **self._tagger.tags(path)}
            is_current = record.fingerprint == fingerprint and self._journal.are_unchanged(record.imports)
            if is_current and self._out.has_run(record):
                store_tags(self.folder / record.folder, record.tags)
                continue
            replaced += self._out.set_aside(record)
            record.error = NOT_ANALYSED
            record.stamp = stamp(Path(record.path))
            self._fingerprints[record.name] = fingerprint
            pending.append(job)
        if resumed := len(self.records) - len(pending):
            self.notes.append(f"Resumed: {resumed} of the inputs had been analysed already.")
        if replaced:
            self.notes.append(f"Runs of changed inputs or settings were moved to {self.folder / REPLACED}: {replaced}.")
        if earlier := len(self._out.records) - len(self.records):
            self.notes.append(f"The folder also holds the inputs of earlier commands: {earlier}.")
        return pending

    def _keep(self, outcome: FileOutcome) -> InputRecord:
        self.seconds[outcome.name] = outcome.seconds
        record = self._out.records[outcome.name]
        if not outcome.error:
            scratch = self._out.scratch(record)
            with reporting_failure(self.folder):
                scratch.mkdir(parents=True, exist_ok=True)
                for name, content in outcome.files.items():
                    (scratch / Path(name).name).write_bytes(content)
                store_tags(scratch, record.tags)
                scratch.rename(self.folder / record.folder)
        record.error = outcome.error
        record.totals = outcome.totals
        record.fingerprint = self._fingerprints.pop(record.name)
        record.imports = self._journal.imports(outcome.modules) if self.analysis.runs_own_code else {}
        self._journal.add(asdict(record))
        return record

    def _write_tables(self) -> None:
        self._journal.rewrite(map(asdict, self._out.records.values()))
        write_tables(self.folder, list(self._out.records.values()))


def _check(analysis: Analysis) -> None:
    """A wrong option is one error, not one for each input."""
    Hints(**analysis.hints)
    Monitor(**analysis.loaded_settings())
    if isinstance(analysis.map, str) and not is_map_folder(analysis.map):
        open_map(analysis.map)


def _own_tags(path: Path) -> dict[str, str]:
    with suppress(InputError):
        return dict(read_info(path).tags)
    return {}
