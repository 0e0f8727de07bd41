"""Those who followed the ego in the recording, and have to brake now that it is slower, as do those behind them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.recorded.plot import Plot
from carla_ssm.scene.actor import CYCLIST, VEHICLE

PLANNED_BRAKING = 5.0  # m/s², with which a follower means to be able to stop
HARDEST_BRAKING = 10.0  # m/s²
PICK_UP = 2.0  # m/s², back to the recorded speed
STANDING_GAP = 1.0  # m
LEAST_GAP = 0.3  # m, which it keeps however hard it has to brake
SAME_WAY = math.radians(60)
NOTICED = 0.05  # m behind its recording, from which a leader is braked for


class Leading(NamedTuple):
    """One who is not where it was."""

    row: np.void
    lag: float  # m behind its recorded place


class Followers:
    """Each keeps to its own path. The one who ran into the ego pays no more heed than it did."""

    def __init__(self, plot: Plot, dt: float) -> None:
        self._tracks = plot.tracks
        self._ego = plot.ego
        self._heedless = plot.crash and plot.crash.other
        self._dt = dt
        self._held: dict[int, float] = {}  # m along its path, of each who has been held back

    def hold_back(self, now: NDArray[np.void], coming: NDArray[np.void], time: float, ego: Leading) -> None:
        """Change the `coming` rows, which are as recorded one step after this time."""
        leaders = [ego] if ego.lag > NOTICED else []
        held = np.flatnonzero(np.isin(now["id"], list(self._held)))
        for row in now.take(held):
            actor = int(row["id"])
            leaders.append(Leading(row, float(self._tracks[actor].distance_at(time)) - self._held[actor]))
        ahead: dict[int, list[Leading]] = {index: [] for index in held.tolist()}
        for leader in leaders:
            for index in np.flatnonzero(_may_follow(now, leader.row) & (now["id"] != self._ego)).tolist():
                ahead.setdefault(index, []).append(leader)
        for index, own_leaders in ahead.items():
            self._drive(now[index], coming[index : index + 1], time, own_leaders)

    def _drive(self, row: np.void, coming: NDArray[np.void], time: float, leaders: list[Leading]) -> None:
        actor = int(row["id"])
        track = self._tracks[actor]
        recorded, next_recorded = track.distance_at([time, time + self._dt]).tolist()
        distance = self._held.get(actor, recorded)
        wanted = max(float(coming["speed"][0]), 0.0)
        limits = (self._limit(row, Leading(row, recorded - distance), distance, leader, time) for leader in leaders)
        limit = min(limits, default=math.inf)
        if actor not in self._held and limit >= wanted:
            return
        speed = min(wanted, limit, max(float(row["speed"]), 0.0) + PICK_UP * self._dt)
        self._held[actor] = min(distance + speed * self._dt, next_recorded)
        coming[:] = track.along(self._held[actor])
        coming["speed"] = speed
        coming["accel"] = (speed - row["speed"]) / self._dt
        coming["has_torque"] = False
        coming["throttle"] = coming["brake"] = math.nan

    def _limit(self, row: np.void, own: Leading, distance: float, leader: Leading, time: float) -> float:
        """The highest speed [m/s] from which it could still stop behind the leader."""
        gap = self._gap(row, distance, leader.row)
        if gap == math.inf:
            return math.inf
        ahead = max(float(leader.row["speed"]), 0.0)
        square = _safe_square(ahead, gap)
        if row["id"] == self._heedless and leader.row["id"] == self._ego:
            was = [max(float(self._tracks[actor].speed_at(time)), 0.0) for actor in (int(row["id"]), self._ego)]
            excess = was[0] ** 2 - _safe_square(was[1], gap + leader.lag - own.lag)
            return math.sqrt(max(square + max(excess, 0.0), 0.0))
        braked = max(math.sqrt(max(square, 0.0)), float(row["speed"]) - HARDEST_BRAKING * self._dt)
        return min(braked, max((gap - LEAST_GAP) / self._dt, 0.0) + max(ahead - HARDEST_BRAKING * self._dt, 0.0))

    def _gap(self, row: np.void, distance: float, leader: np.void) -> float:
        """Between bumpers [m], along its path; inf if the leader is not on it."""
        steps = np.arange(0.0, float(_sight(row["speed"], row["length"] + leader["length"])), 1.0)
        path = self._tracks[int(row["id"])].along(distance + steps)
        seen = (leader["x"] - path["x"] + 1j * (leader["y"] - path["y"])) * np.exp(-1j * path["heading"])
        nearest = int(np.abs(seen).argmin())
        is_in_line = abs(seen[nearest].imag) < (row["width"] + leader["width"]) / 2 and abs(seen[nearest].real) < 1
        if not is_in_line or math.cos(leader["heading"] - path["heading"][nearest]) < math.cos(SAME_WAY):
            return math.inf
        gap = float(steps[nearest] + seen[nearest].real - (row["length"] + leader["length"]) / 2)
        return gap if gap > -1 or row["id"] == self._heedless else math.inf  # One that is abreast does not follow.


def _safe_square(leader_speed: float, gap: float) -> float:
    return leader_speed**2 + 2 * PLANNED_BRAKING * (gap - STANDING_GAP)


def _sight(speed: NDArray[np.float64], lengths: NDArray[np.float64]) -> NDArray[np.float64]:
    """Between centres [m], beyond which a leader cannot matter."""
    return np.asarray(speed**2 / (2 * PLANNED_BRAKING) + lengths / 2 + 2 * STANDING_GAP + 2)


def _may_follow(rows: NDArray[np.void], leader: np.void) -> NDArray[np.bool_]:
    seen = (leader["x"] - rows["x"] + 1j * (leader["y"] - rows["y"])) * np.exp(-1j * rows["heading"])
    is_wheeled = (rows["kind"] == VEHICLE) | (rows["kind"] == CYCLIST)
    is_near = np.abs(seen) < _sight(rows["speed"], rows["length"] + leader["length"])
    return np.asarray(is_wheeled & is_near & (seen.real > 0) & (np.abs(rows["z"] - leader["z"]) < 2 * LEVEL_GAP))
