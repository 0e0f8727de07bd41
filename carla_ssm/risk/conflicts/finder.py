"""The conflicts of a run, with or without a run folder."""

import math

from carla_ssm.risk.conflicts.conflict import Conflict, describe
from carla_ssm.risk.conflicts.criteria import load_criteria
from carla_ssm.risk.conflicts.tracker import ConflictTracker
from carla_ssm.risk.settings_file import SettingsSource
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Road


class ConflictFinder:
    """An observer of the loop that finds its conflicts. They have the fields of `conflicts.csv`.

    `criteria` are as a Monitor's `conflicts`. If positions are `measured`, as from video, an overlap is only a possible
    collision.
    """

    def __init__(self, criteria: SettingsSource = None, measured: bool = False) -> None:
        self._tracker = ConflictTracker(load_criteria(criteria))
        self._measured = measured
        self._settled: list[Conflict] = []
        self._road: Road | None = None
        self._time = math.nan

    def observe(self, tick: Tick) -> None:
        if tick.road is not self._road:
            self._tracker.interrupt()
            self._road = tick.road
        self._tracker.update(tick)
        self._settle()  # Before the time moves on: what a change of world cut short is unfinished.
        self._time = tick.scene.time

    def close(self, ending: Ending) -> None:  # noqa: ARG002
        self._tracker.interrupt()
        self._settle()

    def take(self) -> list[Conflict]:
        """The conflicts that were settled since the last call. Once the run has ended, none is left open."""
        settled = self._settled
        self._settled = []
        return settled

    def unfinished(self) -> list[Conflict]:
        """Those still going on, without their times to brake and to steer, which are costly."""
        return [
            describe(interaction, self._time, self._measured, escapes=False) for interaction in self._tracker.unfinished
        ]

    def _settle(self) -> None:
        self._settled += [
            describe(interaction, self._time, self._measured) for interaction in self._tracker.take_finished()
        ]
