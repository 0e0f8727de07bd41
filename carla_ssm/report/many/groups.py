"""Runs in groups, with each group's rates and its differences from the first."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.report.many import statistics
from carla_ssm.report.many.digest import RunDigest
from carla_ssm.report.many.statistics import Estimate, Tallies
from carla_ssm.runlog.totals import Counts
from carla_ssm.textfiles import natural_order

UNTAGGED = "(no tag)"
PERSON = "participant"  # the tag of runs that one person drove, which are not independent
EXPOSURES = ("kilometres", "hours")
_EVENTS = ("collisions", "possible_collisions", "warnings", "conflicts")


@dataclass
class RunGroup:
    name: str
    runs: list[RunDigest]

    @cached_property
    def total(self) -> Counts:
        return add_counts(run.counts for run in self.runs)

    @cached_property
    def units(self) -> list[list[RunDigest]]:
        """Runs that are independent of all others: each person's, if there are several people, or else each run."""
        people = defaultdict(list)
        for run in self.runs:
            people[run.tags.get(PERSON, run.folder)].append(run)
        return list(people.values()) if len(people) > 1 else [[run] for run in self.runs]

    @property
    def least_t_c(self) -> float:
        return float(np.fmin.reduce([run.least_t_c for run in self.runs]))

    @property
    def reactions(self) -> list[float]:
        return [time for run in self.runs for time in run.reactions]

    @property
    def types(self) -> Counter[str]:
        return sum((run.types for run in self.runs), Counter[str]())

    def tallies(self, event: str, exposure: str) -> Tallies:
        """A lone run has only its own stretches of time to compare."""
        units = [add_counts(run.counts for run in unit) for unit in self.units]
        if len(units) == 1:
            units = self.runs[0].blocks
        return Tallies(*(np.array([getattr(unit, name) for unit in units], float) for name in (event, exposure)))

    def means(self, measure: str) -> list[float]:
        """Each unit's mean `reaction` time, or mean `least_t_c` of its runs, where no contact is the horizon."""
        means = []
        for unit in self.units:
            if measure == "reaction":
                values = [time for run in unit for time in run.reactions]
            else:
                values = [min(run.least_t_c, run.horizon) for run in unit]
            if known := [value for value in values if math.isfinite(value)]:
                means.append(float(np.mean(known)))
        return means


class Difference(NamedTuple):
    """Of one measure, between a group and the first."""

    group: RunGroup
    measure: str
    estimate: Estimate  # a ratio of rates by the main exposure, or a difference of means
    ratios: dict[str, Estimate]  # by exposure; empty for a mean
    is_real: bool = False  # whether it is more than noise


def add_counts(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


def distinct(runs: Sequence[RunDigest]) -> list[RunDigest]:
    """A run that repeats another tick for tick is no new evidence."""
    firsts: dict[tuple[bytes, str | None], RunDigest] = {}
    for run in runs:
        firsts.setdefault((run.content, run.tags.get(PERSON)), run)
    return list(firsts.values())


def group_runs(runs: Sequence[RunDigest], keys: Sequence[str]) -> list[RunGroup]:
    for key in keys:
        if all(run.value_of(key) is None for run in runs):
            tags = ", ".join(dict.fromkeys(tag for run in runs for tag in run.tags))
            offer = f"their tags are {tags}" if tags else "they have none, so analyze them with --tag"
            raise InputError(
                f"no run has the tag {key!r}: {offer}. --by also takes map, controller, model, seed or run"
            )
    members = defaultdict(list)
    for run in runs:
        values = [run.value_of(key) for key in keys]
        members[UNTAGGED if None in values else ", ".join(map(str, values)) or "all"].append(run)
    names = sorted(members, key=lambda name: (name == UNTAGGED, natural_order(name)))
    return [RunGroup(name, distinct(members[name])) for name in names]


def events_of(groups: Sequence[RunGroup]) -> list[str]:
    has_possible = any(group.total.possible_collisions for group in groups)
    return [event for event in _EVENTS if event != "possible_collisions" or has_possible]


def means_of(groups: Sequence[RunGroup]) -> list[str]:
    return ["least_t_c", "reaction"] if any(group.reactions for group in groups) else ["least_t_c"]


def main_exposure(groups: Sequence[RunGroup]) -> str:
    """Distance, unless some group's egos never moved."""
    return "kilometres" if all(group.total.kilometres > 0.001 for group in groups if group.total.hours) else "hours"


def rates(groups: Sequence[RunGroup], event: str, exposure: str) -> list[Estimate]:
    tallies = [group.tallies(event, exposure) for group in groups]
    return [statistics.rate(each, tallies) for each in tallies]


def differences(groups: Sequence[RunGroup]) -> list[Difference]:
    first = groups[0]
    found = []
    for group in groups[1:]:
        for event in events_of(groups):
            ratios = {by: statistics.rate_ratio(first.tallies(event, by), group.tallies(event, by)) for by in EXPOSURES}
            found.append(Difference(group, event, ratios[main_exposure(groups)], ratios))
        for measure in means_of(groups):
            estimate = statistics.mean_difference(first.means(measure), group.means(measure))
            found.append(Difference(group, measure, estimate, {}))
    verdicts = statistics.holm([difference.estimate.p for difference in found])
    return [difference._replace(is_real=is_real) for difference, is_real in zip(found, verdicts, strict=True)]
