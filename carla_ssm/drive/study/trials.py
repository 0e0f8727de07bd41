"""A study's trials, and what is drawn for each participant: when a hazard comes, and which warnings are wrong."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from carla_ssm.drive.staging import Staging
from carla_ssm.drive.study.schema import StudyCondition
from carla_ssm.scenario import Scenario

_FALSE_WARNING_SPAN = (0.25, 0.7)  # of a trial's duration


class Variant(NamedTuple):
    """A trial's scenario with one choice of the values that it varies."""

    scenario: Scenario
    hazard: float | None  # s, its start; inf if there is none, and None if the file does not say


class Trial(NamedTuple):
    variants: Sequence[Variant]  # A participant drives the first.
    condition: str | None  # None for a practice trial that takes the participant's first
    instructions: str
    is_missed: bool = False
    false_warning: float = math.inf  # s

    @property
    def scenario(self) -> Scenario:
        return self.variants[0].scenario

    @property
    def has_hazard(self) -> bool:
        return self.variants[0].hazard != math.inf

    @property
    def staging(self) -> Staging:
        return Staging(self.variants[0].hazard, self.false_warning, self.is_missed)

    @property
    def warning(self) -> Literal["true", "missed", "false"]:
        return "missed" if self.is_missed else "false" if math.isfinite(self.false_warning) else "true"

    def with_variant(self, turn: int) -> "Trial":
        return self._replace(variants=[self.variants[turn % len(self.variants)]])


def with_wrong_warnings(
    trials: Sequence[Trial], conditions: Mapping[str, StudyCondition], rng: np.random.Generator
) -> list[Trial]:
    staged = list(trials)
    for name, condition in conditions.items():
        own = [index for index, trial in enumerate(trials) if trial.condition == name]
        for index in _some([each for each in own if trials[each].has_hazard], condition.missed_warnings, rng):
            staged[index] = trials[index]._replace(is_missed=True)
        for index in _some([each for each in own if not trials[each].has_hazard], condition.false_warnings, rng):
            start = rng.uniform(*_FALSE_WARNING_SPAN) * trials[index].scenario.duration
            staged[index] = trials[index]._replace(false_warning=round(start, 1))
    return staged


def _some(indices: list[int], share: float, rng: np.random.Generator) -> list[int]:
    """That share of them. A count that is not whole is rounded up or down by lot, so that it holds on average."""
    count = math.floor(round(share * len(indices), 9) + rng.random())
    return [int(index) for index in rng.permutation(indices)[:count]]
