"""Lights that go through their phases by the clock."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Generic, TypeVar

from carla_ssm.road.signals import Furniture
from carla_ssm.scene import LightState

GREEN = 10.0  # s; these are CARLA's
YELLOW = 3.0
ALL_RED = 2.0  # between one controller's turn and the next
LONE_RED = 10.0  # of a light that takes turns with no other
SLACK = 1e-6  # s, for times that are sums of steps

Value = TypeVar("Value")


class Cycle(Generic[Value]):
    """Phases, each with its duration [s]. They repeat, unless one lasts for ever."""

    def __init__(self, phases: Sequence[tuple[Value, float]]) -> None:
        self._values = [value for value, _ in phases]
        self._ends = list(accumulate(duration for _, duration in phases))

    def at(self, time: float) -> tuple[Value, float]:
        """The phase at a time from the start, and the time at which it ends."""
        period = self._ends[-1]
        start = 0.0 if period == math.inf else (time + SLACK) // period * period
        index = min(bisect_right(self._ends, time + SLACK - start), len(self._ends) - 1)
        return self._values[index], start + self._ends[index]


def carla_cycles(furniture: Furniture) -> dict[str, Cycle[LightState]]:
    """By light. At each junction one controller has its turn at a time, and the first starts on green."""
    turn: list[tuple[LightState, float]] = [("green", GREEN), ("yellow", YELLOW), ("red", ALL_RED)]
    wait: list[tuple[LightState, float]] = [("red", GREEN + YELLOW + ALL_RED)]
    lone = Cycle[LightState]([*turn[:2], ("red", LONE_RED)])
    cycles = {key: lone for key, signal in furniture.signals.items() if signal.kind == "light"}
    for group in furniture.groups:
        if len(group) > 1 or group[0].id:
            for light in {light for controller in group for light in controller.lights}:
                cycles[light] = Cycle([phase for each in group for phase in (turn if light in each.lights else wait)])
    return cycles
