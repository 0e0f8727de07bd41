"""Holding a table's reference point against its motion.

A rear axle rolls along the heading. A point d ahead of it goes sideways by d for each radian that the heading turns.
So d is about 0.3 of the length for a centre, or 0 where a simulator lets that move with no slip, and 0.8 for a bumper.
"""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.cleaning.stretches import Stretches, midway, turns

_CLEAR_TURN = 0.1  # rad over a stretch
_FASTEST_TURN = 1.5  # rad over a stretch. More is a spin, or a heading that flips
_ENOUGH_TURN = 0.5  # rad in all
_FRONT = 0.45  # of the length. A body that is drawn from its bumper back to its path, as in SUMO, gives 0.5
_THROUGHOUT = 0.8  # of the turning
_USUAL_LENGTH = 1.5  # times that of its class, for a vehicle that the file gives no length
_SPEED_SPREAD = 0.5  # m/s. Speeds that differ by less do not tell a lag from a distance


class ReferenceCheck:
    """Give it every chunk with `add`. `lengths` [m] are each vehicle's by its class, and nan for other actors."""

    def __init__(self, lengths: NDArray[np.float64], noise: float) -> None:
        self._lengths = lengths
        self._least_turn = _CLEAR_TURN + noise
        self._found = [np.empty((4, 0))]

    def add(self, stretches: Stretches) -> None:
        tracks = stretches.tracks
        directions = np.exp(1j * tracks["heading"])
        turn = stretches.total(turns(directions))
        moved = stretches.integral(stretches.velocities * midway(directions).conj())  # ahead + i·left
        usual = self._lengths[stretches.starts["actor"]]
        length = np.where(stretches.starts["length"] > 0, stretches.starts["length"], _USUAL_LENGTH * usual)
        durations = np.diff(tracks["time"])
        duration = stretches.total(durations)
        half_step = stretches.integral(durations) / duration / 2  # A heading from the last two positions lags by it.
        speed = moved.real / duration
        tells = (np.abs(turn) > self._least_turn) & (np.abs(turn) < _FASTEST_TURN) & np.isfinite(usual + speed)
        ahead = moved.imag[tells] / turn[tells] - (speed * half_step)[tells]
        self._found.append(np.array([ahead, speed[tells], length[tells], np.abs(turn[tells])]))

    def refuse_if_front(self) -> None:
        """A heading that lags looks the same, but by a distance that grows with the speed. That part is taken off."""
        ahead, speed, length, turn = np.concatenate(self._found, axis=1)
        if turn.sum() < _ENOUGH_TURN:
            return
        lag = max(np.mean((speed - speed.mean()) * ahead) / (speed.var() + _SPEED_SPREAD**2), 0.0)
        if turn[ahead - lag * speed > _FRONT * length].sum() > _THROUGHOUT * turn.sum():
            raise InputError(
                f"in bends its positions swing out like a point {np.median(ahead):.1f} m ahead of the rear axle, such "
                "as the front bumper, and not like a centre. Give --reference front, or --reference centre"
            )
