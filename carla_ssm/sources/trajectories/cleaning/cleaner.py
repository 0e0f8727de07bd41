"""Deciding how a file is smoothed and filled, doing it, and saying what was done."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from carla_ssm.runlog.quality import DataQuality
from carla_ssm.sources.trajectories.cleaning.filling import FILLED, filled
from carla_ssm.sources.trajectories.cleaning.noise import NOISY
from carla_ssm.sources.trajectories.cleaning.tracks import by_track, positions
from carla_ssm.sources.trajectories.formats import Hints
from carla_ssm.sources.trajectories.gaps import short_gap
from carla_ssm.sources.trajectories.samples import Samples

_JITTER = 0.2  # of a step. A script that reads the clock for each actor stamps one instant with times this close
_NOISY_BESIDE_MOTION = 0.025  # m. Where the file states the velocity, less noise does no harm
_NOISY_SHARE = 0.2  # of the actors, from which a file is smoothed
_SKIPPED = 1.75  # steps between two samples, from which one counts as skipped

Chunks = Callable[[], Iterator[Samples]]


def jitter(step: float) -> float:
    """Times [s] that differ by less are one instant."""
    return min(_JITTER * step, 0.02)


class Cleaner:
    """Making one goes through the samples once, to fill in `quality`. `noise` [m] is by index in the registry."""

    def __init__(
        self, chunks: Chunks, noise: NDArray[np.float64], step: float, hints: Hints, quality: DataQuality
    ) -> None:
        self._chunks = chunks
        self._step = step
        states_motion = ("heading" in quality.units and "speed" in quality.units) or "vx" in quality.units
        self._noise = np.where(
            noise > (_NOISY_BESIDE_MOTION if states_motion else NOISY), noise, math.nan
        )  # of those that are smoothed
        self._window = self._choose_window(
            hints, np.isfinite(self._noise).sum() > _NOISY_SHARE * np.isfinite(noise).sum()
        )
        if hints.smooth_window:
            self._noise = np.nan_to_num(noise)
        if self.is_smoothing:  # A short track says little of its own noise.
            is_chosen = np.isnan(noise) | np.isfinite(self._noise)
            self._noise[is_chosen] = np.fmax(noise, np.nanmedian(self._noise))[is_chosen]
        self._longest_gap = short_gap(step) if hints.fill_gaps is None else hints.fill_gaps
        self._over_blanks = hints.fill_gaps is not None
        self._describe(noise, quality)

    @property
    def is_smoothing(self) -> bool:
        return self._window > 0

    def chunks(self) -> Iterator[Samples]:
        chunks = self._chunks()
        if self.is_smoothing:
            from carla_ssm.sources.trajectories.cleaning.smoothing import smoothed

            chunks = smoothed(chunks, self._window, self._noise)
        return self._filled(chunks)

    def _filled(self, chunks: Iterator[Samples]) -> Iterator[Samples]:
        if not self._longest_gap:
            return chunks
        return filled(chunks, self._longest_gap + self._step, jitter(self._step), self._over_blanks)

    def _choose_window(self, hints: Hints, is_noisy: bool) -> float:
        """Someone who sets the lag of the causal filter has dealt with the noise already."""
        if hints.smooth_window is not None:
            return hints.smooth_window
        if hints.smoothing or not is_noisy:
            return 0.0
        from carla_ssm.sources.trajectories.cleaning.smoothing import default_window

        return default_window(float(np.nanmedian(self._noise)), self._step)

    def _describe(self, noise: NDArray[np.float64], quality: DataQuality) -> None:
        known = noise[np.isfinite(noise)]
        noisy = known[known > NOISY]
        quality.step = round(self._step, 6)
        if len(known):
            quality.noise = round(float(np.median(noisy if len(noisy) else known)), 4)
        self._count_gaps(len(noise), quality)
        if self.is_smoothing:
            quality.smooth_window = self._window
            whose = f"{int(np.isfinite(self._noise).sum()):,} of {len(noise):,} actors"
            quality.notes.append(
                f"the positions of {whose} are smoothed from both sides, over up to {self._window:g} s, "
                "which a live monitor cannot do; --smooth-window 0 turns it off"
            )
        if quality.filled:
            quality.notes.append(
                f"gaps of up to {self._longest_gap:g} s are filled from both sides, which adds {quality.filled:,} "
                "samples; --fill-gaps 0 turns it off"
            )
        else:
            self._longest_gap = 0.0

    def _count_gaps(self, actors: int, quality: DataQuality) -> None:
        last_seen = np.full(actors, math.nan)
        for chunk in self._filled(self._chunks()):
            is_added = chunk["line"] == FILLED
            quality.filled += int(is_added.sum())
            tracks = by_track(chunk[~is_added & np.isfinite(positions(chunk))])
            steps = np.diff(tracks["time"], prepend=math.nan)
            firsts = np.flatnonzero(np.diff(tracks["actor"], prepend=-1))
            steps[firsts] = tracks["time"][firsts] - last_seen[tracks["actor"][firsts]]
            last_seen[tracks["actor"]] = tracks["time"]
            gaps = steps[steps > _SKIPPED * self._step] - self._step
            quality.gaps += len(gaps)
            quality.longest_gap = round(float(gaps.max(initial=quality.longest_gap)), 3)
