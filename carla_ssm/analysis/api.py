"""`ssm.analyze`."""

import logging
import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from typing import Any

from carla_ssm.analysis.batch import AnalysisBatch
from carla_ssm.analysis.inputs import is_many
from carla_ssm.analysis.single import Analysis
from carla_ssm.analysis.tagging import Tagger
from carla_ssm.comparison.runs import load_runs
from carla_ssm.errors import InputError
from carla_ssm.pool import check_jobs
from carla_ssm.road import Road
from carla_ssm.runlog import load_run
from carla_ssm.runlog.folder import ScratchFolder
from carla_ssm.sources.trajectories import Hints

log = logging.getLogger(__name__)


def analyze(
    source: Any,
    map: str | os.PathLike[str] | Road | None = None,
    ego: int | str | None = "all",
    out: str | os.PathLike[str] | None = None,
    *,
    tags: Mapping[str, object] | None = None,
    tag_pattern: str | None = None,
    tag_table: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Any:
    """Assess a recording, a trajectory file, a run folder or a DataFrame, and return the run as `load_run` does.

    A folder or a list of paths gives what `load_runs` does. A bad file is then a row with its reason, and `jobs`
    processes or a Dask `scheduler` share the work. `ego` is an id, a name, a role, "all", or None for the hero.
    Without `out`, the results are in a temporary folder for as long as the returned object lives.

    Other keywords are `Monitor`'s, and for tables `columns`, `frame`, `reference`, `rate`, `smoothing`,
    `smooth_window`, `fill_gaps` and `types`. They are as the options of `carla-ssm analyze`, and `columns` may be a
    mapping such as `{"time": "stamp:ms"}`.
    """
    check_jobs(jobs)
    hints = _hints({field.name: options.pop(field.name) for field in fields(Hints) if field.name in options})
    road = map if isinstance(map, Road | None) else os.fspath(map)
    analysis = Analysis(road, None if ego is None else str(ego), hints, options)
    tagger = Tagger(tags, tag_pattern, None if tag_table is None else Path(tag_table))
    scratch = ScratchFolder() if out is None else None
    folder = scratch.path if scratch else Path(out or ".")
    paths = _paths(source)
    if paths is None:
        if tag_pattern or tag_table:
            raise InputError("a DataFrame has no name to find its tags by: give them as `tags`")
        analysis.write(source, folder, tags or {}, is_alone=True)
    elif isinstance(source, list | tuple) or is_many(paths):
        with closing(AnalysisBatch(paths, analysis, tagger, folder)) as batch:
            batch.run(None if jobs == 1 else jobs, scheduler)
        for record in batch.records:
            if record.error:
                log.warning("%s was not analysed: %s", record.name, record.error)
        return load_runs(folder).keeping(scratch)
    else:
        tagger.check(paths)
        analysis.write(paths[0], folder, tagger.tags(paths[0]), is_alone=True)
    return load_run(folder).keeping(scratch)


def _paths(source: object) -> list[Path] | None:
    """None for a DataFrame."""
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if not isinstance(source, list | tuple):
        return None
    if not source or not all(isinstance(each, str | os.PathLike) for each in source):
        raise InputError("a list of sources must hold paths, and at least one")
    return [Path(each) for each in source]


def _hints(given: dict[str, Any]) -> dict[str, Any]:
    """From the forms that suit Python to those of the command line."""
    for name in ("columns", "types"):
        if isinstance(given.get(name), str | os.PathLike):
            given[name] = [given[name]]
    if isinstance(given.get("columns"), Mapping):
        given["columns"] = [f"{name}={column or ''}" for name, column in given["columns"].items()]
    if given.get("types"):
        given["types"] = [Path(file) for file in given["types"]]
    return {name: value for name, value in given.items() if value is not None}
