"""Replaying streams through the monitor, and counting what its alerts and plain thresholds would have done."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np
import pandas

import carla_ssm as ssm
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.finder import ConflictFinder
from carla_ssm.risk.result import RANK
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.scene import Event
from tools.scoring.streams import BEFORE_EVENT, Stream

QUIET = 1.0  # s without an alert, after which the next one counts anew
MOVING = 0.5  # m/s
HOLD = 0.5  # s for which a plain threshold's alert stays, as the policies' do
THRESHOLDS = np.arange(0.05, 3.0, 0.05)  # s
SLACK = 1e-6  # s

Rule = Callable[[pandas.DataFrame], np.ndarray]  # From one ego's ticks to whether it is alerting on each.


def at_least(level: str) -> Rule:
    return lambda ticks: ticks["rank"].to_numpy() >= RANK[level]


def under(measure: str, threshold: float) -> Rule:
    def rule(ticks: pandas.DataFrame) -> np.ndarray:
        time = ticks["time"].to_numpy()
        return time - _last_time(time, ticks[measure].to_numpy() < threshold) <= HOLD + SLACK

    return rule


@dataclass
class Replay:
    stream: Stream
    egos: dict[int, pandas.DataFrame]  # a row for each tick; `counts` marks those on which an alert would be false
    collisions: list[Event]
    conflicts: list[Conflict]

    @property
    def touches(self) -> bool:
        return any((ticks["t_c"] == 0).any() for ticks in self.egos.values())

    def lead(self, rule: Rule, collision: Event) -> float:
        """The unbroken alert before it, of the better warned party."""
        parties = [self.egos[party] for party in (collision.actor, collision.other) if party in self.egos]
        return max(_lead(ticks["time"].to_numpy(), rule(ticks), collision.time) for ticks in parties)


def replay(stream: Stream, policy: object = None) -> Replay:
    monitor = ssm.Monitor(3.0, road=stream.road, policy=policy)
    finder = ConflictFinder()
    rows = []
    for frame in stream.frames:
        tick = monitor.tick(frame.scene, frame.egos)
        finder.observe(Tick(tick.scene, tick.road, tick.risks, frame.events, forecasts=tick.forecasts))
        rows += [_row(frame.scene, risk) for risk in tick.risks if risk.ego in frame.scene]
    finder.close(Ending("completed"))
    table = pandas.DataFrame(rows, columns=["ego", "time", "speed", "rank", "t_c", "ttc", "reason"])
    events = [event for frame in stream.frames for event in frame.events if event.kind == "collision"]
    egos = {ego: _with_counts(ticks, ego, events, stream.calm_until) for ego, ticks in table.groupby("ego")}
    collisions = [event for event in events if event.actor in egos or event.other in egos]
    return Replay(stream._replace(frames=[]), egos, collisions, finder.take())


def _row(scene: ssm.Scene, risk: ssm.Risk) -> tuple:
    """The rival t_c* is to actors alone: with road edges it would do far worse."""
    t_c = next((threat.t_c for threat in risk.threats if threat.other is not None), math.inf)
    speed = abs(scene.rows["speed"][scene.index(risk.ego)])
    return risk.ego, scene.time, speed, RANK[risk.alert], t_c, risk.ttc, risk.reason


def _with_counts(ticks: pandas.DataFrame, ego: int, collisions: list[Event], calm_until: float) -> pandas.DataFrame:
    crash = min((event.time for event in collisions if ego in (event.actor, event.other)), default=math.inf)
    counts = (ticks["speed"] > MOVING) & (ticks["time"] < min(crash - BEFORE_EVENT, calm_until))
    return ticks.assign(counts=counts, minutes=ticks["time"].diff().fillna(0.0) / 60)


def _last_time(time: np.ndarray, is_on: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(np.where(is_on, time, -math.inf))


def _lead(time: np.ndarray, is_on: np.ndarray, impact: float) -> float:
    before = time < impact - SLACK
    last_off = time[before & ~is_on].max(initial=-math.inf)
    return impact - time[before & (time > last_off)].min(initial=impact)


class Score:
    def __init__(self, streams: Iterable[Stream], policy: object = None) -> None:
        self.replays = [replay(stream, policy) for stream in streams]

    @cached_property
    def minutes(self) -> float:
        """Of moving vehicles with no collision near."""
        return self._minutes(lambda ticks: ticks["counts"])

    def only(self, is_wanted: Callable[[Replay], bool]) -> "Score":
        part = Score(())
        part.replays = list(filter(is_wanted, self.replays))
        return part

    def alerted(self, rule: Rule) -> list[bool]:
        """For each stream, whether it has any alert."""
        return [any(rule(ticks).any() for ticks in each.egos.values()) for each in self.replays]

    def false_alerts(self, rule: Rule) -> Iterator[str]:
        for each in self.replays:
            for ego, ticks in each.egos.items():
                time = ticks["time"].to_numpy()
                is_on = rule(ticks)
                quiet_for = time - np.append(-math.inf, _last_time(time, is_on)[:-1])
                for index in np.flatnonzero(is_on & (quiet_for > QUIET) & ticks["counts"].to_numpy()):
                    yield f"{each.stream.name} at {time[index]:.2f} s, ego {ego}: {ticks['reason'].iloc[index]}"

    def rate(self, rule: Rule) -> float:
        """False alerts a minute."""
        return len(list(self.false_alerts(rule))) / self.minutes if self.minutes else math.nan

    def share(self, rule: Rule) -> float:
        """Of the time."""
        return self._minutes(lambda ticks: ticks["counts"] & rule(ticks)) / self.minutes if self.minutes else math.nan

    def leads(self, rule: Rule) -> list[float]:
        return [each.lead(rule, collision) for each in self.replays for collision in each.collisions]

    def median_lead(self, rule: Rule) -> float:
        return median(self.leads(rule) or [math.nan])

    def warned(self, rule: Rule, ahead: float) -> float:
        """The share of collisions with at least this lead [s]."""
        return float(np.mean([lead >= ahead - SLACK for lead in self.leads(rule)] or math.nan))

    def matching_threshold(self, measure: str, rate: float) -> float:
        """The highest on a measure up to which it raises no more false alerts a minute than `rate`."""
        best = 0.0
        for threshold in THRESHOLDS.tolist():
            if self.rate(under(measure, threshold)) > rate:
                break
            best = threshold
        return best

    def conflict_rate(self) -> float:
        """Conflicts a moving vehicle-minute."""
        moving = self._minutes(lambda ticks: ticks["speed"] > MOVING)
        return sum(len(each.conflicts) for each in self.replays) / moving

    def collisions_listed(self) -> float:
        listed = [
            any(_lists(conflict, collision) for conflict in each.conflicts)
            for each in self.replays
            for collision in each.collisions
        ]
        return float(np.mean(listed or math.nan))

    def near_crashes_listed(self) -> float:
        listed = [
            any(conflict.start <= window[1] and conflict.end >= window[0] for conflict in each.conflicts)
            for each in self.replays
            if (window := each.stream.near_crash)
        ]
        return float(np.mean(listed or math.nan))

    def _minutes(self, chosen: Callable[[pandas.DataFrame], pandas.Series]) -> float:
        return sum(ticks["minutes"][chosen(ticks)].sum() for each in self.replays for ticks in each.egos.values())


def _lists(conflict: Conflict, collision: Event) -> bool:
    is_same_pair = {conflict.ego, conflict.other} == {collision.actor, collision.other}
    return is_same_pair and conflict.outcome == "collision" and conflict.start <= collision.time <= conflict.end
