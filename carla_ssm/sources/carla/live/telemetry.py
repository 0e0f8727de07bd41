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
BIAS_LAG = 1.0  # s
MAX_BIAS = 0.25  # m/s² by which the torque may, over that time, differ from the one that explains the motion


class Telemetry:
    """One blocking call a tick, for one vehicle.

    It gives the torque of the tick's last substep. Below about 30 km/h that swings from one substep to the next, so it
    alternates between ticks, or is always off to one side if a tick has an even number of substeps.
    """

    def __init__(self, diagnostics: Diagnostics, max_bias: float = MAX_BIAS) -> None:
        self._max_bias = max_bias
        self._diagnostics = diagnostics
        self._available = True
        self._recent: deque[float] = deque(maxlen=3)
        self._last_reading = 0.0  # N·m
        self._torque = 0.0  # N·m
        self._bias = 0.0  # N·m
        self._time = -math.inf
        self._actor = -1

    def measure(self, handle: Any, row: np.void, reported_speed: float, time: float) -> None:
        """Replace the row's estimated torque, unless the motion belies what is measured.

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
            per_accel = row["mass"] * row["wheel_radius"]
            reading = min(max(torque, -GRIP * per_accel), GRIP * per_accel)
            self._filter(handle.id, reading, float(row["torque"]), time)
            if abs(self._bias) <= self._max_bias * per_accel:
                row["torque"] = self._torque
                row["torque_estimated"] = False

    def _filter(self, actor: int, reading: float, estimate: float, time: float) -> None:
        """The mean of two ticks takes out the swing. Then, as for acceleration, a median of three and a lag."""
        step = time - self._time if actor == self._actor else math.inf
        if not 0 < step < 5 * LAG:
            self._recent.extend([reading] * 3)
            self._last_reading = self._torque = reading
            self._bias = 0.0
            step = 0.0
        self._recent.append((reading + self._last_reading) / 2)
        self._torque += (statistics.median(self._recent) - self._torque) * (1 - math.exp(-step / LAG))
        self._bias += (self._torque - estimate - self._bias) * (1 - math.exp(-step / BIAS_LAG))
        self._last_reading = reading
        self._time = time
        self._actor = actor
