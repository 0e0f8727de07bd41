"""A run in other tools' formats: Parquet, every actor's states as CSV, MCAP for Foxglove, and OpenSCENARIO."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pyarrow
import pyarrow.parquet

from carla_ssm.errors import InputError
from carla_ssm.runlog import Run, records
from carla_ssm.runlog.folder import reporting_failure
from carla_ssm.runlog.reader import TABLES
from carla_ssm.scene import ACTOR, KINDS, Scene

Writer = Callable[[Run, Path], Iterator[Path]]

_ROWS_AT_ONCE = 50_000


def export(run: Run, folder: Path, formats: Sequence[str] = (), cut: Mapping[str, Any] | None = None) -> list[Path]:
    """Write the formats named, or else all but xosc, and return the files. `cut` has xosc's `ego`, `from` and `to`."""
    writers: dict[str, Writer] = {**_WRITERS, "xosc": partial(_xosc, cut=cut or {})}
    for name in formats:
        if name.lower() not in writers:
            raise InputError(f"--format is one of {', '.join(writers)}, not {name!r}")
    if cut and {name.lower() for name in formats} != {"xosc"}:
        raise InputError("--ego, --from and --to go with --format xosc alone")
    with reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        return [path for name in dict.fromkeys(formats or _WRITERS) for path in writers[name.lower()](run, folder)]


def _parquet(run: Run, folder: Path) -> Iterator[Path]:
    for name in TABLES:
        getattr(run, name).to_parquet(folder / f"{name}.parquet", index=False)
        yield folder / f"{name}.parquet"
    schema = pyarrow.Schema.from_pandas(_states([Scene.from_arrays(x=0.0, y=0.0)]), preserve_index=False)
    with pyarrow.parquet.ParquetWriter(folder / "states.parquet", schema) as writer:
        for scenes in _batches(run):
            writer.write_table(pyarrow.Table.from_pandas(_states(scenes), schema, preserve_index=False))
    yield folder / "states.parquet"


def _csv(run: Run, folder: Path) -> Iterator[Path]:
    with (folder / "states.csv").open("wb") as stream:
        stream.write(records.to_csv([_states([Scene()]).columns]))
        for scenes in _batches(run):
            states = _states(scenes, records.as_text).round(6)
            states.to_csv(stream, header=False, index=False, na_rep="nan", lineterminator="\n", encoding="utf-8")
    yield folder / "states.csv"


def _mcap(run: Run, folder: Path) -> Iterator[Path]:
    from carla_ssm.report.foxglove import write_foxglove

    with (folder / "foxglove.mcap").open("wb") as stream:
        write_foxglove(run, stream)
    yield folder / "foxglove.mcap"


def _xosc(run: Run, folder: Path, cut: Mapping[str, Any]) -> Iterator[Path]:
    from carla_ssm.report.openscenario import write_openscenario

    return write_openscenario(run, folder, cut)


def _batches(run: Run) -> Iterator[list[Scene]]:
    scenes = []
    count = 0
    for frame in run.frames():
        scenes.append(frame.scene)
        count += len(frame.scene)
        if count >= _ROWS_AT_ONCE:
            yield scenes
            scenes = []
            count = 0
    if count:
        yield scenes


def _states(scenes: list[Scene], escape: Callable[[str], str] = str) -> pandas.DataFrame:
    rows = np.frombuffer(b"".join(scene.rows.tobytes() for scene in scenes), ACTOR)
    counts = list(map(len, scenes))
    labels = [scene.label(actor) for scene in scenes for actor in scene.ids]
    escaped = {text: escape(text) for label in set(labels) for text in label}
    front = {
        "time": np.repeat([float(scene.time) for scene in scenes], counts),
        "frame": np.repeat([scene.frame for scene in scenes], counts),
        "id": rows["id"],
        "name": [escaped[label.name] for label in labels],
        "role": [escaped[label.role] for label in labels],
        "kind": np.array(KINDS, object)[rows["kind"]],
    }
    return pandas.DataFrame(front | {name: rows[name] for name in ACTOR.names or () if name not in front})


_WRITERS: dict[str, Writer] = {"parquet": _parquet, "csv": _csv, "mcap": _mcap}
