"""Plays a recorded run in a world."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.conflicts.last_brake import AFTERMATH
from carla_ssm.scenario.driving.director import BaseDirector
from carla_ssm.scenario.driving.routes import Route, line_points
from carla_ssm.scenario.recorded.clip import SLACK
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.recorded.driver import RecordedDriver
from carla_ssm.scenario.recorded.followers import Followers, Leading
from carla_ssm.scenario.recorded.plot import Plot
from carla_ssm.scenario.recorded.reports import Reports
from carla_ssm.scenario.recorded.schedule import Schedule
from carla_ssm.scene import Command, Event, Label, Scene
from carla_ssm.scene.actor import from_row
from carla_ssm.sim.world import CONTROL, World
from carla_ssm.sources.egos import HERO_ROLES

STRAYED_ALONG = 25.0  # m ahead of the recorded ego or behind it, from which the others' tracks mean little
STRAYED_ASIDE = 2.0  # m
_GUIDED = ("x", "y", "heading", "speed", "accel", "steer", "slip")
_DRIVEN = (*_GUIDED, "z", "grade", "throttle", "brake", "torque", "has_torque", "torque_estimated")
_NO_CONTROL = np.array([(0.0, 0.0, math.nan, math.nan, math.nan, False, 0)], CONTROL)


class RecordedDirector(BaseDirector):
    """The world is guided through the recorded poses, and finds the collisions. It moves only an ego that is driven."""

    def __init__(self, scenario: RecordedScenario, world: World) -> None:
        super().__init__(scenario, world)
        about = world.describe()
        plot = self.plot = Plot(scenario)
        self.flaw = plot.flaw
        self.overtime = scenario.overtime if scenario.is_varied else 0.0
        self._scenario = scenario
        self._is_carla = about["kind"] == "carla"
        self._has_physics = about.get("moved_by") == "physics"
        self.road = world.road if self._is_carla else plot.clip.road
        self._schedule = Schedule(plot, scenario.dt, world.road if self._is_carla else None)
        self._driver = RecordedDriver(plot.tracks[self._ego], plot.start, scenario.dt)
        self._reports = Reports(plot, self._driver)
        self._followers = Followers(plot, scenario.dt)
        self._labels = {actor: _label(label, actor == self._ego) for actor, label in plot.clip.labels.items()}
        self._rows = self._schedule.rows(0)  # everyone's now, in the world's order once they are in it
        self._ids: list[int] = []  # in the world
        self._last = self._rows[:0]  # the ego's row before the step
        self._coming = self._rows  # where those in the world will be after it
        self._update_cast()

    @property
    def _time(self) -> float:
        return self._schedule.time(self._ticks)

    def decide(self, command: Command | None = None) -> tuple[Scene, NDArray[np.void], list[Event]]:  # noqa: ARG002
        self._update_cast()
        scene = self.read()
        controls = np.repeat(_NO_CONTROL, len(scene))
        controls["accel"] = scene.rows["accel"]
        controls["steer"] = scene.rows["steer"]
        self.is_over = self._time + self._scenario.dt > self.plot.end + self._scenario.dt / 100
        if self._ego in scene:
            row = scene.index(self._ego)
            if self._driver.is_steered:
                self._driver.locate(scene.rows[row])
            self._driver.drive(controls[row], scene.rows[row], self._time)
        return scene, controls, [Event(self._time, "note", self._ego, detail=note) for note in self._notes()]

    def read(self) -> Scene:
        if not self._driver.is_as_recorded and self._ego in self._ids:
            scene = self._world.read()
            row = self._rows[self._rows["id"].tolist().index(self._ego)]
            for name in _DRIVEN:
                row[name] = scene.rows[name][scene.index(self._ego)]
        backdrop = self.plot.clip.backdrop(self._time)
        scene = backdrop.replace(rows=self._rows.copy(), time=self._time, frame=self._ticks, labels=self._labels)
        if self._scenario.plant == "dynamic":
            scene.friction = self._scenario.friction
        return scene

    def step(self, acting: Command | None) -> Sequence[Event]:
        self._driver.hand_over(acting, self._time, self._has_physics)
        if not self._driver.is_as_recorded:
            self.overtime = self._scenario.overtime
        now = self._rows
        self._plan_coming_rows(now)
        self._last = now[now["id"] == self._ego]
        self._world.guide(self._guide, () if self._driver.is_as_recorded else (self._ego,))
        events = [replace(event, time=round(event.time + self.plot.start, 9)) for event in self._world.step()]
        self._ticks += 1
        events = [event for event in events if not self._is_old_contact(event)]
        for collision in (event for event in events if event.kind == "collision"):
            self._reports.strike_off(collision)
        if self._reports.is_due(self._time):
            events += self._reports.collisions(self.read(), self._is_unchanged)
        return events

    def ego_route(self) -> Route:
        track = self.plot.tracks[self._ego]
        along = np.arange(0.0, max(float(track.distance_at(self.plot.end)) - self._driver.distance, 1.0) + 1.0)
        path = track.along(self._driver.distance + along)
        route = Route(self._world.road)
        route.start_on(line_points(path["x"] + 1j * path["y"], path["z"], np.unwrap(path["heading"]), along), 0.0)
        route.end = float(along[-1])
        return route

    def _update_cast(self) -> None:
        """Actors come and go as they did."""
        ids = self._rows["id"].tolist()
        if ids == self._ids:
            return
        if leaving := list(set(self._ids) - set(ids)):
            self._world.remove(leaving)
        arriving = self._rows[~np.isin(self._rows["id"], self._ids)]
        if len(arriving):
            self._world.spawn([from_row(row, self._labels[int(row["id"])]) for row in arriving])
        self._ids = ids

    def _plan_coming_rows(self, now: NDArray[np.void]) -> None:
        """`_coming` has a row for each of those in the world. `_rows` has those who stay, and then the newcomers."""
        recorded = self._schedule.rows(self._ticks + 1)
        places = {actor: place for place, actor in enumerate(recorded["id"].tolist())}
        sources = np.array([places.pop(actor, -1) for actor in self._ids], np.int64)
        self._coming = recorded.take(sources) if len(recorded) else now.copy()
        self._coming[sources < 0] = now[sources < 0]
        if not self._driver.is_as_recorded and self._ego in self._ids:
            lag = max(self._driver.lag(self._time), self._driver.aside)
            self._followers.hold_back(now, self._coming, self._time, Leading(now[self._ids.index(self._ego)], lag))
        self._rows = self._coming.take(np.flatnonzero(sources >= 0))
        if places:
            self._rows = np.concatenate([self._rows, recorded.take(list(places.values()))], dtype=recorded.dtype)

    def _guide(self, rows: NDArray[np.void]) -> None:
        """Write the coming poses over what the plant made of the step."""
        is_guided = (rows["id"] != self._ego) | self._driver.is_as_recorded
        for name in _GUIDED if self._is_carla else (*_GUIDED, "z"):
            rows[name][is_guided] = self._coming[name][is_guided]
        for row in np.flatnonzero(~is_guided):
            if not self._driver.is_steered:
                self._driver.keep_to_path(self._last[0], rows[row])
            elif self.road is None:  # Only the recording knows the ground's height.
                rows["z"][row] = self.plot.tracks[self._ego].along(self._driver.distance)["z"][0]

    def _is_old_contact(self, event: Event) -> bool:
        """Between those who touched when the stretch began, or who are coupled."""
        if event.kind != "collision" or event.actor is None or event.other is None:
            return False
        pair = {event.actor, event.other}
        couplings = {int(self.plot.tracks[actor].rows["coupling"][0]) for actor in pair}
        if len(couplings) == 1 and couplings != {0}:
            return True
        is_at_start = event.time < self.plot.start + SLACK
        return is_at_start or (self._ego in pair and bool(pair & self.plot.touching_at_start) and self._is_unchanged)

    @property
    def _is_unchanged(self) -> bool:
        return self._driver.is_as_recorded and not self._scenario.is_varied

    def _notes(self) -> list[str]:
        notes = [self.flaw] if self.flaw and self._ticks == 0 else []
        crash = self.plot.crash
        if crash and not self._is_unchanged and 0 <= self._time + SLACK - crash.time < self._scenario.dt:
            notes.append("the recorded collision was now; its parties carry on as they were going")
        if not self.caveat and (how := self._straying()):
            self.caveat = (
                f"by {self._time:.2f} s the ego has strayed {how}, and the others do not know:"
                " what follows is too far from the recording to be trusted"
            )
            notes.append(self.caveat)
        return notes

    def _straying(self) -> str:
        """To fall behind in the aftermath of a crash is just what avoiding it looks like."""
        if self._driver.aside > STRAYED_ASIDE:
            return f"over {STRAYED_ASIDE:g} m from its recorded path"
        crash = self.plot.crash
        is_aftermath = crash is not None and self._time > crash.time > self.plot.end - 2 * AFTERMATH
        if abs(self._driver.lag(self._time)) > STRAYED_ALONG and not is_aftermath:
            return f"over {STRAYED_ALONG:g} m from its recorded place"
        return ""

    def set_manual(self, manual: bool) -> None:
        """A person's controls come to `step` as a controller's do."""

    def unused(self) -> list[str]:
        return []


def _label(recorded: Label, is_ego: bool) -> Label:
    """The ego is the hero, as in any scenario."""
    return recorded._replace(role="hero" if is_ego else "scenario" if recorded.role in HERO_ROLES else recorded.role)
