"""Holding the velocities and headings that a table states against the way that its actors travel."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sources.trajectories.cleaning.flips import Flips
from carla_ssm.sources.trajectories.cleaning.tracks import by_track, chord_velocities
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples

_STRETCH = 1.0  # s of a track that is judged at once, so that noise and stepwise positions average out
_LEAST_ERROR = 0.5  # m over a stretch
_VELOCITY_ERROR = 0.25  # of the way travelled
_HEADING_ERROR = 0.4  # rad. A car's centre slips by nearly this at full lock
_CLEAR_MOVE = 3.0  # m over a stretch, from which it shows a heading
_VELOCITY_SHARE = 0.1  # of an actor's moving stretches; two are always enough
_HEADING_SHARE = 0.3  # It may skid for a while.


class Contradictions:
    """Making one goes through the samples once. Its arrays are by index in the registry.

    `is_wheeled` marks those who cannot turn about on the spot, and `noise` [m] is that of the positions.
    """

    def __init__(self, chunks: Iterable[Samples], is_wheeled: NDArray[np.bool_], noise: float) -> None:
        self.flips = Flips(is_wheeled)
        self._slack = _LEAST_ERROR + 6 * noise
        self._velocity_votes = np.zeros((2, len(is_wheeled)))  # stretches that tell, and those that contradict
        self._heading_votes = np.zeros((2, len(is_wheeled)))
        for tracks in _joined_tracks(chunks):
            velocities = chord_velocities(tracks)
            self._judge(tracks, velocities)
            self.flips.add(tracks, velocities)
        self.flips.finish()
        telling, wrong = self._velocity_votes
        self.wrong_velocity = (wrong >= 2) | (wrong > _VELOCITY_SHARE * telling)
        telling, wrong = self._heading_votes
        self.wrong_heading = wrong > _HEADING_SHARE * telling

    def mend(self, chunk: Samples) -> None:
        """In place. What is taken away is derived from the positions later."""
        self.flips.mend(chunk)
        for wrong, names in ((self.wrong_velocity, ("speed", "vx", "vy")), (self.wrong_heading, ("heading",))):
            for name in names if wrong.any() else ():
                chunk[name][wrong[chunk["actor"]]] = math.nan

    def _judge(self, tracks: Samples, velocities: NDArray[np.complex128]) -> None:
        """A stretch with a teleport or a blank in it is nan, and so tells nothing."""
        steps = np.flatnonzero(np.diff(tracks["actor"]) == 0)
        if not len(steps):
            return
        actors = tracks["actor"][steps]
        durations = np.diff(tracks["time"])[steps]
        stretches = tracks["time"][steps] // _STRETCH
        firsts = np.flatnonzero((np.diff(actors, prepend=-1) != 0) | (np.diff(stretches, prepend=math.nan) != 0))
        durations[durations > 2 * _STRETCH] = math.nan  # Too much can happen between such samples.

        def summed(rates: NDArray[np.inexact]) -> NDArray[np.inexact]:
            return np.add.reduceat((rates[steps] + rates[steps + 1]) / 2 * durations, firsts)

        def vote(votes: NDArray[np.float64], tells: NDArray[np.bool_], is_wrong: NDArray[np.bool_]) -> None:
            np.add.at(votes[0], actors[firsts[tells]], 1)
            np.add.at(votes[1], actors[firsts[tells & is_wrong]], 1)

        travelled = np.add.reduceat(velocities[steps] * durations, firsts)
        distance = np.abs(travelled)
        by_velocity = summed(tracks["vx"] + 1j * tracks["vy"])
        by_speed = summed(np.abs(tracks["speed"]))
        path = np.add.reduceat(np.abs(velocities[steps]) * durations, firsts)  # Longer for a bend, and for noise.
        speed_error = np.maximum(distance - by_speed, by_speed - path)
        error = np.where(np.isnan(by_velocity), speed_error, np.abs(by_velocity - travelled))
        size = np.maximum(distance, np.where(np.isnan(by_velocity), by_speed, np.abs(by_velocity)))
        vote(self._velocity_votes, size > self._slack, error > np.maximum(_VELOCITY_ERROR * size, self._slack))
        axis = np.angle(summed(np.exp(2j * tracks["heading"]))) / 2  # Either way along it will do.
        across = np.abs(np.sin(np.angle(travelled) - axis))
        is_clear = (distance > _CLEAR_MOVE + self._slack) & np.isfinite(across)
        vote(self._heading_votes, is_clear, across > math.sin(_HEADING_ERROR))


def _joined_tracks(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """Each chunk by track, with every actor's last sample of the chunk before."""
    last = np.empty(0, SAMPLE)
    for chunk in filter(len, chunks):
        tracks = by_track(np.concatenate([last[np.isin(last["actor"], chunk["actor"])], chunk]))
        last = tracks[np.diff(tracks["actor"], append=-1) != 0]
        yield tracks
