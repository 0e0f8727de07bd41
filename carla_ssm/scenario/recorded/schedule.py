"""Everyone's recorded row at each tick of a replay."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.recorded.clip import SLACK
from carla_ssm.scenario.recorded.plot import Plot
from carla_ssm.scene import ACTOR

BLOCK = 100  # ticks that are interpolated at once


class Schedule:
    """With a `surface`, whoever is far above or below that road is left out."""

    def __init__(self, plot: Plot, dt: float, surface: Road | None) -> None:
        self._plot = plot
        self._dt = dt
        self._surface = surface
        self._block = -1
        self._rows = np.zeros((BLOCK, 0), ACTOR)
        self._is_there = np.zeros((BLOCK, 0), bool)

    def time(self, tick: float) -> float:
        return round(self._plot.start + tick * self._dt, 9)

    def rows(self, tick: int) -> NDArray[np.void]:
        """In order of id."""
        block, index = divmod(tick, BLOCK)
        if block != self._block:
            self._interpolate(block)
        return np.asarray(self._rows[index].take(np.flatnonzero(self._is_there[index])))

    def _interpolate(self, block: int) -> None:
        times = self._plot.start + (block * BLOCK + np.arange(BLOCK)) * self._dt
        slack = self._dt / 2 - SLACK  # A recording's own steps are never quite even.
        tracks = self._plot.tracks
        actors = [actor for actor, track in tracks.items() if track.start <= times[-1] + slack]
        actors = [actor for actor in actors if tracks[actor].end >= times[0] - slack]
        self._block = block
        self._rows = np.zeros((BLOCK, len(actors)), ACTOR)
        self._is_there = np.zeros(self._rows.shape, bool)
        for column, actor in enumerate(actors):
            rows = self._rows[:, column] = tracks[actor].at(times)
            is_there = (times >= tracks[actor].start - slack) & (times <= tracks[actor].end + slack)
            for start, end in self._plot.absences(actor):
                is_there &= (times <= start + slack) | (times >= end - slack)
            if self._surface and actor != self._plot.ego:
                level = self._surface.surface(rows["x"], rows["y"], rows["z"])[0]
                is_there &= rows["z_omitted"] | (np.abs(rows["z"] - level) < LEVEL_GAP)
            self._is_there[:, column] = is_there
