"""The ego's recorded driver, who goes on doing the same when a controller has changed where the ego is."""

import cmath
import math

import numpy as np

from carla_ssm.scene import REST_SPEED, Command
from carla_ssm.scene.track import ActorTrack
from carla_ssm.sim.builtin.plant import FULL_BRAKE

LOOK_AHEAD = 0.5  # s to the point of its path that it steers for
LEAST_LOOK_AHEAD = 3.0  # m
MOST_STEER = 0.7  # rad
UNDER_WAY = 0.5  # m/s
EASING = 2.0  # m/s², down to the recorded speed


class RecordedDriver:
    """It changes speed as it did at that time, and keeps to its path.

    Once it has been brought to rest, it waits until the recorded ego, too, sets off from rest.
    """

    def __init__(self, track: ActorTrack, start: float, dt: float) -> None:
        self.is_as_recorded = True
        self.is_steered = False  # Someone else has moved it off its path, or could have.
        self.distance = float(track.distance_at(start))  # m along its path
        self.aside = 0.0  # m from it
        self._track = track
        self._dt = dt
        self._is_waiting = False

    def lag(self, time: float) -> float:
        """How far [m] it is behind its recorded place."""
        return 0.0 if self.is_as_recorded else float(self._track.distance_at(time)) - self.distance

    def hand_over(self, acting: Command | None, time: float, has_physics: bool) -> None:
        """`acting` is what a controller or a person does in the step from this time."""
        if acting is None or acting == Command():
            return
        if self.is_as_recorded:
            self.distance = float(self._track.distance_at(time))
        self.is_as_recorded = False
        self.is_steered = self.is_steered or has_physics or acting.steer is not None

    def drive(self, control: np.void, ego: np.void, time: float) -> None:
        """Fill in a row of `CONTROL`."""
        speed, coming = self._track.speed_at([time, time + self._dt]).tolist()
        accel = (coming - speed) / self._dt
        control["reverse"] = coming < -REST_SPEED
        control["steer"] = ego["steer"]
        if not self.is_as_recorded:
            is_held_up = abs(speed) > UNDER_WAY and abs(ego["speed"]) <= REST_SPEED
            self._is_waiting = abs(speed) > REST_SPEED and (self._is_waiting or bool(is_held_up))
            if self._is_waiting or abs(coming) <= REST_SPEED or abs(ego["speed"]) > abs(speed):
                accel = self._easing(float(ego["speed"]), 0.0 if self._is_waiting else coming, accel)
        if self.is_steered:
            control["steer"] = self._pursue(ego)
            control["pivot"] = ego["wheelbase"] / 2
        control["accel"] = np.clip(accel, -FULL_BRAKE, FULL_BRAKE)

    def keep_to_path(self, before: np.void, after: np.void) -> None:
        """Put the plant's row on the path, as far on as the plant took it."""
        self.distance += math.hypot(after["x"] - before["x"], after["y"] - before["y"])
        place = self._track.along(self.distance)[0]
        for name in ("x", "y", "z", "heading", "slip", "steer"):
            after[name] = place[name]

    def locate(self, ego: np.void) -> None:
        """Follow an ego that is steered."""
        place = self._track.along(self.distance)[0]
        seen = _seen_from(place, ego) * math.copysign(1.0, place["speed"] + REST_SPEED)
        self.distance = max(self.distance + seen.real, 0.0)
        self.aside = abs(seen.imag)

    def _easing(self, speed: float, wanted: float, recorded: float) -> float:
        """The acceleration [m/s²] of an ego that is faster than it should be."""
        direction = math.copysign(1.0, speed)
        wanted = abs(wanted) if abs(wanted) > REST_SPEED else 0.0
        hardest = EASING + max(-direction * recorded, 0.0)
        return direction * max((wanted - abs(speed)) / self._dt, -hardest) if speed else 0.0

    def _pursue(self, ego: np.void) -> float:
        """The arc to a point of the path ahead, which is pure pursuit."""
        reach = max(LOOK_AHEAD * abs(float(ego["speed"])), LEAST_LOOK_AHEAD)
        target = _seen_from(ego, self._track.along(self.distance + reach)[0])
        curvature = 2 * target.imag / max(abs(target) ** 2, 1.0)
        return float(np.clip(math.atan(curvature * ego["wheelbase"]), -MOST_STEER, MOST_STEER))


def _seen_from(one: np.void, other: np.void) -> complex:
    """The other's centre [m], as ahead + i·left of the way that the one's moves."""
    return complex(other["x"] - one["x"], other["y"] - one["y"]) * cmath.rect(1.0, -one["heading"] - one["slip"])
