"""Runs in groups, and in each group the units that are independent of each other."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carla_ssm.comparison.digest import RunDigest
from carla_ssm.comparison.measures import values_of
from carla_ssm.comparison.rates import Tallies
from carla_ssm.errors import InputError
from carla_ssm.runlog.repeats import PERSON
from carla_ssm.runlog.totals import Counts, known_mean
from carla_ssm.textfiles import natural_order

UNTAGGED = "(no tag)"

Unit = list[RunDigest]  # a person's runs, or a route's, or one run


@dataclass
class RunGroup:
    name: str
    members: list[RunDigest]  # with those that repeat another
    unit_key: str | None = None  # the tag that runs of one unit share

    @cached_property
    def runs(self) -> list[RunDigest]:
        return distinct(self.members)

    @cached_property
    def total(self) -> Counts:
        return add_counts(run.counts for run in self.runs)

    @cached_property
    def people(self) -> set[str | None]:
        return {run.tags.get(PERSON) for run in self.runs}

    @cached_property
    def units(self) -> dict[Hashable, Unit]:
        return self.by_unit(self.runs)

    @property
    def least_t_c(self) -> float:
        return float(np.fmin.reduce([run.least_t_c for run in self.runs]))

    @property
    def types(self) -> Counter[str]:
        return sum((run.types for run in self.runs), Counter[str]())

    def by_unit(self, runs: Sequence[RunDigest]) -> dict[Hashable, Unit]:
        units: dict[Hashable, Unit] = defaultdict(list)
        for run in runs:
            units[(self.unit_key and run.value_of(self.unit_key)) or run.folder].append(run)
        return {key: distinct(unit) for key, unit in units.items()}

    def values(self, measure: str) -> list[float]:
        """Those of a share or a mean that are known."""
        return [value for value in values_of(self.runs, measure) if math.isfinite(value)]


def add_counts(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


def distinct(runs: Sequence[RunDigest]) -> list[RunDigest]:
    """A run that repeats another is no new evidence."""
    firsts: dict[Hashable, RunDigest] = {}
    for run in runs:
        firsts.setdefault(run.evidence, run)
    return list(firsts.values())


def unit_means(units: Iterable[Unit], measure: str) -> list[float]:
    """Of a share or a mean, with nan for a unit that has no value."""
    return [known_mean(values_of(unit, measure)) for unit in units]


def tallies(units: Iterable[Unit], event: str, exposure: str) -> Tallies:
    return tallies_of([add_counts(run.counts for run in unit) for unit in units], event, exposure)


def tallies_of(counts: Sequence[Counts], event: str, exposure: str) -> Tallies:
    return Tallies(*(np.array([getattr(each, name) for each in counts], float) for name in (event, exposure)))


def check_key(runs: Sequence[RunDigest], key: str, option: str) -> None:
    if all(run.value_of(key) is None for run in runs):
        tags = ", ".join(dict.fromkeys(tag for run in runs for tag in run.tags))
        offer = f"their tags are {tags}" if tags else "they have none, so analyze them with --tag"
        raise InputError(
            f"no run has the tag {key!r}: {offer}. {option} also takes map, controller, model, seed or run"
        )


def group_runs(runs: Sequence[RunDigest], keys: Sequence[str], unit_key: str | None = None) -> list[RunGroup]:
    for key in keys:
        check_key(runs, key, "--by")
    members = defaultdict(list)
    for run in runs:
        values = [run.value_of(key) for key in keys]
        members[UNTAGGED if None in values else ", ".join(map(str, values)) or "all"].append(run)
    names = sorted(members, key=lambda name: (name == UNTAGGED, natural_order(name)))
    return [RunGroup(name, members[name], unit_key) for name in names]
