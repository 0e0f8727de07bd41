"""runs.csv and the pooled conflicts.csv."""

import csv
from collections.abc import Sequence
from pathlib import Path

from carla_ssm.analysis.folder import InputRecord
from carla_ssm.runlog import records
from carla_ssm.runlog.folder import replace_file, replacing_file, reporting_failure
from carla_ssm.runlog.totals import TOTALS

_OWN = ("run", "error", "folder", "path", *TOTALS)


def write_tables(folder: Path, inputs: Sequence[InputRecord]) -> None:
    with reporting_failure(folder):
        _write_runs(folder, inputs)
        _write_conflicts(folder, [record for record in inputs if not record.error])


def _write_runs(folder: Path, inputs: Sequence[InputRecord]) -> None:
    keys = list(dict.fromkeys(key for record in inputs for key in record.tags))
    rows: list[list[records.Cell]] = [["run", *(f"tag_{key}" if key in _OWN else key for key in keys), *_OWN[1:]]]
    for record in inputs:
        tags = [record.tags.get(key) for key in keys]
        totals = [None if record.error else record.totals.get(name) for name in TOTALS]
        rows.append([record.name, *tags, record.error, None if record.error else record.folder, record.path, *totals])
    replace_file(folder / "runs.csv", records.to_csv(rows))


def _write_conflicts(folder: Path, inputs: Sequence[InputRecord]) -> None:
    """The runs' own cells are copied as text, one run at a time."""
    with replacing_file(folder / "conflicts.csv") as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, ["run", *records.CONFLICTS], "nan", "ignore", lineterminator="\n")
        writer.writeheader()
        for record in inputs:
            with (folder / record.folder / "conflicts.csv").open(encoding="utf-8", newline="") as own:
                writer.writerows(row | {"run": records.as_text(record.name)} for row in csv.DictReader(own))
