"""A stretch of a run folder, a recorder file or a table, read into a track for each actor."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.analysis.job import stamp
from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, Event, Frame, Label, Scene
from carla_ssm.scene.track import ActorTrack, Values, is_readable
from carla_ssm.sources.clock import RunClock, has_restarted
from carla_ssm.sources.files import open_file
from carla_ssm.sources.stored import StoredSource

if TYPE_CHECKING:
    from carla_ssm.sources.files import FileSource

MOST_ROWS = 3_000_000  # actors times frames, which is about a gigabyte
SLACK = 1e-6  # s
_SETTLING = 3  # samples that it takes to tell an actor's motion again, as after a teleport
_LONGEST_STEP = 0.5  # s between two samples that is no gap, unless the source's own step is longer


class Unplayable(InputError):
    """The stretch that was asked for cannot be played."""


class NoEgo(Unplayable):
    pass


@dataclass
class Clip:
    """It is shared, so nothing may change it once it is read."""

    about: Mapping[str, Any] = field(default_factory=dict)  # the source's `describe()`
    road: Road | None = None
    times: Values = field(default_factory=lambda: np.zeros(0))
    backdrops: list[Scene] = field(default_factory=list)  # each frame's scene without its actors: its lights, say
    egos: list[tuple[int, ...]] = field(default_factory=list)  # each frame's
    labels: dict[int, Label] = field(default_factory=dict)
    tracks: dict[int, ActorTrack] = field(default_factory=dict)
    gaps: dict[int, list[tuple[float, float]]] = field(default_factory=dict)  # the readable samples around each
    collisions: list[Event] = field(default_factory=list)  # that the source reports

    def carla_map(self) -> Road | str:
        """The town that it was recorded in, or else its road."""
        about = self.about
        while isinstance(about.get("source"), Mapping):  # A stored run names the source that it came from.
            about = about["source"]
        town = self.road.name if self.road else str(about.get("map")).rpartition("/")[2]
        if re.fullmatch(r"Town\d\d\w*", town):
            return town
        if self.road is None:
            raise Unplayable("the recording has no map, and CARLA needs one to stand on: give --map")
        return self.road

    def backdrop(self, time: float) -> Scene:
        return self.backdrops[max(int(self.times.searchsorted(time + SLACK)) - 1, 0)]


def read_clip(path: Path, map: str | None, start: float, end: float) -> Clip:
    """It ends early where the source changes its world."""
    return _read_clip(path, map, start, end, stamp(path / "scenes.mcap" if path.is_dir() else path))


@lru_cache(maxsize=2)
def _read_clip(path: Path, map: str | None, start: float, end: float, _version: str) -> Clip:
    """The cases of a family share their clip."""
    clip = Clip()
    rows = bytearray()
    counts: list[int] = []
    with closing(open_file(path, map, None, {})) as source:
        for frame in _frames(source, start, end):
            scene = frame.scene
            if counts and (source.road is not clip.road or has_restarted(frame.events)):
                break
            clip.road = source.road
            clip.backdrops.append(scene.replace(rows=scene.rows[:0].copy()))
            clip.egos.append(frame.egos)
            clip.labels.update((actor, scene.label(actor)) for actor in scene.ids if actor not in clip.labels)
            clip.collisions += [event for event in frame.events if event.kind == "collision"]
            counts.append(len(scene))
            rows += scene.rows.tobytes()
            if len(rows) > MOST_ROWS * ACTOR.itemsize:
                raise Unplayable(f"{path} is too long to play at once: give --from and --to, to {scene.time:.0f} s")
        clip.about = source.describe()
    if len(counts) < 2:
        where = "" if (start, end) == (-math.inf, math.inf) else " in the stretch that was asked for"
        raise Unplayable(f"{path} is too short to play: it has {'one frame' if counts else 'no frames'}{where}")
    clip.times = np.array([scene.time for scene in clip.backdrops])
    _add_tracks(clip, np.frombuffer(rows, ACTOR), np.repeat(clip.times, counts))
    return clip


def _frames(source: "FileSource", start: float, end: float) -> Iterator[Frame]:
    """Up to the first that is not before the end."""
    clock = RunClock()
    for frame in map(clock.carried_on, source.frames(start) if isinstance(source, StoredSource) else source.frames()):
        if frame.scene.time >= start - SLACK:
            yield frame
        if frame.scene.time >= end - SLACK:
            return


def _add_tracks(clip: Clip, rows: NDArray[np.void], times: Values) -> None:
    order = np.argsort(rows["id"], kind="stable")
    ids, firsts = np.unique(rows["id"][order], return_index=True)
    longest = max(_LONGEST_STEP, 2.5 * float(np.median(np.diff(clip.times))))
    for actor, own in zip(ids.tolist(), np.split(order, firsts[1:]), strict=False):
        samples = _completed(rows.take(own))
        kept = np.flatnonzero(is_readable(samples))
        clip.gaps[actor] = _gaps(times[own], kept, longest)
        if len(kept):
            clip.tracks[actor] = ActorTrack(times[own][kept], samples.take(kept))


def _gaps(times: Values, readable: NDArray[np.intp], longest: float) -> list[tuple[float, float]]:
    """`readable` are indices into the times. A run of others at either end is a gap too."""
    edges = np.concatenate([[-1], readable, [len(times)]])
    around = times[np.clip(edges, 0, len(times) - 1)].tolist()
    breaks = np.flatnonzero((np.diff(around) > longest) | (np.diff(edges) > _SETTLING + 1))
    return [(around[each], around[each + 1]) for each in breaks]


def _completed(samples: NDArray[np.void]) -> NDArray[np.void]:
    """An actor's motion is unknown on its first samples. With hindsight, it is what the next ones show."""
    first = int(np.argmax(np.isfinite(samples["speed"])))
    samples["speed"][:first] = samples["speed"][first]
    for name in ("accel", "steer", "slip", "grade", "z"):
        samples[name] = np.nan_to_num(samples[name])
    return samples
