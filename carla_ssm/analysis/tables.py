"""runs.csv and the pooled conflicts.csv."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from carla_ssm.analysis.folder import InputRecord
from carla_ssm.errors import InputError
from carla_ssm.runlog import load_run, records
from carla_ssm.runlog.folder import replace_file, replacing_file, reporting_failure
from carla_ssm.runlog.runs import RunRow, runs_csv
from carla_ssm.runlog.totals import totals_row


def write_tables(folder: Path, inputs: Sequence[InputRecord]) -> None:
    with reporting_failure(folder):
        replace_file(folder / "runs.csv", runs_csv([_row(folder, record) for record in inputs]))
        _write_conflicts(folder, [record for record in inputs if not record.error])


def _row(folder: Path, record: InputRecord) -> RunRow:
    if record.error:
        return RunRow(record.name, record.tags, record.error, "", record.path, {})
    if "drive" not in record.totals:  # An earlier release analysed it.
        with suppress(InputError):
            record.totals = totals_row(load_run(folder / record.folder))
    return RunRow(record.name, record.tags, "", record.folder, record.path, record.totals)


def _write_conflicts(folder: Path, inputs: Sequence[InputRecord]) -> None:
    """The runs' own cells are copied as text, one run at a time."""
    with replacing_file(folder / "conflicts.csv") as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, ["run", *records.CONFLICTS], "nan", "ignore", lineterminator="\n")
        writer.writeheader()
        for record in inputs:
            with (folder / record.folder / "conflicts.csv").open(encoding="utf-8", newline="") as own:
                writer.writerows(row | {"run": records.as_text(record.name)} for row in csv.DictReader(own))
