"""From one instant's samples to whole actors: kinds, sizes, centres, and the motion that the file lacks."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scene import KINDS, TYPICAL, Event
from carla_ssm.scene.actor import VEHICLE, WALKER
from carla_ssm.sources.estimation.estimator import Estimator, size_event, unknown_rows
from carla_ssm.sources.estimation.filters import MAX_CURVATURE
from carla_ssm.sources.estimation.sizing import LARGEST
from carla_ssm.sources.trajectories.bumpers import Bumpers
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.formats import DEFAULT_SMOOTHING
from carla_ssm.sources.trajectories.parked import Parked
from carla_ssm.sources.trajectories.samples import Samples

_CRAWL = 1.0  # m/s
_AXLE_TO_CENTRE = 0.3  # of a car's length
_SIZES = ("length", "width", "height", "mass")
_TYPE_ROW = np.dtype([("kind", "u1"), *((name, "f8") for name in _SIZES), ("known", "?")])

Rows = NDArray[np.void]


class States:
    """Its arrays are by index in the registry."""

    def __init__(self, contents: Contents, road: Road | None) -> None:
        self._format = contents.format
        self._road = road
        self._first_seen = contents.prescan.spans.first
        self._first_velocities = contents.oriented(contents.prescan.spans.first_velocity)
        self.estimator = Estimator(self._format.smoothing)
        self._bumpers = Bumpers(self._format.name == "ngsim")
        self._parked = Parked(contents)
        self.headings = np.full(len(contents.registry.entries), math.nan)  # of the last tick
        types = [self._format.actor_type(entry) for entry in contents.registry.entries]
        self.ids = np.array(contents.registry.ids())
        self.is_assumed = np.array([not self._format.knows_class(entry) for entry in contents.registry.entries])
        self.solid = np.array([actor_type is not None for actor_type in types])
        self.labels = contents.registry.labels(self.ids.tolist())
        filled = (actor_type or self._format.default for actor_type in types)
        self.types = np.array([(KINDS.index(actor_type.kind), *actor_type[1:]) for actor_type in filled], _TYPE_ROW)

    def placed(self, samples: Samples, time: float, events: list[Event]) -> Rows:
        """Rows with kinds, sizes and centres, but only the motion that the file gives."""
        actors = samples["actor"]
        rows = self._as_given(samples)
        is_new = samples["time"] == self._first_seen[actors]
        if is_new.any():
            events += [size_event(row, time) for row in rows[is_new & rows["size_estimated"]]]
            assumed = rows["id"][is_new & self.is_assumed[actors] & (rows["kind"] == VEHICLE)].tolist()
            events += [Event(time, "class_assumed", actor, detail="a car") for actor in assumed]
        if self._format.reference == "front":
            self._bumpers.centre(rows, self._first_velocities[actors])
            rows["slip"] = 0.0  # SUMO changes lanes in one step, and NGSIM's noise would read as skidding.
        else:
            events += self._parked.align(rows, samples)
        return rows

    def complete(self, rows: Rows, samples: Samples, time: float, events: list[Event]) -> None:
        """Derive the rest, in place."""
        actors = samples["actor"]
        age = samples["time"] - self._first_seen[actors]
        new = np.flatnonzero(age == 0)
        is_smoothed = np.isfinite(samples["yaw_rate"])
        if is_smoothed.any():
            rows[is_smoothed] = self._with_smooth_course(rows[is_smoothed], samples[is_smoothed])
        if self._road is None:
            _borrow_heights(rows)
        no_heading = np.isnan(rows["heading"]) & np.isnan(samples["vx"])
        motion = np.column_stack([samples["vx"], samples["vy"], np.full(len(samples), math.nan)])
        events += self.estimator.complete(rows, time, self.labels, self._road, motion)
        if len(new):
            rows[new] = _with_first_velocity(rows[new], self._first_velocities[actors[new]], no_heading[new])
        if self._format.smoothing > DEFAULT_SMOOTHING:  # The first few samples of a noisy track would read as a swerve.
            rows["steer"] *= np.minimum(age / self._format.smoothing, 1.0) ** 2
        if is_smoothed.any():
            rows["steer"][is_smoothed] = _steer(rows[is_smoothed], samples["yaw_rate"][is_smoothed])
        self.headings[actors] = rows["heading"]
        if self._format.reference == "rear-axle":
            _centre_from_rear_axle(rows)

    def _with_smooth_course(self, rows: Rows, samples: Samples) -> Rows:
        """The course is the smoothed velocity's. At a crawl that is mostly noise, so a vehicle keeps its heading."""
        velocity = samples["vx"] + 1j * samples["vy"]
        is_walker = rows["kind"] == WALKER
        crawls = (np.abs(velocity) < _CRAWL) & ~is_walker
        np.copyto(rows["heading"], self.headings[samples["actor"]], where=crawls & np.isnan(rows["heading"]))
        slip = np.angle(velocity * np.exp(-1j * rows["heading"]))
        slip = np.where(is_walker, slip, (slip + math.pi / 2) % math.pi - math.pi / 2)  # Reversing is no slip.
        np.copyto(rows["slip"], np.where(crawls, 0.0, np.nan_to_num(slip)), where=np.isnan(rows["slip"]))
        rows["accel"][is_walker] = 0.0
        return rows

    def _as_given(self, samples: Samples) -> Rows:
        rows = unknown_rows(len(samples))
        types = self._types_of(samples)
        rows["id"] = self.ids[samples["actor"]]
        rows["kind"] = types["kind"]
        for name in ("x", "y", "z", "heading", "accel"):
            rows[name] = samples[name]
        rows["speed"] = np.where(np.isnan(samples["vx"]), samples["speed"], math.nan)  # A velocity also tells reverse.
        for name in _SIZES:
            given = (samples[name] > 0) & (samples[name] < (math.inf if name == "mass" else LARGEST))
            rows[name] = np.where(given, samples[name], types[name])
            if name in ("length", "width"):
                rows["size_estimated"] |= ~given & ~types["known"]
        return rows

    def _types_of(self, samples: Samples) -> Rows:
        types = self.types.take(samples["actor"])
        if self._format.name == "ind" and not self._format.classes:  # Then only having no size marks a walker.
            types[samples["length"] == 0] = (WALKER, *TYPICAL["walker"], False)
        return types


def _steer(rows: Rows, yaw_rates: NDArray[np.float64]) -> NDArray[np.float64]:
    turns = (np.abs(rows["speed"]) >= _CRAWL) & (rows["kind"] != WALKER)
    curvature = np.divide(yaw_rates, rows["speed"], out=np.zeros(len(rows)), where=turns)
    return np.arctan(np.clip(curvature, -MAX_CURVATURE, MAX_CURVATURE) * rows["wheelbase"])  # type: ignore[no-any-return]


def _centre_from_rear_axle(rows: Rows) -> None:
    """The axle rolls along the heading, so in a bend the centre slips."""
    ahead = np.where(rows["kind"] == VEHICLE, _AXLE_TO_CENTRE * rows["length"], 0.0) * np.isfinite(rows["heading"])
    rows["x"] += ahead * np.cos(np.nan_to_num(rows["heading"]))
    rows["y"] += ahead * np.sin(np.nan_to_num(rows["heading"]))
    rows["slip"] += np.arctan(ahead * np.tan(rows["steer"]) / rows["wheelbase"])


def _borrow_heights(rows: Rows) -> None:
    """An actor with no height gets that of the nearest with one, since zero might put it on another level."""
    lacking = np.isnan(rows["z"])
    positions = rows["x"] + 1j * rows["y"]
    known = np.flatnonzero(~lacking & np.isfinite(positions))
    for row in np.flatnonzero(lacking) if len(known) else ():
        rows["z"][row] = rows["z"][known[np.argmin(np.abs(positions[known] - positions[row]))]]


def _with_first_velocity(rows: Rows, first_velocity: NDArray[np.complex128], no_heading: NDArray[np.bool_]) -> Rows:
    """The estimator needs two samples. In a file the second is at hand, so a newcomer need not be unknown at first."""
    np.copyto(rows["heading"], np.angle(first_velocity), where=no_heading & (np.abs(first_velocity) > 0))
    forward = np.cos(np.angle(first_velocity) - rows["heading"]) >= 0
    np.copyto(rows["speed"], np.where(forward, 1, -1) * np.abs(first_velocity), where=np.isnan(rows["speed"]))
    unsigned = ~forward & np.isclose(np.abs(first_velocity), rows["speed"], rtol=0.3) & (rows["kind"] != WALKER)
    rows["speed"][unsigned] *= -1
    walks = (rows["kind"] == WALKER) & (rows["speed"] > 0) & (np.abs(first_velocity) > 0)  # whichever way it faces
    rows["slip"][walks] = np.angle(first_velocity * np.exp(-1j * rows["heading"]))[walks]
    return rows
