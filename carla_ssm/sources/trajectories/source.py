"""A trajectory file as a source of scenes."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, KINDS, Command, Event, Frame, Scene
from carla_ssm.sources.egos import Egos
from carla_ssm.sources.estimator import Estimator, unknown_rows
from carla_ssm.sources.sizing import LARGEST
from carla_ssm.sources.stored import choose_egos
from carla_ssm.sources.trajectories.bumpers import Bumpers
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.formats import EXACT, Hints
from carla_ssm.sources.trajectories.instants import Instant, instants
from carla_ssm.sources.trajectories.roster import Body

_BODY = np.dtype([("kind", "u1"), *((name, "f8") for name in Body._fields[1:5]), ("known", "?")])
_COPIED = ("x", "y", "z", "heading", "accel", "length", "width", "height", "mass")
_LONGEST_GAP = 1.0  # s for which an actor that misses samples is carried on, or two steps if that is longer

Rows = NDArray[np.void]


class TrajectorySource:
    """It reads the file through once when made, so that bad input is refused before anything is written."""

    def __init__(
        self, path: Path, road: Road | None = None, ego: str | None = None, hints: Hints | None = None
    ) -> None:
        self.road, self.progress, self._path = road, 0.0, path
        self._contents = contents = Contents(path, hints or Hints(), road)
        ids, bodies = contents.roster.ids(), [contents.format.body(entry) for entry in contents.roster.entries]
        self._ids, self._solid = np.array(ids), np.array([body is not None for body in bodies])
        self._bodies = np.array(
            [(KINDS.index(body.kind), *body[1:]) for body in [b or contents.format.default for b in bodies]], _BODY
        )
        self._labels = contents.roster.labels(ids)
        self._last_seen = dict(zip(ids, contents.survey.last_seen.tolist(), strict=True))
        self._egos: Egos = choose_egos(ego, self._labels)
        self._estimator, self._bumpers = Estimator(contents.format.smoothing), Bumpers(contents.format.name == "ngsim")
        self._first_seen = np.full(len(ids), math.nan)  # s
        self._sampled_at: dict[int, float] = {}  # for those that are being carried on
        self._step = contents.survey.step

    def describe(self) -> Mapping[str, Any]:
        return {"kind": "trajectories", "format": self._contents.format.name, "path": str(self._path)}

    def frames(self) -> Iterator[Frame]:
        stream = instants(self._contents, self._ids, self._solid)
        scene, done = None, 0
        for number, (instant, following) in enumerate(itertools.pairwise(itertools.chain(stream, [None]))):
            assert instant is not None
            events = [] if scene else self._opening_events(instant.time)
            rows = self._carry_on(scene, self._rows(instant, following, events), instant.time)
            scene = Scene.from_rows(
                rows, instant.time, number if instant.frame is None else instant.frame, self._labels
            )
            egos, notes = self._egos.select(scene)
            done += len(instant.samples)
            self.progress = done / self._contents.spool.count
            yield Frame(scene, egos, (*events, *notes))

    def apply(self, ego: int, command: Command | None) -> None:
        raise InputError("a trajectory file cannot be driven: run a controller in a scenario")

    def close(self) -> None:
        self._contents.spool.close()

    def _opening_events(self, time: float) -> list[Event]:
        notes = self._contents.notes + ([] if self.road else ["there is no map, so road edges are left out"])
        if self._contents.format.name == "sumo-fcd" and not self._bodies["known"].all():
            notes.append("some vehicle types are unknown and take SUMO's default size: give their file with --types")
        flaws = [Event(time, "bad_data", detail=flaw) for flaw in self._contents.flaws]
        return [Event(time, "note", detail=note) for note in notes] + flaws

    def _rows(self, instant: Instant, following: Instant | None, events: list[Event]) -> Rows:
        samples, time = instant.samples, instant.time
        rows, motion = unknown_rows(len(samples)), np.full((len(samples), 3), math.nan)
        rows["id"], motion[:, 0], motion[:, 1] = self._ids[samples["actor"]], samples["vx"], samples["vy"]
        for name in _COPIED:
            rows[name] = samples[name]
        rows["speed"] = np.where(np.isnan(samples["vx"]), samples["speed"], math.nan)  # A velocity also tells reverse.
        newcomers = np.flatnonzero(np.isnan(self._first_seen[samples["actor"]]))
        self._first_seen[samples["actor"][newcomers]] = time
        self._fill_bodies(rows, self._bodies.take(samples["actor"]))
        events += [_size_event(time, row) for row in rows[newcomers] if row["size_estimated"]]
        outset = _outset(instant, following, newcomers)
        if self._contents.format.reference == "front":
            self._bumpers.centre(rows, outset)
            rows["slip"] = 0.0  # SUMO changes lanes in one step, and NGSIM's noise would read as skidding.
        aimless = np.isnan(rows["heading"]) & np.isnan(samples["vx"])
        events += self._estimator.complete(rows, time, self._labels, self.road, motion)
        if len(newcomers):
            _set_out(rows, outset, aimless)
        if (smoothing := self._contents.format.smoothing) > EXACT:
            # The first few noisy samples of a track would read as a swerve.
            rows["steer"] *= np.minimum((time - self._first_seen[samples["actor"]]) / smoothing, 1.0) ** 2
        return rows

    def _fill_bodies(self, rows: Rows, bodies: Rows) -> None:
        rows["kind"] = bodies["kind"]
        if self._contents.format.name == "ind" and not self._contents.format.classes:
            sizeless = rows["length"] == 0  # Without its tracksMeta file, that alone marks walkers and cyclists.
            rows["kind"][sizeless] = KINDS.index("walker")
            rows["length"][sizeless], rows["width"][sizeless], rows["size_estimated"] = 0.5, 0.5, sizeless
        for name in ("length", "width", "height", "mass"):
            lacking = ~((rows[name] > 0) & (rows[name] < (math.inf if name == "mass" else LARGEST)))
            np.copyto(rows[name], bodies[name], where=lacking)
            if name in ("length", "width"):
                rows["size_estimated"] |= lacking & ~bodies["known"]

    def _carry_on(self, before: Scene | None, rows: Rows, time: float) -> Rows:
        """Add those who have no sample now but will have one later, where their last motion takes them."""
        if before is None:
            return rows
        since, longest = self._sampled_at, max(_LONGEST_GAP, 2 * self._step)
        missing = [actor for actor in set(before.ids).difference(rows["id"].tolist()) if self._last_seen[actor] > time]
        self._sampled_at = {
            actor: last for actor in missing if time - (last := since.get(actor, before.time)) <= longest
        }
        if not self._sampled_at:
            return rows
        carried = before.rows.take([before.index(actor) for actor in self._sampled_at])
        way, course = np.nan_to_num(carried["speed"]) * (time - before.time), carried["heading"] + carried["slip"]
        carried["x"] += way * np.cos(course)
        carried["y"] += way * np.sin(course)
        rows = np.concatenate([rows, carried], dtype=ACTOR)
        return rows.take(np.argsort(rows["id"]))


def _size_event(time: float, row: np.void) -> Event:
    return Event(time, "size_estimated", int(row["id"]), detail=f"{row['length']:.2f} × {row['width']:.2f} m")


def _outset(instant: Instant, following: Instant | None, newcomers: NDArray[np.int64]) -> NDArray[np.complex128]:
    """Each newcomer's velocity, as x + iy, up to the next instant; nan for the others."""
    velocities = np.full(len(instant.samples), complex(math.nan))
    if following is not None and len(newcomers):
        now, then = instant.samples[newcomers], following.samples
        _, here, there = np.intersect1d(now["actor"], then["actor"], return_indices=True)
        way = then["x"][there] - now["x"][here] + 1j * (then["y"][there] - now["y"][here])
        velocities[newcomers[here]] = way / (following.time - instant.time)
    return velocities


def _set_out(rows: Rows, outset: NDArray[np.complex128], aimless: NDArray[np.bool_]) -> None:
    """The estimator needs two samples. In a file the second is at hand, so a newcomer need not be unknown at first."""
    np.copyto(rows["heading"], np.angle(outset), where=aimless & (np.abs(outset) > 0))
    forward = np.cos(np.angle(outset) - rows["heading"]) >= 0
    np.copyto(rows["speed"], np.where(forward, 1, -1) * np.abs(outset), where=np.isnan(rows["speed"]))
