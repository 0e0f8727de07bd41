"""Reading a run folder, finished or not."""

import io
import logging
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.runlog import records
from carla_ssm.runlog.info import RunInfo, read_info
from carla_ssm.runlog.scenes import MapFile, SceneReader, StoredTick
from carla_ssm.runlog.tables import THREATS, TICKS
from carla_ssm.scene import Frame, Label
from carla_ssm.textfiles import read_text

if TYPE_CHECKING:
    from pandas import DataFrame

TABLES = ("ticks", "threats", "events", "conflicts", "actors")
_IDS = ("frame", "ego", "id", "unknown")
_OPTIONAL_IDS = ("threat_id", "leader", "road_id", "lane_id", "actor", "other")
_EXPLAINING = ("manoeuvre", "other_manoeuvre", "signal", "other_signal", "at_fault", "fault_reason", "pet_first")
_WORDS = (
    *TICKS.worded,
    "run",
    "kind",
    "detail",
    "name",
    "role",
    "ego_name",
    "other_name",
    "type",
    "outcome",
    "seen_by",
    *_EXPLAINING,
)
# An older folder reads as not knowing these.
_ADDED_LATER = (
    "other_delta_v",
    "min_distance",
    "speed",
    "other_speed",
    "last_brake_time",
    "injury_risk",
    "impact_time",
    *_EXPLAINING,
)
_LARGEST_MAP = 2**30  # characters
_RESTARTS = (
    "the clock restarts within %s, so a time may name two moments, and replays and pictures may show the wrong one."
    " `carla-ssm analyze %s` makes a copy with one time throughout"
)

log = logging.getLogger(__name__)


def load_run(path: str | Path) -> "Run":
    """Open a run folder. Its tables are pandas DataFrames, each read when it is first used."""
    folder = Path(path)
    folder = folder.parent if folder.name == "run.json" else folder
    return Run(folder, read_info(folder))


class Run:
    """A run folder, as `load_run` opens it. `info` is its run.json."""

    def __init__(self, folder: Path, info: RunInfo) -> None:
        self.folder = folder
        self.info = info
        self._roads: dict[MapFile, Road] = {}
        self._kept: object = None

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def ticks(self) -> "DataFrame":
        """A row for each tick and ego."""
        ticks = self._table("ticks", TICKS.names)
        if (ticks["time"].diff() < 0).any():  # Only an early release wrote such a run.
            log.warning(_RESTARTS, self.folder, self.folder)
        return ticks

    @cached_property
    def threats(self) -> "DataFrame":
        """A row for each tick, ego and predicted contact."""
        return self._table("threats", THREATS.names)

    @cached_property
    def events(self) -> "DataFrame":
        """Alerts, interventions, collisions and notes."""
        return self._table("events", records.EVENTS)

    @cached_property
    def conflicts(self) -> "DataFrame":
        """A row for each conflict, by its start."""
        return self._table("conflicts", records.CONFLICTS).sort_values("start", kind="stable", ignore_index=True)

    @cached_property
    def actors(self) -> "DataFrame":
        """Each actor when it was first seen."""
        return self._table("actors", records.ACTORS)

    @cached_property
    def road(self) -> Road | None:
        """The map that the run began on. For a run that changed maps, see `stored` and `road_of`."""
        first = next(self.stored(), None)
        return self.road_of(first) if first else None

    def frames(self, start: float = -math.inf) -> Iterator[Frame]:
        """Each tick from a time on: its scene, egos and events. They are read as they are needed."""
        return (stored.frame for stored in self.stored(start))

    def stored(self, start: float = -math.inf) -> Iterator[StoredTick]:
        """As `frames`, with each tick's map and the controller's command."""
        yield from self.scene_reader().read(start)

    def labels(self) -> dict[int, Label]:
        """Every actor's name and role, by id."""
        columns = (self.actors[name].tolist() for name in ("id", "name", "role"))
        return {actor: Label(name, role) for actor, name, role in zip(*columns, strict=True)}

    def keeping(self, scratch: object) -> "Run":
        self._kept = scratch  # A temporary folder then lasts as long as the run does.
        return self

    def scene_reader(self) -> SceneReader:
        return SceneReader(self.folder / "scenes.mcap", may_be_cut_off=self.info.summary is None)

    def road_of(self, stored: StoredTick) -> Road | None:
        if stored.map is None:
            return None
        if stored.map not in self._roads:
            text = read_text(self.folder / stored.map.file, _LARGEST_MAP)
            self._roads[stored.map] = Road.from_text(text, stored.map.name)
        return self._roads[stored.map]

    def _table(self, name: str, columns: Sequence[str]) -> "DataFrame":
        path = self.folder / f"{name}.csv"
        try:
            data = path.read_bytes() if path.exists() or self.info.summary else b""
            whole_rows = data[: data.rfind(b"\n") + 1]  # A killed run may end in half a row.
            return parse_table(whole_rows or records.to_csv([columns]), columns)
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{path} cannot be read ({error}): `carla-ssm analyze {self.folder}` remakes it") from None


def parse_table(data: bytes, columns: Sequence[str]) -> "DataFrame":
    import pandas

    kinds = dict.fromkeys(columns, "float64") | dict.fromkeys(_IDS, "int64") | dict.fromkeys(_OPTIONAL_IDS, "Int64")
    kinds |= dict.fromkeys(_WORDS, "str")
    missing = {name: ["", "nan"] for name in columns if name not in _WORDS}
    table = pandas.read_csv(io.BytesIO(data), dtype=kinds, keep_default_na=False, na_values=missing)
    for name in _ADDED_LATER:
        if name in columns and name not in table and "outcome" in columns:
            table[name] = "" if name in _WORDS else math.nan
    if lacking := [name for name in columns if name not in table]:
        raise ValueError(f"it has no column {lacking[0]}")
    for name in {"run", "detail", "name", "role", "ego_name", "other_name"}.intersection(columns):
        table[name] = table[name].str.removeprefix(records.TEXT_MARK)
    return table
