"""Writing a run folder, tick by tick, so that it can be read however the run ends."""

import heapq
import math
import platform
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from carla_ssm import __version__
from carla_ssm.errors import InputError
from carla_ssm.risk.conflicts.conflict import Conflict, severity
from carla_ssm.risk.conflicts.finder import ConflictFinder
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Road
from carla_ssm.road.store import encoded_blocks, text_digest
from carla_ssm.runlog import records
from carla_ssm.runlog.background import Background
from carla_ssm.runlog.folder import claim_folder, holding_interrupts, replace_file, replacing_file, reporting_failure
from carla_ssm.runlog.info import FILE_SOURCES, RunInfo
from carla_ssm.runlog.scenes import MapFile, Messages, SceneWriter
from carla_ssm.runlog.summary import Summary
from carla_ssm.runlog.tables import THREATS, TICKS, Batch, Rows
from carla_ssm.runlog.tags import as_tags
from carla_ssm.scene import KINDS, Event
from carla_ssm.scene.actor import OBSTACLE

_FLUSH_EVERY = 0.75  # s, simulated or real, whichever passes first
_MAX_BYTES = 128_000  # of scenes. It bounds what a flush adds to a live tick
_MAX_ROWS = 500  # of ticks.csv, likewise
_MAX_ROWS_OFFLINE = 4000  # Nobody waits for a file's ticks, and larger batches are quicker to lay out.
_MAX_BYTES_OFFLINE = 1_000_000
_FLUSH_EVERY_OFFLINE = 5.0  # s, simulated
_WORST_KEPT = 5


class RunWriter:
    """An observer of the loop that writes a run folder. It makes it at once, and never writes over an earlier run.

    With no `folder`, it makes a new one under `runs/`. `source` is the source's `describe()`, and `settings` are the
    monitor's. `tags` are your own words for the run, by which a report can group many.
    """

    def __init__(
        self,
        folder: str | Path | None,
        *,
        source: Mapping[str, Any],
        settings: Mapping[str, Any],
        seed: int | None = None,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        tags = as_tags(tags)
        self._batch = Batch()
        self._finder = ConflictFinder(settings.get("conflicts"), _is_measured(source))
        TICKS.format(self._batch.take()[0])  # The first call is slow, and no tick should wait for it.
        self.summary = Summary()
        self.worst: list[Conflict] = []  # the few worst conflicts, worst first
        self._files = ExitStack()
        self.folder = self._files.enter_context(closing(claim_folder(folder, _name(source)))).folder
        versions = {"carla_ssm": __version__, "python": platform.python_version(), "numpy": np.__version__}
        created = datetime.now().astimezone().isoformat(timespec="seconds")
        self._info = RunInfo(created=created, versions=versions, source=source, settings=settings, seed=seed, tags=tags)
        self._road: Road | None = None
        self._map: MapFile | None = None
        self._map_numbers: dict[str, int] = {}  # by digest
        self._listed: set[int] = set()
        self._egos: set[int] = set()
        self._kinds: dict[int, str] = {}  # of every road user
        self._new_events: list[Event] = []
        self._new_actors: list[list[records.Cell]] = []
        self._time = self._flushed_at = math.nan
        self._saved_at = -math.inf  # by the clock on the wall
        self._has_failed = False
        self._is_offline = source.get("kind") in FILE_SOURCES
        with reporting_failure(self.folder):
            self._open_files()

    @property
    def is_complete(self) -> bool:
        """Whether it was closed with everything written."""
        return self._info.summary is not None

    def observe(self, tick: Tick) -> None:
        if tick.road is not self._road:
            with self._writing():
                self._change_road(tick.road)
        self._add(tick)
        is_late = time.monotonic() - self._saved_at > _FLUSH_EVERY
        waits = is_late or not self._is_offline
        if is_late or self._is_batch_full():
            with self._writing():
                self._flush(waits)
                if is_late:
                    self._show_unfinished()
        elif self._scenes.waiting > (_MAX_BYTES_OFFLINE if self._is_offline else _MAX_BYTES):
            with self._writing():
                self._background.run(partial(self._scenes.write, self._scenes.take()), waits)

    def close(self, ending: Ending) -> None:
        if self._info.ending:
            return
        self._info.ending = ending
        if self._has_failed:  # The files are left as a killed run's, which is how they are then read.
            with suppress(OSError):
                self._files.close()
            with suppress(InputError):
                self._save_info()
            return
        with self._writing(), self._files:
            self._finder.close(ending)
            self._flush(waits=True)
            self._scenes.finish()
        self.summary.egos = len(self._egos)
        self.summary.unassessed.update(kind for actor, kind in self._kinds.items() if actor not in self._egos)
        self._info.summary = self.summary.stored()
        self._save_info()

    def store_verdict(self, verdict: Mapping[str, Any]) -> None:
        """Keep the judgement of the expectations in run.json, before or after `close`."""
        self._info.verdict = verdict
        self._save_info()

    def discard(self) -> None:
        """Empty the folder of a run that never began, so that the corrected command can use it."""
        self._info.summary = None
        with suppress(OSError):
            self._files.close()
            for name in ("scenes.mcap", "ticks.csv", "threats.csv", "events.csv", "actors.csv", "conflicts.csv"):
                (self.folder / name).unlink()
            (self.folder / "run.json").unlink()

    def _is_batch_full(self) -> bool:
        elapsed = self._time - self._flushed_at
        if self._is_offline:
            return self._batch.waiting >= _MAX_ROWS_OFFLINE or not 0 <= elapsed < _FLUSH_EVERY_OFFLINE
        return self._batch.waiting >= _MAX_ROWS or not 0 <= elapsed < _FLUSH_EVERY

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with holding_interrupts(), reporting_failure(self.folder):
            self._has_failed = True
            yield
            self._has_failed = False

    def _open_files(self) -> None:
        (self.folder / "run.json").write_bytes(self._info.to_json())
        self._ticks = self._open("ticks.csv", TICKS.names)
        self._threats = self._open("threats.csv", THREATS.names)
        self._events = self._open("events.csv", records.EVENTS)
        self._actors = self._open("actors.csv", records.ACTORS)
        self._conflicts = self._open("conflicts.csv", records.CONFLICTS)
        self._finished_end = self._conflicts.tell()
        self._scenes = SceneWriter(self._open("scenes.mcap", ()))
        self._background = self._files.enter_context(closing(Background()))  # Last, so that it ends before they close.

    def _open(self, name: str, columns: tuple[str, ...]) -> IO[bytes]:
        stream = self._files.enter_context((self.folder / name).open("xb"))
        stream.write(records.to_csv([columns] if columns else []))
        stream.flush()
        return stream

    def _save_info(self) -> None:
        with reporting_failure(self.folder):
            replace_file(self.folder / "run.json", self._info.to_json())

    def _change_road(self, road: Road | None) -> None:
        self._road = road
        self._map = None
        self._listed = set()
        if road is not None:
            count = len(self._map_numbers)
            self._map = MapFile(self._map_numbers.setdefault(text_digest(road.opendrive), count + 1), road.name)
            if self._map.number > count:
                with replacing_file(self.folder / self._map.file) as draft, draft.open("wb") as file:
                    file.writelines(encoded_blocks(road.opendrive))

    def _add(self, tick: Tick) -> None:
        """It touches no file, so Ctrl-C here can cost no more than this tick."""
        scene = tick.scene
        self._scenes.add(tick, self._map)
        self._batch.add(tick)
        self._finder.observe(tick)
        self.summary.ticks += 1
        self.summary.duration += scene.time - self._time if scene.time > self._time else 0.0
        self._time = scene.time
        # Alerts come last, so that their place does not depend on whether the other events are replayed.
        self._new_events += sorted(tick.events, key=lambda event: event.kind.startswith("alert"))
        if not self._listed.issuperset(scene.ids):
            newcomers = [actor for actor in scene.ids if actor not in self._listed]
            self._new_actors += records.actor_rows(scene, newcomers)
            self._listed.update(newcomers)
            self._count_actors(scene.rows[[scene.index(actor) for actor in newcomers]])

    def _count_actors(self, rows: Rows) -> None:
        self.summary.estimated_sizes += int(rows["size_estimated"].sum())
        self._kinds.update((actor, KINDS[kind]) for actor, kind in rows[["id", "kind"]].tolist() if kind != OBSTACLE)

    def _flush(self, waits: bool) -> None:
        ticks, threats = self._batch.take()
        conflicts = self._finder.take()
        events = records.to_csv(map(records.event_row, self._new_events))
        actors = records.to_csv(self._new_actors)
        write = partial(self._write, self._scenes.take(), ticks, threats, events, actors, conflicts)
        self._background.run(write, waits)
        self._sum_up(ticks, conflicts)
        self._new_events = []
        self._new_actors = []
        self._flushed_at = self._time

    def _write(
        self, scenes: Messages, ticks: Rows, threats: Rows, events: bytes, actors: bytes, conflicts: list[Conflict]
    ) -> None:
        self._scenes.write(scenes)
        self._ticks.write(TICKS.format(ticks))
        self._threats.write(THREATS.format(threats))
        self._events.write(events)
        self._actors.write(actors)
        if conflicts:
            self._finished_end = self._write_conflicts(conflicts)
        for stream in (self._ticks, self._threats, self._events, self._actors, self._conflicts):
            stream.flush()

    def _sum_up(self, ticks: Rows, conflicts: list[Conflict]) -> None:
        self.summary.add_rows(ticks, self._flushed_at)
        self._egos.update(ticks["ego"].tolist())
        self.summary.events.update(event.kind for event in self._new_events)
        self.summary.conflicts.update("ttc only" if each.is_ttc_only else each.outcome for each in conflicts)
        serious = [conflict for conflict in conflicts if not conflict.is_harmless]
        self.worst = heapq.nsmallest(_WORST_KEPT, self.worst + serious, key=severity)

    def _show_unfinished(self) -> None:
        """Conflicts still going on stand at the end of the file until the next write, in case the run is killed."""
        self._write_conflicts(self._finder.unfinished())
        self._conflicts.flush()
        self._saved_at = time.monotonic()

    def _write_conflicts(self, conflicts: list[Conflict]) -> int:
        text = records.to_csv(map(records.conflict_row, conflicts))
        if self._conflicts.tell() > self._finished_end:
            self._conflicts.seek(self._finished_end)
            self._conflicts.truncate()
        self._conflicts.write(text)
        return self._conflicts.tell()


def _name(source: Mapping[str, Any]) -> str:
    name = source.get("name") or source.get("scenario") or Path(str(source.get("path", ""))).stem
    return str(name or source.get("kind", ""))


def _is_measured(source: Mapping[str, Any]) -> bool:
    """A stored run names the source that it came from."""
    origin = source.get("source")
    return _is_measured(origin) if isinstance(origin, Mapping) else bool(source.get("measured"))
