"""One actor over time: where it was, and where it would have gone had it not crashed."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.scene.actor import ACTOR, REST_SPEED, WALKER
from carla_ssm.scene.scene import Scene

Values = NDArray[np.float64]

_STEP = 0.05  # s between the samples of a motion that is carried on
_TREND = 0.3  # s before an impact, over which braking is measured
_LEAST_BRAKING = 0.5  # m/s². Less is noise
_HARDEST_BRAKING = 12.0  # m/s². More is the impact's work
_REPORT_LAG = 0.15  # s by which the report of a collision may follow its first effect
_MOST_TURN = math.pi / 2  # rad, after which a bend that is carried on goes straight


class ActorTrack:
    """An actor's rows in order of time, of which there is at least one. Beyond either end it stays as it is there."""

    def __init__(self, times: Values, rows: NDArray[np.void]) -> None:
        self.times = times
        self.rows = rows
        self._smooth = {name: rows[name].copy() for name in ("x", "y", "z", "speed")}
        self._smooth["heading"] = np.unwrap(rows["heading"])
        moves = np.abs(rows["speed"]) > REST_SPEED  # The jitter of one that stands is no distance.
        steps = np.hypot(np.diff(rows["x"]), np.diff(rows["y"])) * (moves[:-1] | moves[1:])
        self.distances: Values = np.concatenate([[0.0], steps.cumsum()])  # m along its path

    @classmethod
    def of(cls, scenes: Iterable[Scene], actor: int) -> "ActorTrack | None":
        """None if the actor can be read in none of the scenes."""
        holding = [scene for scene in scenes if actor in scene]
        rows = np.frombuffer(b"".join(scene.rows[scene.index(actor)].tobytes() for scene in holding), ACTOR)
        readable = is_readable(rows)
        return cls(np.array([scene.time for scene in holding])[readable], rows[readable]) if readable.any() else None

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    def at(self, times: ArrayLike) -> NDArray[np.void]:
        """A row for each time. The pose and the speed are interpolated, and the rest is the latest sample's."""
        times = np.atleast_1d(np.asarray(times, float))
        rows: NDArray[np.void] = self.rows.take(np.maximum(np.searchsorted(self.times, times + 1e-6) - 1, 0))
        for name, values in self._smooth.items():
            rows[name] = np.interp(times, self.times, values)
        rows["heading"] -= math.tau * np.round(rows["heading"] / math.tau)
        return rows

    def along(self, distances: ArrayLike) -> NDArray[np.void]:
        """A row for each distance [m] along its path, which goes straight on from its end."""
        distances = np.atleast_1d(np.asarray(distances, float))
        rows = self.at(np.interp(distances, self.distances, self.times))
        beyond = np.maximum(distances - self.distances[-1], 0.0)
        if beyond.any():
            rows["x"] += beyond * np.cos(rows["heading"])
            rows["y"] += beyond * np.sin(rows["heading"])
        return rows

    def distance_at(self, times: ArrayLike) -> Values:
        return np.asarray(np.interp(np.asarray(times, float), self.times, self.distances))

    def speed_at(self, times: ArrayLike) -> Values:
        return np.asarray(np.interp(np.asarray(times, float), self.times, self._smooth["speed"]))

    def between(self, start: float, end: float) -> "ActorTrack":
        """The samples in a stretch of time, or else the last one before it."""
        last = max(int(np.searchsorted(self.times, end + 1e-6)), 1)
        first = min(int(np.searchsorted(self.times, start - 1e-6)), last - 1)
        return ActorTrack(self.times[first:last], self.rows[first:last])

    def before(self, impact: float) -> "ActorTrack":
        """Up to the last sample that an impact at this time has not touched."""
        count = max(int(np.searchsorted(self.times, impact - 1e-6)), 1)
        times = self.times[:count]
        is_jolt = np.abs(np.diff(self.rows["speed"][:count])) > _HARDEST_BRAKING * np.diff(times)
        jolts = np.flatnonzero(is_jolt & (times[1:] >= impact - _REPORT_LAG))
        count = int(jolts[0]) + 1 if len(jolts) else count
        return ActorTrack(self.times[:count], self.rows[:count])

    def carried_on(self, until: float) -> "ActorTrack":
        """From its last sample it goes on as it was going: round the same bend, at the same speed or still braking."""
        last = self.rows[-1]
        elapsed = _STEP * np.arange(1, max(math.ceil((until - self.end) / _STEP), 1) + 1)
        speed = abs(float(last["speed"])) if abs(last["speed"]) > REST_SPEED else 0.0
        direction = math.copysign(1.0, last["speed"])
        braking = self._last_braking()
        moving = np.minimum(elapsed, speed / braking) if braking else elapsed
        travelled = direction * (speed * moving - braking * moving**2 / 2)
        curvature = 0.0 if last["kind"] == WALKER else np.nan_to_num(math.tan(last["steer"]) / last["wheelbase"])
        turned = np.clip(curvature * travelled, -_MOST_TURN, _MOST_TURN)
        courses = last["heading"] + np.nan_to_num(last["slip"]) + turned - np.diff(turned, prepend=0.0) / 2
        moved = (np.diff(travelled, prepend=0.0) * np.exp(1j * courses)).cumsum()
        rows = np.repeat(self.rows[-1:], len(elapsed))
        rows["x"] += moved.real
        rows["y"] += moved.imag
        rows["z"] += travelled * np.nan_to_num(last["grade"])
        rows["heading"] += turned
        rows["speed"] = direction * (speed - braking * moving)
        rows["accel"] = -direction * braking * (moving == elapsed)
        rows["steer"][np.abs(turned) == _MOST_TURN] = 0.0
        rows["has_torque"] = False
        return ActorTrack(np.concatenate([self.times, self.end + elapsed]), np.concatenate([self.rows, rows]))

    def begun_earlier(self, since: float) -> "ActorTrack":
        """It comes to its first sample as it was going there."""
        return self._backwards().carried_on(-since)._backwards() if since < self.start else self

    def _backwards(self) -> "ActorTrack":
        rows = self.rows[::-1].copy()
        rows["speed"] *= -1
        return ActorTrack(-self.times[::-1], rows)

    def _last_braking(self) -> float:
        since = max(self.end - _TREND, self.start)
        earlier, last = np.abs(self.speed_at([since, self.end]))
        braking = float(earlier - last) / (self.end - since) if since < self.end else 0.0
        return min(braking, _HARDEST_BRAKING) if braking > _LEAST_BRAKING else 0.0


def is_readable(rows: NDArray[np.void]) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(rows["x"] + rows["y"] + rows["heading"] + rows["speed"]))
