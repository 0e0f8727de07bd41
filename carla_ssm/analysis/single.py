"""Analysing one input, with the monitor that suits it."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from carla_ssm.analysis.read_ahead import ReadAhead
from carla_ssm.errors import InputError
from carla_ssm.loop import Loop, Observer, Source
from carla_ssm.plugins import load_class
from carla_ssm.risk.monitor import Monitor
from carla_ssm.road import Road
from carla_ssm.runlog import RunWriter
from carla_ssm.runlog.settings import own_objects, restore_monitor
from carla_ssm.sources.files import open_file
from carla_ssm.sources.stored import StoredSource


class RunJudge(Observer, Protocol):
    """What is needed of the test bench's judge."""

    def check_folder(self, folder: Path) -> None: ...

    def stored(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Analysis:
    """How inputs are analysed. It can be sent to a worker."""

    map: str | Road | None = None  # a file, a shipped name or a folder of maps
    ego: str | None = None
    hints: Mapping[str, Any] = field(default_factory=dict)  # fields of `trajectories.Hints`
    settings: Mapping[str, Any] = field(default_factory=dict)  # the Monitor's; a model may be FILE.py:CLASS
    judge: Callable[[], RunJudge] | None = None
    judge_key: str = ""  # anything that changes when what the judge asks for does

    @property
    def runs_own_code(self) -> bool:
        """Whether a model or a check of the user's may take part."""
        return self.judge is not None or ":" in str(self.settings.get("model"))

    def open(self, data: object) -> tuple[Source, Monitor]:
        """`data` is a Path or a DataFrame."""
        settings = self.loaded_settings()
        source = open_file(data, self.map, self.ego, self.hints)
        with ExitStack() as undo:
            undo.callback(source.close)
            monitor = _monitor_for(source, settings)
            undo.pop_all()
        return source, monitor

    def loaded_settings(self) -> dict[str, Any]:
        model = self.settings.get("model")
        if isinstance(model, str) and ":" in model:
            return {**self.settings, "model": load_class(model)()}
        return dict(self.settings)

    def write(
        self, data: object, folder: Path, tags: Mapping[str, object], path: str | None = None, is_alone: bool = False
    ) -> None:
        """Make a run folder, and print nothing.

        `path` is the input's own, if `data` is a copy. An input that is not one of many may take a second core.
        """
        judge = self.judge() if self.judge else None
        source, monitor = self.open(data)
        with ExitStack() as undo:
            undo.callback(source.close)
            about = {**source.describe(), "path": path} if path else source.describe()
            writer = RunWriter(folder, source=about, settings=monitor.settings, tags=inherited_tags(source, tags))
            undo.pop_all()
        if is_alone:
            source = ReadAhead(source, monitor)
        if Loop(source, monitor, [writer, judge] if judge else [writer]).run().how == "interrupted":
            raise KeyboardInterrupt
        if judge:
            judge.check_folder(writer.folder)
            writer.store_verdict(judge.stored())


def inherited_tags(source: Source, tags: Mapping[str, object]) -> Mapping[str, object]:
    """A stored run keeps its own, but for those given."""
    return {**source.run.info.tags, **tags} if isinstance(source, StoredSource) else tags


def _monitor_for(source: Source, settings: Mapping[str, Any]) -> Monitor:
    """A stored run's own, or else the default, with the settings that the user gave."""
    if not isinstance(source, StoredSource):
        return Monitor(road=source.road, **settings)
    for name in own_objects(source.run):
        if name not in settings:
            cure = "assess its frames() in Python" if name == "clearance" else f"name it, or another, with --{name}"
            own = f"a {name} of the user's own ({source.run.info.settings[name]!r})"
            raise InputError(f"{source.run.folder} was made with {own}, and no code is loaded from a run: {cure}")
    return restore_monitor(source.run, source.road, **settings)
