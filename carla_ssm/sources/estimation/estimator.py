"""The one causal estimator: it derives what a source lacks from what the source has shown so far."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.motion.forecast.ground import network_of
from carla_ssm.road import Road
from carla_ssm.road.lookup import best_nearby, nearest_surface
from carla_ssm.road.tables import Network
from carla_ssm.scene import ACTOR, KINDS, TYPICAL, Dynamics, Event, Label
from carla_ssm.sources.carla.blueprints import size_of
from carla_ssm.sources.estimation import tracking
from carla_ssm.sources.estimation.filters import FILTER_STATE
from carla_ssm.sources.estimation.sizing import fill_sizes

TRACK_TIMEOUT = 2.0  # s for which an actor that drops out of sight keeps its history

_STATUS_DETAILS = {
    tracking.UNREADABLE: "its position is not a number",
    tracking.TELEPORTED: "it was teleported; its history starts again",
    tracking.POSED: "it moves but reports no velocity, as when physics is off; its speed is taken from its positions",
    tracking.VELOCITY_LOST: "its velocity is not a number; its speed is taken from its positions",
}


def _unknown_row() -> NDArray[np.void]:
    row = np.zeros(1, ACTOR)
    for name in ACTOR.names or ():
        if ACTOR[name].kind == "f":
            row[name] = math.nan
    for name in ("wheel_radius", "drag_area", "rolling", "air_density"):
        row[name] = getattr(Dynamics(), name)
    return row


_UNKNOWN = _unknown_row()
_UNSEEN = np.zeros(1, FILTER_STATE)
_UNSEEN["time"] = math.nan
_UNSEEN["level"] = math.nan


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
        self._tracks = np.zeros(0, FILTER_STATE)  # The actors of the last frame in its order, then the missing.
        self._ids = b""
        self.complete(unknown_rows(0), 0.0)  # Compiles now, rather than in a live tick.

    def complete(
        self,
        rows: NDArray[np.void],
        time: float,
        labels: Mapping[int, Label] | None = None,
        road: Road | None = None,
        motion: NDArray[np.float64] | None = None,
        late: float = 0.0,
    ) -> list[Event]:
        """Fill `rows` in place, and return what the log should say about them.

        `motion` is (actors, 3): velocity along x and y [m/s] and yaw rate [rad/s], nan where not measured.
        A label's name gives a size by blueprint. The road gives the grade, and z where that is nan.
        `late` [s] is how long before `time` the positions were taken, for all but walkers.
        """
        if motion is None:
            motion = np.full((len(rows), 3), math.nan)
        self._match_tracks(rows, time, labels or {})
        ungraded = np.isnan(rows["grade"])
        newly_estimated = np.zeros(len(rows), bool)
        changed = np.zeros(len(rows), np.int64)
        fill_sizes(rows, self._tracks, newly_estimated)
        tracking.track_actors(rows, motion, self._tracks, float(time), float(late), self._smoothing, changed)
        events = [size_event(rows[index], time) for index in newly_estimated.nonzero()[0]]
        for index in changed.nonzero()[0]:
            events.append(Event(time, "bad_data", int(rows["id"][index]), detail=_STATUS_DETAILS[changed[index]]))
        _put_on_road(rows, self._tracks, network_of(road), ungraded)
        return events

    def forget(self, ids: NDArray[np.int64]) -> None:
        """Start these actors' histories again when they are next seen."""
        self._tracks["time"][np.isin(self._tracks["id"], ids)] = math.nan

    def _match_tracks(self, rows: NDArray[np.void], time: float, labels: Mapping[int, Label]) -> None:
        ids = rows["id"]
        if ids.tobytes() == self._ids:
            return
        self._ids = ids.tobytes()
        old = self._tracks
        indices = {actor: index for index, actor in enumerate(old["id"].tolist())}
        found = np.array([indices.pop(actor, -1) for actor in ids.tolist()], np.int64)
        missing = [index for index in indices.values() if old["time"][index] > time - TRACK_TIMEOUT]
        self._tracks = np.concatenate([old, _UNSEEN], dtype=FILTER_STATE).take([*found, *missing])
        for index in (found < 0).nonzero()[0]:
            actor = int(ids[index])
            kind = KINDS[rows["kind"][index]]
            self._tracks["id"][index] = actor
            self._tracks["typical"][index] = (*size_of(labels.get(actor, Label()).name, kind), TYPICAL[kind].mass)


def size_event(row: np.void, time: float) -> Event:
    return Event(time, "size_estimated", int(row["id"]), detail=f"{row['length']:.2f} × {row['width']:.2f} m")


@kernel
def _put_on_road(rows: Rows, tracks: Rows, network: Network, ungraded: NDArray[np.bool_]) -> None:
    """Only where something is missing: far from any road the answer is slow, and a source can spare its props that."""
    for index in range(len(rows)):
        actor = rows[index]
        height = math.nan
        grade = math.nan
        if len(network.lanes) and (ungraded[index] or math.isnan(actor.z)):
            near = _likely_level(network, actor, tracks[index].level) if math.isnan(actor.z) else actor.z
            height, grade = nearest_surface(network, actor.x, actor.y, near, actor.heading)
            tracks[index].level = height
        if math.isnan(actor.z):
            actor.z = 0.0 if math.isnan(height) else height
        if ungraded[index] and math.isfinite(grade):
            actor.grade = grade


@inlined
def _likely_level(network: Network, actor: Record, last: float) -> float:
    """Where roads cross, an actor stays on its level, and starts on the lane that it points along."""
    if math.isfinite(last) or not math.isfinite(actor.x + actor.y):
        return last
    seed, _ = best_nearby(network, actor.x, actor.y, math.nan, actor.heading, -1)
    return float(network.waypoints[seed].z) if seed >= 0 else math.nan
