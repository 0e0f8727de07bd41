"""Holding the motion that a table states against the way that its actors travel."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.flips import Flips
from carla_ssm.sources.trajectories.cleaning.stretches import Stretches, midway, turns
from carla_ssm.sources.trajectories.samples import Samples

_LEAST_ERROR = 0.5  # m over a stretch
_VELOCITY_ERROR = 0.25  # of the way travelled
_HEADING_ERROR = 0.4  # rad. A car's centre slips by nearly this at full lock
_CLEAR_MOVE = 3.0  # m over a stretch, from which it shows a heading
_STRAIGHT = 0.01  # rad by which a velocity turns over a stretch. Then a filter's lag does not set it off
_BIAS = 0.04  # rad. A forecast that is off by this misses a car 50 m ahead
_SPEED_BIAS = 0.1  # of the way travelled
_SPEED_CHANGE = 2.0  # m/s over a stretch, from which it shows an acceleration
_VELOCITY_SHARE = 0.1  # of an actor's moving stretches; two are always enough
_HEADING_SHARE = 0.3  # It may skid for a while.
_THROUGHOUT = 0.8


class _Votes:
    """By index in the registry: how many stretches tell, and how many of those contradict."""

    def __init__(self, actors: int) -> None:
        self.telling = np.zeros(actors)
        self.wrong = np.zeros(actors)

    def add(self, stretches: Stretches, tells: NDArray[np.bool_], is_wrong: NDArray[np.bool_]) -> None:
        np.add.at(self.telling, stretches.starts["actor"][tells], 1)
        np.add.at(self.wrong, stretches.starts["actor"][tells & is_wrong], 1)

    def exceed(self, share: float) -> NDArray[np.bool_]:
        return self.wrong > share * self.telling

    def are_throughout(self) -> NDArray[np.bool_]:
        return self.exceed(_THROUGHOUT) & (self.wrong >= 2)


class Contradictions:
    """Give it every chunk with `add`, and then `finish`. Its arrays are by index in the registry.

    A large error counts if it shows at times, and a small one, a bias, if it shows throughout.
    `is_wheeled` marks those who cannot turn about on the spot, and `noise` [m] is that of the positions.
    """

    def __init__(self, is_wheeled: NDArray[np.bool_], noise: float) -> None:
        self.flips = Flips(is_wheeled)
        self.wrong: dict[tuple[str, ...], NDArray[np.bool_]] = {}  # by the fields that go together
        self._noise = noise
        self._slack = _LEAST_ERROR + 6 * noise
        self._velocity = _Votes(len(is_wheeled))
        self._velocity_bias = _Votes(len(is_wheeled))
        self._heading = _Votes(len(is_wheeled))
        self._accel = _Votes(len(is_wheeled))

    def add(self, stretches: Stretches) -> None:
        self._judge_velocities(stretches)
        self._judge_headings(stretches)
        self._judge_accels(stretches)
        self.flips.add(stretches.tracks, stretches.velocities)

    def finish(self) -> None:
        self.flips.finish()
        at_times = (self._velocity.wrong >= 2) | self._velocity.exceed(_VELOCITY_SHARE)
        self.wrong = {
            ("speed", "vx", "vy"): at_times | self._velocity_bias.are_throughout(),
            ("heading",): self._heading.exceed(_HEADING_SHARE),
            ("accel",): self._accel.are_throughout(),
        }

    def mend(self, chunk: Samples) -> None:
        """In place. What is taken away is derived from the positions later."""
        self.flips.mend(chunk)
        for names, wrong in self.wrong.items():
            for name in names if wrong.any() else ():
                chunk[name][wrong[chunk["actor"]]] = math.nan

    def _judge_velocities(self, stretches: Stretches) -> None:
        tracks = stretches.tracks
        distance = np.abs(stretches.travelled)
        velocities = tracks["vx"] + 1j * tracks["vy"]
        by_velocity = stretches.integral(midway(velocities))
        by_speed = stretches.integral(midway(np.abs(tracks["speed"])))
        path = stretches.integral(np.abs(stretches.velocities))  # Longer for a bend, and for noise.
        backward = -stretches.integral(midway(tracks["speed"]))
        sign_error = np.minimum(stretches.forward, backward)
        speed_error = np.fmax(np.maximum(distance - by_speed, by_speed - path), sign_error)
        error = np.where(np.isnan(by_velocity), speed_error, np.abs(by_velocity - stretches.travelled))
        size = np.maximum(distance, np.where(np.isnan(by_velocity), by_speed, np.abs(by_velocity)))
        self._velocity.add(stretches, size > self._slack, error > np.maximum(_VELOCITY_ERROR * size, self._slack))
        is_straight = np.abs(stretches.total(turns(velocities))) < _STRAIGHT
        is_askew = is_straight & (_across(stretches, velocities) > _BIAS * distance + 3 * self._noise)
        is_biased = is_askew | (error > _SPEED_BIAS * size + self._slack)
        self._velocity_bias.add(stretches, size > _CLEAR_MOVE + self._slack, is_biased)

    def _judge_headings(self, stretches: Stretches) -> None:
        across = _across(stretches, np.exp(1j * stretches.tracks["heading"]))
        is_clear = (np.abs(stretches.travelled) > _CLEAR_MOVE + self._slack) & np.isfinite(across)
        self._heading.add(stretches, is_clear, across > math.sin(_HEADING_ERROR) * np.abs(stretches.travelled))

    def _judge_accels(self, stretches: Stretches) -> None:
        """Against the stated speeds, or the positions if they are clean. Reversing may have either sign."""
        tracks = stretches.tracks
        speeds = np.fmax(np.abs(tracks["speed"]), np.hypot(tracks["vx"], tracks["vy"]))
        if not self._noise:
            chords = np.pad(np.abs(stretches.velocities), 1, constant_values=math.nan)
            speeds = np.where(np.isnan(speeds), np.fmin(chords[:-1], chords[1:]), speeds)
        gained = stretches.total(np.diff(speeds))
        stated = stretches.integral(midway(tracks["accel"]))
        size = np.maximum(np.abs(gained), np.abs(stated))
        reverses = stretches.forward < 0
        tells = (size > _SPEED_CHANGE) & (np.abs(stretches.travelled) > _CLEAR_MOVE) & ~reverses
        self._accel.add(stretches, tells, np.abs(gained - stated) > np.maximum(size / 2, _SPEED_CHANGE))


def _across(stretches: Stretches, directions: NDArray[np.complex128]) -> NDArray[np.float64]:
    """How far [m] the way leads across these directions. Either way along them will do."""
    axis = np.angle(stretches.integral(midway(directions**2))) / 2
    return np.asarray(np.abs((stretches.travelled * np.exp(-1j * axis)).imag))
