"""The one causal estimator: it derives what a source lacks from what the source has shown so far."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import ACTOR, KINDS, TYPICAL, Dynamics, Event, Label
from carla_ssm.scene.actor import WHEELBASE_SHARE
from carla_ssm.sources import tracking
from carla_ssm.sources.blueprints import size_of

if TYPE_CHECKING:
    from carla_ssm.road import Road

MEMORY = 2.0  # s for which an actor that drops out of sight keeps its history
LARGEST = 500.0  # m, more than any road user or wall

_FINDINGS = {
    tracking.UNREADABLE: "its position is not a number",
    tracking.TELEPORTED: "it was teleported; its history starts again",
    tracking.POSED: "it moves but reports no velocity, as when physics is off; its speed is taken from its positions",
    tracking.VELOCITY_LOST: "its velocity is not a number; its speed is taken from its positions",
}
_MASSES = np.array([TYPICAL[kind].mass for kind in KINDS])


def _unknown_row() -> NDArray[np.void]:
    row = np.zeros(1, ACTOR)
    for name in ACTOR.names or ():
        if ACTOR[name].kind == "f":
            row[name] = math.nan
    for name in ("wheel_radius", "drag_area", "rolling", "air_density"):
        row[name] = getattr(Dynamics(), name)
    return row


_UNKNOWN = _unknown_row()


def unknown_rows(count: int) -> NDArray[np.void]:
    """Rows of vehicles in which every measurement is nan, for a source to fill with what it has."""
    return np.repeat(_UNKNOWN, count)


class Estimator:
    """Give it each frame in order. It needs `id`, `x`, `y` and `kind`, and derives whatever else is nan.

    A speed that is not given stays nan, and so unknown, until the actor has been seen twice.
    `smoothing` [s] is the lag of acceleration and curvature; positions measured from video need about 0.3.
    """

    def __init__(self, smoothing: float = 0.1) -> None:
        self._smoothing = float(smoothing)
        self._tracks = np.zeros(0, tracking.TRACK)  # The actors of the last frame in its order, then the missing.
        self._ids = b""
        self._sized: set[int] = set()
        self.complete(unknown_rows(0), 0.0)  # Compiles now, rather than in a live tick.

    def complete(
        self,
        rows: NDArray[np.void],
        time: float,
        labels: Mapping[int, Label] | None = None,
        road: "Road | None" = None,
        motion: NDArray[np.float64] | None = None,
        taken: float | None = None,
    ) -> list[Event]:
        """Fill `rows` in place, and return what the log should say about them.

        `motion` is (actors, 3): velocity along x and y [m/s] and yaw rate [rad/s], nan where not measured.
        A label's name gives a size by blueprint. The road gives the grade, and z where that is nan.
        `taken` is when the positions were measured, if that was before `time`.
        """
        if motion is None:
            motion = np.full((len(rows), 3), math.nan)
        self._line_up(rows["id"], time)
        events = list(self._fill_sizes(rows, time, labels or {}))
        _default(rows["wheelbase"], WHEELBASE_SHARE * rows["length"])
        _default(rows["mass"], _MASSES[rows["kind"]])
        ungraded = np.isnan(rows["grade"])
        news = tracking.follow(rows, motion, self._tracks, float(time if taken is None else taken), self._smoothing)
        for index in news.nonzero()[0]:
            events.append(Event(time, "bad_data", int(rows["id"][index]), detail=_FINDINGS[news[index]]))
        if road is not None and len(rows):
            _put_on_road(rows, road, ungraded)
        _default(rows["z"], 0.0)
        return events

    def _line_up(self, ids: NDArray[np.int64], time: float) -> None:
        if ids.tobytes() == self._ids:
            return
        self._ids, old = ids.tobytes(), self._tracks
        places = {actor: place for place, actor in enumerate(old["id"].tolist())}
        found = np.array([places.pop(actor, -1) for actor in ids.tolist()], np.int64)
        missing = old[list(places.values())]
        tracks = np.zeros(len(ids), tracking.TRACK)
        tracks["id"], tracks["time"] = ids, math.nan
        tracks[found >= 0] = old[found[found >= 0]]
        self._tracks = np.concatenate([tracks, missing[missing["time"] > time - MEMORY]], dtype=tracking.TRACK)
        self._sized.intersection_update(self._tracks["id"].tolist())

    def _fill_sizes(self, rows: NDArray[np.void], time: float, labels: Mapping[int, Label]) -> Iterator[Event]:
        lacking = ~(_plausible(rows["length"]) & _plausible(rows["width"]))
        for index in (lacking | ~_plausible(rows["height"])).nonzero()[0]:
            row, actor = rows[index], int(rows["id"][index])
            size = size_of(labels.get(actor, Label()).name, KINDS[row["kind"]])
            for name, typical in zip(("length", "width", "height"), size, strict=True):
                row[name] = row[name] if 0 < row[name] < LARGEST else typical
            row["size_estimated"] |= lacking[index]
            if lacking[index] and actor not in self._sized:
                self._sized.add(actor)
                yield Event(time, "size_estimated", actor, detail=f"{row['length']:.2f} × {row['width']:.2f} m")


def _plausible(size: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (size > 0) & (size < LARGEST)


def _default(column: NDArray[np.float64], values: NDArray[np.float64] | float) -> None:
    np.copyto(column, values, where=np.isnan(column))


def _put_on_road(rows: NDArray[np.void], road: "Road", ungraded: NDArray[np.bool_]) -> None:
    asked = (ungraded | np.isnan(rows["z"])).nonzero()[0]
    x, y, z, heading = (rows[name][asked] for name in ("x", "y", "z", "heading"))
    height, grade = road.surface(x, y, z, heading)
    rows["z"][asked] = np.where(np.isnan(z), height, z)
    rows["grade"][asked] = np.where(ungraded[asked] & np.isfinite(grade), grade, rows["grade"][asked])
