"""Measured wheel torque, from 0.9.16's telemetry."""

import math
import statistics
from collections import deque
from typing import Any

import numpy as np

from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.estimation.filters import GRIP

MIN_SPEED = 1.0  # m/s. Below this the tyre forces do not add up
LAG = 0.1  # s, as for acceleration


class Telemetry:
    """One blocking call a tick, for one vehicle."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._available = True
        self._recent: deque[float] = deque(maxlen=3)
        self._torque = 0.0
        self._time = -math.inf
        self._actor = -1

    def measure(self, handle: Any, row: np.void, reported_speed: float, time: float) -> None:
        """Replace the row's estimated torque.

        With physics off the call may crash the server. Such an actor reports no speed, and so is never asked.
        """
        if not (self._available and row["has_torque"] and reported_speed > MIN_SPEED):
            return
        wheels = self._diagnostics.attempt(
            lambda: list(handle.get_telemetry_data().wheels), "there is no telemetry, so wheel torque is estimated"
        )
        self._available = wheels is not None
        torque = -sum(wheel.torque for wheel in wheels or ())  # Each is the road's reaction.
        if wheels and math.isfinite(torque):  # A dormant actor has no wheels.
            limit = GRIP * row["mass"] * row["wheel_radius"]
            row["torque"] = self._filter(handle.id, min(max(torque, -limit), limit), time)
            row["torque_estimated"] = False

    def _filter(self, actor: int, torque: float, time: float) -> float:
        """The torque has the same spikes as the acceleration, so it too gets a median of three and a lag."""
        step = time - self._time if actor == self._actor else math.inf
        if not 0 < step < 5 * LAG:
            self._recent.extend([torque] * 3)
            self._torque = torque
            step = 0.0
        self._recent.append(torque)
        self._torque += (statistics.median(self._recent) - self._torque) * (1 - math.exp(-step / LAG))
        self._time = time
        self._actor = actor
        return self._torque
