"""Conditions with edges and delays, and the triggers that combine them.

They work in continuous time. A test tells when between two ticks it changed, and a condition holds over spans of time.
So what fires, and when, does not depend on the tick.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

TOLERANCE = 1e-6  # within which two numbers are equal
INSTANT = 1e-5  # s for which an edge holds

Truth = bool | tuple[Hashable, ...]  # Whether a test holds, or for whom it does.
Change = tuple[float, Truth]  # from this time on
Test = Callable[[float], Sequence[Change]]  # From a time in the last tick to the present: its state, then each change.
Edge = Literal["none", "rising", "falling", "risingOrFalling"]


@dataclass
class Clock:
    dt: float = 0.0  # s
    now: float = 0.0  # s, of the tick that the world is at
    played: float = 0.0  # s, up to which the story has been played. It catches up with `now` in each tick
    backdates: bool = False  # An action may take effect from before the tick that finds it due.

    def effective(self, time: float) -> float:
        """From when an action that is due at this time takes effect."""
        return time if self.backdates else self.now


class Span(NamedTuple):
    start: float  # s
    end: float
    truth: Truth


class TriggerCondition:
    """One that `latches` holds for good once it has held."""

    def __init__(self, clock: Clock, test: Test, edge: Edge = "none", delay: float = 0.0, latches: bool = False):
        self._clock = clock
        self.test = test
        self._edge = edge
        self._delay = delay
        self._latches = latches
        self.watch_from(0.0)

    def watch_from(self, time: float) -> None:
        """Forget what came before. An edge at this very time counts."""
        self._start = time
        self._changes: list[Change] = []

    def spans(self) -> list[Span]:
        """When it holds, as far as that can be told by now."""
        self._look()
        changes = self._changes
        if len(changes) == 1 and not changes[0][1]:  # As on most ticks.
            return []
        if self._edge == "none":
            ends = [*(time for time, _ in changes[1:]), math.inf]
            return [self._span(time, end, truth) for (time, truth), end in zip(changes, ends, strict=True) if truth]
        spans = []
        for (_, before), (time, after) in itertools.pairwise(changes):
            if bool(before) != bool(after) and self._edge != ("falling" if after else "rising"):
                spans.append(self._span(time, time, after or before))
        return spans

    def _span(self, start: float, end: float, truth: Truth) -> Span:
        return Span(start + self._delay, max(end, start + INSTANT) + self._delay, truth)

    def _look(self) -> None:
        """What was seen beyond the time played is looked at again, as an action may have changed it."""
        changes = self._changes
        since = max(self._clock.played, self._start)
        if not changes and self._edge != "none":
            since -= INSTANT
        while len(changes) > 1 and changes[-1][0] > since + TOLERANCE:
            changes.pop()
        while len(changes) > 1 and changes[1][0] + self._delay + INSTANT < since:
            del changes[0]
        for time, truth in self.test(since):
            if not changes or (truth != changes[-1][1] and not (self._latches and changes[-1][1])):
                changes.append((max(time, self._start), truth))


class Firing(NamedTuple):
    time: float  # s
    causes: tuple[Hashable, ...] = ()  # those for whom its conditions held then


class Trigger:
    """It fires when all the conditions of any one group hold."""

    def __init__(self, clock: Clock, groups: Sequence[Sequence[TriggerCondition]]) -> None:
        self.causes: tuple[Hashable, ...] = ()  # of the last firing that was found
        self._clock = clock
        self.groups = groups
        self._start = 0.0

    def watch_from(self, time: float) -> None:
        self._start = time
        for group in self.groups:
            for condition in group:
                condition.watch_from(time)

    def check(self) -> float | None:
        """When it first fires between the time played and now, or None."""
        if self._start > self._clock.now + TOLERANCE:
            return None
        firings = [firing for group in self.groups if (firing := self._firing(group))]
        if not firings:
            return None
        time = min(firing.time for firing in firings)
        self.causes = tuple(each for firing in firings if firing.time <= time + TOLERANCE for each in firing.causes)
        return time

    def _firing(self, group: Sequence[TriggerCondition]) -> Firing | None:
        """Every condition is looked at, so that none misses an edge."""
        conditions = [condition.spans() for condition in group]
        if not all(conditions):
            return None
        for time in sorted(max(span.start, self._clock.played) for spans in conditions for span in spans):
            held = [[span for span in spans if span.start <= time + TOLERANCE < span.end] for spans in conditions]
            if time <= self._clock.now + TOLERANCE and all(held):
                truths = (span.truth for spans in held for span in spans)
                return Firing(time, tuple(each for truth in truths if isinstance(truth, tuple) for each in truth))
        return None
