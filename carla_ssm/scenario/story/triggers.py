"""Conditions with edges and delays, and the triggers that combine them.

A condition is looked at once a tick, but it tells when between the ticks it became true. So delays and chains of
events do not gather a tick's error at every link.
"""

import math
import operator
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

ALWAYS = -math.inf  # the time since when a test has held, if that was before the last tick
TOLERANCE = 1e-6  # within which two numbers are equal

Test = Callable[[], float | None]  # the time since when it holds, or None if it does not
Edge = Literal["none", "rising", "falling", "risingOrFalling"]

RULES: dict[str, Callable[[Any, Any], bool]] = {
    "equalTo": operator.eq,
    "notEqualTo": operator.ne,
    "greaterThan": operator.gt,
    "greaterOrEqual": operator.ge,
    "lessThan": operator.lt,
    "lessOrEqual": operator.le,
}


@dataclass
class Clock:
    dt: float = 0.0  # s
    now: float = 0.0
    backdating: float = 0.0  # s, the most by which a start may lie before the tick that finds it


def compare(value: Any, rule: str, limit: Any) -> bool:
    if isinstance(value, float) and math.isnan(value):
        return False
    if isinstance(value, float) and abs(value - limit) < TOLERANCE:
        value = limit
    return RULES[rule](value, limit)


class Threshold:
    """A test of a measure against a limit. A measure that is nan never passes, and one that steps over it is equal."""

    def __init__(self, clock: Clock, measure: Callable[[], float], rule: str, limit: float) -> None:
        self._clock = clock
        self._measure = measure
        self._rule = rule
        self._limit = limit
        self._value = math.nan
        self._time = -math.inf

    def __call__(self) -> float | None:
        now = self._clock.now
        elapsed = now - self._time
        before = self._value if elapsed < 1.5 * self._clock.dt else math.nan
        value = self._measure()
        self._value = value
        self._time = now
        crossed = (before - self._limit) * (value - self._limit) <= 0 and before != value
        stepped_over = self._rule == "equalTo" and crossed and abs(before - self._limit) >= TOLERANCE
        if not stepped_over and not compare(value, self._rule, self._limit):
            return None
        if crossed and math.isfinite(value - before):
            return now - elapsed * (value - self._limit) / (value - before)
        return ALWAYS if compare(before, self._rule, self._limit) else now


class TriggerCondition:
    """An edge holds for one tick. The first look at a test finds none, as there is nothing to compare it with."""

    def __init__(self, clock: Clock, test: Test, edge: Edge = "none", delay: float = 0.0, latches: bool = False):
        """One that `latches` holds for good once it has held."""
        self._clock = clock
        self._test = test
        self._edge = edge
        self._delay = delay
        self._latches = latches
        self.reset()

    def reset(self) -> None:
        self._held: bool | None = None  # the test, at the last look
        self._changes = deque[tuple[float, bool]]()  # of the result, each with the time when it is due
        self._since: float | None = None

    def check(self) -> float | None:
        """The time since when it holds, or None."""
        self._look()
        brief = None
        while self._changes and self._changes[0][0] <= self._clock.now + TOLERANCE:
            time, holds = self._changes.popleft()
            if holds:
                self._since = time
                brief = time
            elif not self._latches:
                self._since = None
        return brief if self._since is None else self._since

    def _look(self) -> None:
        since = self._test()
        holds = since is not None
        before = self._held
        self._held = holds
        if holds == bool(before):
            return
        due = (self._clock.now if since is None or since == ALWAYS else since) + self._delay
        if self._edge == "none":
            self._changes.append((due, holds))
        elif before is not None and self._edge != ("falling" if holds else "rising"):
            self._changes += [(due, True), (due, False)]


class Trigger:
    """It fires when all the conditions of any one group hold."""

    def __init__(self, groups: Sequence[Sequence[TriggerCondition]]) -> None:
        self._groups = groups

    def reset(self) -> None:
        for group in self._groups:
            for condition in group:
                condition.reset()

    def check(self) -> float | None:
        """The time when it fired, or None. Every condition is looked at, so that none misses an edge."""
        fired = math.inf
        for group in self._groups:
            latest = ALWAYS
            for condition in group:
                since = condition.check()
                latest = max(latest, math.inf if since is None else since)
            fired = min(fired, latest)
        return None if fired == math.inf else fired
