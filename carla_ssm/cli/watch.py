"""What monitor, analyze and run have in common: the loop with a log, a HUD, progress and a closing summary."""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from carla_ssm.errors import InputError
from carla_ssm.loop import Controller, Loop, Observer, Source
from carla_ssm.progress import ProgressBar
from carla_ssm.report import words
from carla_ssm.report.terminal import run_summary
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.runlog import RunWriter
from carla_ssm.runlog.quality import quality_of
from carla_ssm.textfiles import one_line

if TYPE_CHECKING:
    from carla_ssm.testing import Judge

_MOST_NOTES = 8  # on the terminal; events.csv has them all


def watch(
    source: Source,
    monitor: Monitor,
    *,
    out: Path | None,
    tags: Mapping[str, object] | None = None,
    hud: bool = False,
    screenshot: Path | None = None,
    video: Path | None = None,
    view: str | None = None,
    size: str | None = None,
    controller: Controller | None = None,
    observers: Sequence[Observer] = (),
    seed: int | None = None,
    judge: "Judge | None" = None,
    junit: Path | None = None,
) -> Path:
    """Run to the end and return the run folder. A judge's verdict is stored and shown, and a failure exits with 1."""
    with ExitStack() as undo:
        undo.callback(source.close)
        writer = RunWriter(out, source=source.describe(), settings=monitor.settings, seed=seed, tags=tags)
        undo.callback(writer.discard)
        observers = [writer, *filter(None, [judge]), *observers, _Progress(source)]
        if hud or screenshot or video or view or size:
            from carla_ssm.hud import Hud

            window = hud or not (screenshot or video)  # --view or --size alone opens it too.
            display = Hud(source, monitor, window=window, screenshot=screenshot, video=video, view=view, size=size)
            observers.append(display)
        undo.pop_all()
    start = time.perf_counter()
    try:
        Loop(source, monitor, observers, controller).run()
    except InputError:
        if not writer.summary.ticks:
            writer.discard()
        raise
    finally:
        if writer.is_complete:
            _say("\n".join(run_summary(writer, source.describe())))
            if judge:
                _give_verdict(judge, writer, source, junit, time.perf_counter() - start)
    if judge and not judge.verdict:
        raise typer.Exit(1)
    return writer.folder


def judge_of(
    expect: Path | None, checks: Sequence[str] | None, junit: Path | None, *, live: bool = False, whole: bool = True
) -> "Judge | None":
    """For --expect, --check and --junit. A live run is judged by episode."""
    if not (expect or checks or junit):
        return None
    from carla_ssm.scenario import load_expectations
    from carla_ssm.scenario.format.expectations import Expectations
    from carla_ssm.testing.judge import EpisodeJudge, Judge
    from carla_ssm.testing.junit import begin_junit

    if junit:
        begin_junit(junit)
    expectations = load_expectations(expect) if expect else Expectations()
    return (EpisodeJudge if live else Judge)(expectations, whole=whole, checks=checks or ())


def _give_verdict(judge: "Judge", writer: RunWriter, source: Source, junit: Path | None, seconds: float) -> None:
    from carla_ssm.testing.junit import JunitCase, write_junit

    judge.check_folder(writer.folder)
    writer.store_verdict(judge.stored())
    parts = judge.parts()
    if len(parts) > 1:
        for name, verdict in parts:
            _say(f"{name}: {verdict}")
    _say(f"In all: {judge.verdict}" if len(parts) > 1 else str(judge.verdict))
    if junit:
        group = str(source.describe().get("path", "monitor"))
        folder = f"Run folder: {writer.folder}"
        cases = [
            JunitCase(group, name or group, verdict, folder, seconds=seconds / len(parts)) for name, verdict in parts
        ]
        write_junit(group, cases, junit)


def _say(text: str) -> None:
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "replace").decode(encoding))


class _Progress:
    """On standard error: the source's notes as they come, and how far the work is."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._bar = ProgressBar()
        self._notes = 0
        quality = quality_of(source.describe())
        self._in_summary = quality.notes if quality else []

    def observe(self, tick: Tick) -> None:
        for event in tick.events:
            if event.kind == "note" and tick.road and event.detail in tick.road.notes:
                continue  # Loading the map showed it.
            if event.kind in ("note", "bad_data", "missed_frames") and event.detail not in self._in_summary:
                self._note(f"{event.time:.2f} s: {one_line(event.detail) or event.kind.replace('_', ' ')}")
        if self._bar.is_due:
            self._bar.show(getattr(self._source, "progress", None), _status(tick))

    def close(self, ending: Ending) -> None:  # noqa: ARG002
        self._bar.close()

    def _note(self, text: str) -> None:
        self._notes += 1
        if self._notes <= _MOST_NOTES + 1:
            self._bar.say(text if self._notes <= _MOST_NOTES else "Further notes are in events.csv.")


def _status(tick: Tick) -> str:
    status = f"{tick.scene.time:.1f} s, {words.count(len(tick.scene), 'actor')}"
    if len(tick.risks) == 1:
        status += f", t_c* {words.seconds(tick.risks[0].t_c)}, alert {tick.risks[0].alert}"
    return status
