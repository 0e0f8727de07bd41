"""A trajectory file as a source of scenes."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.runlog.quality import DataQuality
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sources.egos import Egos
from carla_ssm.sources.stored import choose_egos
from carla_ssm.sources.trajectories.cleaning.filling import FILLED
from carla_ssm.sources.trajectories.cleaning.noise import NOISY
from carla_ssm.sources.trajectories.cleaning.overlaps import Overlaps
from carla_ssm.sources.trajectories.cleaning.stacks import Stacks
from carla_ssm.sources.trajectories.columns import listed
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.formats import Hints
from carla_ssm.sources.trajectories.gaps import Gaps
from carla_ssm.sources.trajectories.instants import Instant, instants
from carla_ssm.sources.trajectories.states import Rows, States

_STACKED = "actors that the file stacks on one spot, such as passengers, are left out while they are there, but for one"


class TrajectorySource:
    """The scenes of a trajectory file, given as a Path, or of a DataFrame.

    The file is read through once when the source is made, so that bad input is refused before anything is written.
    """

    def __init__(
        self, path: object, road: Road | None = None, ego: str | None = None, hints: Hints | None = None
    ) -> None:
        self.road = road
        self.progress = 0.0
        self._contents = Contents(path, hints or Hints(), road)
        self._states = States(self._contents, road)
        self._egos = choose_egos(ego, self._states.labels)
        self._is_chosen = _chosen(self._egos, self._states)
        self._stacks = Stacks(len(self._states.ids), is_sumo=self._contents.format.name == "sumo-fcd")
        self._overlaps = Overlaps()
        self._note_classes(self._contents.quality)

    def describe(self) -> Mapping[str, Any]:
        """Its `quality` is complete once the frames have been read."""
        quality = self._contents.quality
        return {
            "kind": "trajectories",
            "format": quality.format,
            "path": str(self._contents.path),
            "map": self.road and self.road.name,
            "measured": quality.format not in ("sumo-fcd", "esmini")
            and (quality.format != "csv" or quality.noise > NOISY),
            "quality": quality,
        }

    def frames(self) -> Iterator[Frame]:
        contents = self._contents
        states = self._states
        scene = Scene()
        last_seen = dict(zip(states.ids.tolist(), contents.prescan.spans.last.tolist(), strict=True))
        gaps = Gaps(last_seen, contents.prescan.step)
        for number, instant in enumerate(instants(contents, states.ids, states.solid)):
            time, frame, samples = instant
            events = [] if number else self._opening_events(time)
            rows = self._rows(instant, events)
            self._overlaps.add(rows)
            rows = gaps.bridge(scene, rows, states.ids[samples["actor"]].tolist(), time, events)
            scene = Scene.from_rows(rows, time, number if frame is None else frame, states.labels)
            egos, notes = self._egos.select(scene)
            self.progress += np.count_nonzero(samples["line"] != FILLED) / contents.spool.count
            yield Frame(scene, egos, (*events, *notes))
        self._finish_quality()

    def apply(self, ego: int, command: Command | None) -> None:  # noqa: ARG002
        raise InputError("a trajectory file cannot be driven: run a controller in a scenario")

    def close(self) -> None:
        self._contents.spool.close()

    def _rows(self, instant: Instant, events: list[Event]) -> Rows:
        time, _, samples = instant
        rows = self._states.placed(samples, time, events)
        had_stack = self._stacks.count > 0
        hidden = self._stacks.hidden(samples, rows, self._is_chosen, self._states.headings)
        if hidden.any():
            self._states.estimator.forget(rows["id"][hidden])
            rows = rows[~hidden]
            samples = samples[~hidden]
            if not had_stack:
                events.append(Event(time, "note", detail=_STACKED))
        self._states.complete(rows, samples, time, events)
        return rows

    def _finish_quality(self) -> None:
        quality = self._contents.quality
        quality.overlaps = self._overlaps.count()
        if self._stacks.count:
            quality.leave_out(f"{_STACKED}; the file has {self._stacks.count:,}")

    def _note_classes(self, quality: DataQuality) -> None:
        entries = self._contents.registry.entries
        unknown = Counter(
            "" if entry.type_name == entry.name else entry.type_name  # Columns of its own name an actor, not a class.
            for entry in itertools.compress(entries, self._states.is_assumed)
        )
        quality.taken_for_cars = unknown.total()
        if missing := unknown.pop("", 0):
            quality.notes.append(
                f"actors with no class are taken for cars; the file has {missing:,}. "
                "If a column holds the classes, name it with --column kind=NAME"
            )
        if unknown:
            names = listed(list(unknown))
            quality.notes.append(
                f"actors of an unknown class ({names}) are taken for cars; the file has {unknown.total():,}"
            )
        intangible = [entry.type_name for entry, solid in zip(entries, self._states.solid, strict=True) if not solid]
        if intangible:
            names = listed(sorted(set(intangible)))
            quality.leave_out(f"actors that cannot be hit ({names}) are left out; the file has {len(intangible):,}")

    def _opening_events(self, time: float) -> list[Event]:
        notes = self._contents.notes + self._contents.quality.notes
        if not self.road:
            notes.append("there is no map, so road edges are left out")
        if self._contents.format.name == "sumo-fcd" and not self._states.types["known"].all():
            notes.append("some vehicle types are unknown and take SUMO's default size: give their file with --types")
        flaws = [Event(time, "bad_data", detail=flaw) for flaw in self._contents.flaws]
        return [Event(time, "note", detail=note) for note in notes] + flaws


def _chosen(egos: Egos, states: States) -> NDArray[np.bool_]:
    """By index in the registry."""
    return np.array([egos.among({actor: label}) for actor, label in states.labels.items()])
