"""The ego's recorded collisions that the shapes may not show again, such as one with the scenery."""

import cmath

import numpy as np

from carla_ssm.scenario.recorded.clip import SLACK
from carla_ssm.scenario.recorded.driver import RecordedDriver
from carla_ssm.scenario.recorded.plot import Crash, Plot
from carla_ssm.scene import ACTOR, Event, Scene
from carla_ssm.sim.builtin.collisions import separation

SAME_PLACE = 0.02  # m


class Reports:
    """Each comes again, from its time on, if the ego gets as close as it did."""

    def __init__(self, plot: Plot, driver: RecordedDriver) -> None:
        self._plot = plot
        self._driver = driver
        self._waiting = dict(plot.reports)

    def is_due(self, time: float) -> bool:
        return any(report.time <= time + SLACK for report in self._waiting.values())

    def strike_off(self, collision: Event) -> None:
        """The world has found it by itself."""
        if self._plot.ego in (collision.actor, collision.other):
            self._waiting.pop(collision.other if collision.actor == self._plot.ego else collision.actor, None)

    def collisions(self, scene: Scene, is_unchanged: bool) -> list[Event]:
        events = []
        for report in list(self._waiting.values()):
            parties = [actor for actor in (report.actor, report.other) if actor in self._plot.tracks]
            is_due = report.time <= scene.time + SLACK and all(actor in scene for actor in parties)
            if is_due and (is_unchanged or self._is_as_close(report, scene)):
                own, *theirs = (_velocity(scene.rows[scene.index(actor)]) for actor in parties)
                events.append(Event(scene.time, "collision", report.actor, report.other, value=abs(own - sum(theirs))))
                del self._waiting[report.other]
        return events

    def _is_as_close(self, report: Crash, scene: Scene) -> bool:
        if report.other is None or report.other not in self._plot.tracks:
            place = self._plot.tracks[report.actor].distance_at(report.time)
            width = scene.rows["width"][scene.index(report.actor)]
            is_there = self._driver.distance >= place - SAME_PLACE and self._driver.aside < width / 2
            return bool(self._driver.is_as_recorded or is_there)
        tracks = self._plot.clip.tracks
        were = np.concatenate([tracks[report.actor].at(report.time), tracks[report.other].at(report.time)], dtype=ACTOR)
        gap = separation(scene.rows, scene.index(report.actor), scene.index(report.other))[0]
        return gap <= separation(were, 0, 1)[0]


def _velocity(actor: np.void) -> complex:
    return cmath.rect(actor["speed"], actor["heading"] + actor["slip"])
