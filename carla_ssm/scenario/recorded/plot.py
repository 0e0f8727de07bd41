"""What is played of a clip: everyone's track, without what the ego's crash did to it."""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.contact.distance import first_touch
from carla_ssm.jit import for_kernels
from carla_ssm.risk.conflicts.last_brake import AFTERMATH
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.recorded.clip import SLACK, Unplayable
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scene.track import ActorTrack
from carla_ssm.sim.builtin.collisions import separation

SHORTEST = 0.5  # s of the ego's track
RESTING = 0.05  # m apart at the start, as two wrecks are, whose shapes then touch now and again
NEAR = 30.0  # m from the ego, within which a gap in another's track matters
AT_ONCE = 0.1  # s after the first, within which a second collision is part of the same crash
ABSENT = 5.0  # s without a sample, which means that the actor was away


class Crash(NamedTuple):
    time: float  # s
    actor: int
    other: int | None  # None for scenery. A pole, say, has an id but no track
    is_reported: bool  # by the source, and not only seen in the shapes


class Plot:
    """From the ego's first crash on, it and whoever is drawn into that crash carry on as they were going."""

    def __init__(self, scenario: RecordedScenario) -> None:
        self.clip = scenario.read()
        self.ego = scenario.ids[scenario.ego_name]
        self.tracks = dict(self.clip.tracks)
        self.start, last = self._span_of_ego(scenario)
        self.touching_at_start: set[int] = set()
        crashes = sorted(self._crashes(), key=lambda crash: crash.time)
        own = [crash for crash in crashes if crash.actor == self.ego]
        self.crash = own[0] if own else None
        at_once = [crash for crash in own if crash.time <= own[0].time + AT_ONCE or crash.other == own[0].other]
        # By the other party: the source's first report, or else the first overlap.
        self.reports = {each.other: each for each in sorted(at_once, key=lambda each: (each.is_reported, -each.time))}
        self.end = self._end(scenario, last)
        self.flaw = scenario.flaw or self._gap()
        self._until = self.end + scenario.overtime + max(scenario.delay, 0.0) + scenario.dt
        self._carry_on(crashes)
        if scenario.is_varied:
            self._vary(scenario)

    def absences(self, actor: int) -> list[tuple[float, float]]:
        return [(start, end) for start, end in self.clip.gaps[actor] if end - start > ABSENT and actor != self.ego]

    def _span_of_ego(self, scenario: RecordedScenario) -> tuple[float, float]:
        start = -math.inf if scenario.start is None else scenario.start
        track = self.tracks.get(self.ego)
        times = track.times[track.times >= start - SLACK] if track else np.zeros(0)
        if not len(times):
            raise Unplayable(f"{scenario.recording} does not have actor {self.ego} in the stretch that was asked for")
        length = min(times[-1], math.inf if scenario.end is None else scenario.end) - times[0]
        if length < SHORTEST - SLACK:
            problem = f"it has {max(length, 0):.2f} s of actor {self.ego}, from {times[0]:.2f} s"
            raise Unplayable(f"{scenario.recording} is too short to play: {problem}, and {SHORTEST:g} s are needed")
        return float(times[0]), float(times[-1])

    def _end(self, scenario: RecordedScenario, last: float) -> float:
        """Unless more is asked for, it ends soon after the crash, since what the recording has then is the wreck's."""
        if self.crash is None:
            return last if scenario.end is None else min(scenario.end, last)
        soon = self.crash.time + AFTERMATH
        return soon if scenario.end is None else min(scenario.end, max(last, soon))

    def _crashes(self) -> list[Crash]:
        """Those that are reported, and the ego's overlaps. The ego is the `actor` of its own."""
        crashes = []
        for event in self.clip.collisions:
            actor, other = (event.other, event.actor) if event.other == self.ego else (event.actor, event.other)
            if actor is not None and event.time > self.start:
                crashes.append(Crash(event.time, actor, other, True))
        for other in self.tracks.keys() - {self.ego}:
            if (time := self._first_overlap(other)) is not None:
                crashes.append(Crash(time, self.ego, other, False))
        return crashes

    def _first_overlap(self, other: int) -> float | None:
        """One that they have from the start is no crash."""
        ego = self.tracks[self.ego]
        track = self.tracks[other]
        times = ego.times[(ego.times >= max(self.start, track.start)) & (ego.times <= track.end)]
        own = ego.at(times)
        theirs = track.at(times)
        can_touch = np.abs(own["z"] - theirs["z"]) < LEVEL_GAP
        can_touch &= (own["coupling"] == 0) | (own["coupling"] != theirs["coupling"])
        for start, end in self.absences(other):
            can_touch &= (times <= start) | (times >= end)
        index = first_touch(for_kernels(own[can_touch]), for_kernels(theirs[can_touch]))
        if index < 0:
            return None
        pair = np.concatenate([own[:1], theirs[:1]], dtype=own.dtype)
        if times[0] == self.start and separation(pair, 0, 1)[0] < RESTING:
            self.touching_at_start.add(other)
            return None
        return float(times[can_touch][index])

    def _gap(self) -> str:
        """The first that spoils the replay, in words."""
        ego = self.tracks[self.ego]
        until = min(self.crash.time, self.end) if self.crash else self.end
        for actor, gaps in self.clip.gaps.items():
            for gap in (gap for gap in gaps if gap[1] > self.start and gap[0] < until):
                own = ego.at(gap)
                theirs = self.tracks.get(actor, ego).at(gap)  # One that can never be read may be anywhere.
                if np.hypot(own["x"] - theirs["x"], own["y"] - theirs["y"]).min() < NEAR:
                    return f"the recording has a gap from {gap[0]:.2f} to {gap[1]:.2f} s in the track of actor {actor}"
        return ""

    def _carry_on(self, crashes: list[Crash]) -> None:
        """So do those who are still there when the clip ends."""
        hit_at = {self.ego: self.crash.time} if self.crash else {}
        for crash in crashes:
            parties = [party for party in (crash.actor, crash.other) if party is not None]
            if any(hit_at.get(party, math.inf) <= crash.time for party in parties):
                hit_at = dict.fromkeys(parties, crash.time) | hit_at
        for actor, track in self.tracks.items():
            if actor in hit_at:
                self.tracks[actor] = track.before(hit_at[actor]).carried_on(self._until)
            elif track.end < self._until and (actor == self.ego or track.end == self.clip.times[-1]):
                self.tracks[actor] = track.carried_on(self._until)

    def _vary(self, scenario: RecordedScenario) -> None:
        other = scenario.other if scenario.other is not None else self.crash and self.crash.other
        moment = scenario.moment if scenario.moment is not None else self.crash.time if self.crash else self.start
        if other not in self.tracks or other == self.ego:
            raise Unplayable(f"{scenario.name} has no other party to vary: name an actor with --set other=ID")
        track = self.tracks[other]
        rows = track.rows.copy()
        rows["speed"] *= scenario.speed_factor
        rows["accel"] *= scenario.speed_factor**2
        rows["has_torque"] = False
        varied = ActorTrack(moment + scenario.delay + (track.times - moment) / scenario.speed_factor, rows)
        varied = varied.begun_earlier(self.start) if track.start <= self.start else varied
        self.tracks[other] = varied.carried_on(self._until)
        self.end += max(scenario.delay, 0.0)
