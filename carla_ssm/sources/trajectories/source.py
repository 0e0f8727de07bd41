"""A trajectory file as a source of scenes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sources.stored import choose_egos
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.formats import Hints
from carla_ssm.sources.trajectories.gaps import Gaps
from carla_ssm.sources.trajectories.instants import instants
from carla_ssm.sources.trajectories.states import States


class TrajectorySource:
    """The scenes of a trajectory file.

    The file is read through once when the source is made, so that bad input is refused before anything is written.
    """

    def __init__(
        self, path: Path, road: Road | None = None, ego: str | None = None, hints: Hints | None = None
    ) -> None:
        self.road = road
        self.progress = 0.0
        self._path = path
        self._contents = Contents(path, hints or Hints(), road)
        self._states = States(self._contents, road)
        self._egos = choose_egos(ego, self._states.labels)

    def describe(self) -> Mapping[str, Any]:
        return {"kind": "trajectories", "format": self._contents.format.name, "path": str(self._path)}

    def frames(self) -> Iterator[Frame]:
        contents = self._contents
        states = self._states
        scene = Scene()
        last_seen = dict(zip(states.ids.tolist(), contents.prescan.spans.last.tolist(), strict=True))
        gaps = Gaps(last_seen, contents.prescan.step)
        for number, (time, frame, samples) in enumerate(instants(contents, states.ids, states.solid)):
            events = [] if number else self._opening_events(time)
            rows = gaps.bridge(scene, states.rows(samples, time, events), time, events)
            scene = Scene.from_rows(rows, time, number if frame is None else frame, states.labels)
            egos, notes = self._egos.select(scene)
            self.progress += len(samples) / contents.spool.count
            yield Frame(scene, egos, (*events, *notes))

    def apply(self, ego: int, command: Command | None) -> None:
        raise InputError("a trajectory file cannot be driven: run a controller in a scenario")

    def close(self) -> None:
        self._contents.spool.close()

    def _opening_events(self, time: float) -> list[Event]:
        notes = list(self._contents.notes)
        if not self.road:
            notes.append("there is no map, so road edges are left out")
        if self._contents.format.name == "sumo-fcd" and not self._states.types["known"].all():
            notes.append("some vehicle types are unknown and take SUMO's default size: give their file with --types")
        flaws = [Event(time, "bad_data", detail=flaw) for flaw in self._contents.flaws]
        return [Event(time, "note", detail=note) for note in notes] + flaws
