"""A measure held against a limit, and when between two ticks it crosses that."""

import math
import operator
from collections.abc import Callable
from typing import Any

from carla_ssm.scenario.story.triggers import INSTANT, TOLERANCE, Change, Clock

HALVINGS = 22  # of a tick, to find a crossing

Sample = tuple[float, float]  # a time, and the measure then

RULES: dict[str, Callable[[Any, Any], bool]] = {
    "equalTo": operator.eq,
    "notEqualTo": operator.ne,
    "greaterThan": operator.gt,
    "greaterOrEqual": operator.ge,
    "lessThan": operator.lt,
    "lessOrEqual": operator.le,
}


def compare(value: Any, rule: str, limit: Any, tolerance: float = TOLERANCE) -> bool:
    if isinstance(value, float) and math.isnan(value):
        return False
    if isinstance(value, float) and abs(value - limit) < tolerance:
        value = limit
    return RULES[rule](value, limit)


class Threshold:
    """A test. `measure` is given any time in the last tick. A measure that is nan never passes."""

    def __init__(self, clock: Clock, measure: Callable[[float], float], rule: str, limit: float) -> None:
        self._clock = clock
        self._measure = measure
        self._rule = rule
        self._limit = limit
        self._last: Sample = (math.nan, math.nan)
        self._step = math.inf  # by how much the measure changed over the tick before

    def __call__(self, since: float) -> list[Change]:
        now = self._clock.now
        if since >= now:
            self._last = (now, self._measure(now))
            return [(now, self._holds(self._last))]
        is_next_tick = since == self._last[0]
        first = self._last if is_next_tick else (since, self._measure(since))
        last = (now, self._measure(now))
        step = abs(last[1] - first[1])
        reach = 2 * max(step, self._step) if is_next_tick and math.isfinite(step + self._step) else math.inf
        self._last = last
        self._step = step
        changes: list[Change] = [(since, self._holds(first))]
        if reach > 0 and self._margin(last) <= reach:
            changes += self._changes(first, last)
        return changes

    def _holds(self, sample: Sample) -> bool:
        return compare(sample[1], self._rule, self._limit)

    def _margin(self, sample: Sample) -> float:
        return math.inf if math.isnan(sample[1]) else abs(sample[1] - self._limit)

    def _changes(self, first: Sample, last: Sample) -> list[Change]:
        """The measure may also dip through the limit and back, as the distance to something that is passed does.

        Then its slope over one half of the time, carried on over the other, reaches the limit.
        """
        if self._holds(first) != self._holds(last):
            holds = self._holds(last)
            time = self._first(lambda value: compare(value, self._rule, self._limit, 1e-9) == holds, first[0], last[0])
            return [(time, holds)]
        if self._rule == "equalTo" and not self._holds(last) and (first[1] - self._limit) * (last[1] - self._limit) < 0:
            time = self._first(lambda value: (value > self._limit) == (last[1] > self._limit), first[0], last[0])
            return [(time, True), (time, False)]
        if last[0] - first[0] < INSTANT:
            return []
        time = (first[0] + last[0]) / 2
        middle = (time, self._measure(time))
        changes = []
        for half, far in (((first, middle), last), ((middle, last), first)):
            may_dip = 2 * self._margin(middle) - self._margin(far) < -TOLERANCE
            is_lost = math.isnan(half[0][1]) != math.isnan(half[1][1])
            if may_dip or is_lost or self._holds(middle) != self._holds(first):
                changes += self._changes(*half)
        return changes

    def _first(self, has_crossed: Callable[[float], bool], early: float, late: float) -> float:
        """The time from which the measure has crossed, by bisection."""
        for _ in range(HALVINGS):
            middle = (early + late) / 2
            if has_crossed(self._measure(middle)):
                late = middle
            else:
                early = middle
        return late
