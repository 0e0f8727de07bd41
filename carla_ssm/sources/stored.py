"""A run folder as a source of scenes, to be assessed again."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.runlog import Run
from carla_ssm.runlog.info import RunInfo
from carla_ssm.scene import Command, Event, Frame, Label
from carla_ssm.sources.egos import Egos


class StoredSource:
    """The run's own map and egos hold unless others are given. What the loop finds anew is left out of its events."""

    def __init__(self, run: Run, road: Road | None = None, ego: str | None = None) -> None:
        self.run = run
        self._reader = run.scene_reader()
        self._other_road = road
        self._egos = None if ego is None else choose_egos(ego, run.labels())
        self.road = road or run.road
        self.command: Command | None = None  # as logged for the latest frame

    @property
    def progress(self) -> float:
        return self._reader.progress

    def describe(self) -> Mapping[str, Any]:
        return {"kind": "run", "path": str(self.run.folder), "source": self.run.info.source}

    def frames(self, start: float = -math.inf) -> Iterator[Frame]:
        flaw = _cut_short(self.run.info)
        for stored in self._reader.read(start):
            self.road = self._other_road or self.run.road_of(stored)
            self.command = stored.command
            frame = stored.frame
            egos = self._egos.select(frame.scene)[0] if self._egos else frame.egos
            events = [event for event in frame.events if not event.kind.startswith(("alert", "ran_"))]
            if flaw:
                events.append(Event(frame.scene.time, "bad_data", detail=flaw))
                flaw = ""
            yield Frame(frame.scene, egos, tuple(events))

    def apply(self, ego: int, command: Command | None) -> None:  # noqa: ARG002
        raise InputError("a stored run cannot be driven: run the controller in a scenario")

    def close(self) -> None:
        """The file is open only while its frames are read."""


def _cut_short(info: RunInfo) -> str:
    """How the run ended before its end, if it did. `drive` has no set end, and `monitor` may have none."""
    if info.ending is None:
        return "the run was killed or is still going: this is what it had written"
    is_open_ended = "driver" in info.source or (info.source.get("kind") == "live" and not info.source.get("until"))
    if info.ending.how == "completed" or (is_open_ended and info.ending.how in ("stopped", "interrupted")):
        return ""
    return f"the run was cut short ({info.ending.how}: {info.ending.detail})"


def choose_egos(choice: str | None, labels: Mapping[int, Label]) -> Egos:
    """Among actors that are all known beforehand. A name will do, and with no choice and no hero it is everyone."""
    egos = Egos(choice)
    if egos.among(labels):
        return egos
    named = [actor for actor, label in labels.items() if label.name.casefold() == str(choice).casefold()]
    if choice is not None and len(named) != 1:
        raise egos.refusal(labels)
    return Egos("all" if choice is None else named[0])
