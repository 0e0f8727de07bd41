"""The layout of a folder of many runs."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.runlog import records
from carla_ssm.runlog.repeats import repeated
from carla_ssm.runlog.totals import TOTALS

if TYPE_CHECKING:
    from pandas import DataFrame

JOURNAL = ".inputs.jsonl"  # what `analyze` needs to resume
POOLED_TABLES = ("runs.csv", "conflicts.csv")
RESULTS = "results.json"  # of a suite
DESIGN = "study.json"
PARTICIPANT = "participant-"  # and their number, is the folder of a study's participant
SET_ASIDE = ("practice", "unfinished")  # folders of a study's participant, whose runs do not count
_OWN_COLUMNS = ("run", "error", "folder", "path", *TOTALS, "repeats")
_WORDED = ("source_format", "map_name", "verdict", "cautions", "repeats")


class RunRow(NamedTuple):
    """What runs.csv says of one input."""

    name: str
    tags: Mapping[str, str]
    error: str
    folder: str
    path: str
    totals: Mapping[str, Any]  # as `totals_row` gives them


def is_run_folder(path: Path) -> bool:
    return os.path.isfile(path / "run.json")  # noqa: PTH113  Unlike Path's, it does not raise for a locked folder.


def find_runs(folder: Path) -> Iterator[Path]:
    """The run folders at any depth, but for those under a hidden folder, or one that a study sets aside."""
    for parent, children, files in os.walk(folder):
        if "run.json" in files:
            children.clear()
            yield Path(parent)
        is_study = JOURNAL not in files
        children[:] = [name for name in children if not name.startswith(".") and not (is_study and name in SET_ASIDE)]


def runs_csv(rows: Sequence[RunRow]) -> bytes:
    keys = list(dict.fromkeys(key for row in rows for key in row.tags))
    repeats = repeated({row.name: (row.totals.get("drive", ""), row.tags) for row in rows})
    headings = [f"tag_{key}" if key in _OWN_COLUMNS else key for key in keys]
    lines: list[list[records.Cell]] = [["run", *headings, *_OWN_COLUMNS[1:]]]
    for row in rows:
        tags = [row.tags.get(key) for key in keys]
        totals = [row.totals.get(name) for name in TOTALS]
        lines.append([row.name, *tags, row.error, row.folder, row.path, *totals, repeats[row.name]])
    return records.to_csv(lines)


def parse_runs(data: bytes) -> "DataFrame":
    import pandas

    header = list(pandas.read_csv(io.BytesIO(data), nrows=0))
    text = [*header[: header.index("path") + 1], *(name for name in _WORDED if name in header)]
    missing = {name: ["", "nan"] for name in header if name not in text}
    table = pandas.read_csv(
        io.BytesIO(data), dtype=dict.fromkeys(text, "str"), keep_default_na=False, na_values=missing
    )
    for name in text:
        table[name] = table[name].str.removeprefix(records.TEXT_MARK)
    return table


def read_runs(folder: Path) -> "DataFrame":
    try:
        return parse_runs((folder / "runs.csv").read_bytes())
    except (OSError, ValueError, KeyError) as error:
        raise unreadable(folder / "runs.csv", error) from None


def unreadable(table: Path, error: Exception) -> InputError:
    return InputError(f"{table} cannot be read ({error}): repeating the analyze command remakes it")
