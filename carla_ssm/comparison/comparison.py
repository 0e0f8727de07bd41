"""Each group's figures and its differences from the baseline, by the tests that the design calls for."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from carla_ssm.comparison import rates, statistics
from carla_ssm.comparison.collection import RunCollection
from carla_ssm.comparison.design import Design
from carla_ssm.comparison.groups import UNTAGGED, RunGroup, Unit, check_key, group_runs, tallies, tallies_of, unit_means
from carla_ssm.comparison.measures import EXPOSURES, MEANS, RATES, SHARES, measures_for, values_of
from carla_ssm.comparison.statistics import LEVEL, Estimate
from carla_ssm.errors import InputError
from carla_ssm.runlog.repeats import PERSON, tag_key

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = (
    *("group", "baseline", "measure", "unit", "value", "value_low", "value_high"),
    *("baseline_value", "baseline_low", "baseline_high"),
    *("effect", "estimate", "low", "high", "p", "test", "pairs", "p_holm", "differs"),
)


class Samples(NamedTuple):
    """The units of the baseline and of another group, as they are tested."""

    first: list[Unit]
    second: list[Unit]
    is_paired: bool
    left_out: int = 0  # units that the test cannot use, as those with no partner


class Difference(NamedTuple):
    """Of one measure, between a group and the baseline."""

    group: RunGroup
    measure: str
    estimate: Estimate  # a ratio of rates by the main exposure, or else a difference
    ratios: dict[str, Estimate]  # by exposure; empty unless it is a rate
    pairs: int  # 0 if the test is not paired
    p_holm: float = math.nan

    @property
    def is_real(self) -> bool:
        """Whether it is more than noise."""
        return self.p_holm < LEVEL


class GroupComparison:
    """The baseline is the first of `groups`."""

    def __init__(self, collection: RunCollection, design: Design) -> None:
        runs = collection.runs
        design = Design(list(map(tag_key, design.by)), design.baseline, design.paired_by and tag_key(design.paired_by))
        self.collection = collection
        self.design = design
        self.keys = list(design.by or (["condition"] if collection.is_study else []))
        if design.paired_by is not None:
            check_key(runs, design.paired_by, "--paired-by")
            if design.paired_by in self.keys:
                raise InputError(f"{design.paired_by} makes the groups, so it cannot also pair runs across them")
        has_people = PERSON not in self.keys and any(PERSON in run.tags for run in runs)
        self.unit_key = design.paired_by or (PERSON if has_people else None)
        if not self.keys and (design.baseline is not None or design.paired_by is not None):
            raise InputError("there are no groups to compare: name the tag that makes them with --by")
        self.groups = _baseline_first(group_runs(runs, self.keys, self.unit_key), design.baseline)
        self.tagged = [group for group in self.groups if group.name != UNTAGGED]
        self.measures = measures_for(runs, collection.is_study)
        has_moved = all(group.total.kilometres > 0.001 for group in self.groups if group.total.hours)
        self.exposure = "kilometres" if has_moved else "hours"

    def is_one_person(self, group: RunGroup) -> bool:
        """One person shows nothing of how people differ, unless it is people that are compared."""
        return PERSON not in self.keys and len(group.people) == 1 and None not in group.people

    def figures(self, measure: str, exposure: str | None = None) -> list[Estimate]:
        """Each group's share, mean or rate."""
        if measure in RATES:
            counted = [self._tallies(group, measure, exposure or self.exposure) for group in self.groups]
            found = [rates.rate(each, counted) for each in counted]
        elif measure in SHARES:
            found = [_share(group, measure) for group in self.groups]
        else:
            found = [statistics.mean(unit_means(group.units.values(), measure)) for group in self.groups]
        pairs = zip(self.groups, found, strict=True)
        return [Estimate(figure.value) if self.is_one_person(group) else figure for group, figure in pairs]

    def samples(self, group: RunGroup) -> Samples:
        """Pairs if the user asked for them, or if they are most of what there is. Otherwise, the units in no pair."""
        first, second = (each.by_unit(each.members) for each in (self.groups[0], group))
        shared = [key for key in first if key in second]
        if self.design.paired_by or (shared and 2 * len(shared) >= min(len(first), len(second))):
            pairs = {(_evidence(first[key]), _evidence(second[key])): key for key in shared}.values()
            left_out = len(first) + len(second) - 2 * len(shared)
            return Samples([first[key] for key in pairs], [second[key] for key in pairs], True, left_out)
        sides = ([unit for key, unit in each.units.items() if key not in shared] for each in (self.groups[0], group))
        return Samples(next(sides), next(sides), False, len(shared))

    @cached_property
    def differences(self) -> list[Difference]:
        found = []
        for group in self.tagged[1:]:
            samples = self.samples(group)
            found += [self._difference(group, samples, measure) for measure in self.measures]
        corrected = statistics.holm([difference.estimate.p for difference in found])
        return [difference._replace(p_holm=p) for difference, p in zip(found, corrected, strict=True)]

    def table(self) -> "DataFrame":
        import pandas

        names = [group.name for group in self.groups]
        figures = {measure: dict(zip(names, self.figures(measure), strict=True)) for measure in self.measures}
        rows = []
        for each in self.differences:
            own, baseline = (figures[each.measure][name][:3] for name in (each.group.name, names[0]))
            effect = "ratio" if each.ratios else "difference"
            what = (each.group.name, names[0], each.measure, self._unit_of(each.measure))
            rows.append((*what, *own, *baseline, effect, *each.estimate, each.pairs, each.p_holm, each.is_real))
        return pandas.DataFrame(rows, columns=_COLUMNS)

    def _unit_of(self, measure: str) -> str:
        if measure in RATES:
            return "per km" if self.exposure == "kilometres" else "per hour"
        return "s" if measure in MEANS else "share"

    def _tallies(self, group: RunGroup, event: str, exposure: str) -> rates.Tallies:
        """A lone run has only its own stretches of time to compare."""
        if len(group.runs) == 1:
            return tallies_of(group.runs[0].blocks or [group.total], event, exposure)
        return tallies(group.units.values(), event, exposure)

    def _difference(self, group: RunGroup, samples: Samples, measure: str) -> Difference:
        ratios = {by: self._ratio(group, samples, measure, by) for by in EXPOSURES if measure in RATES}
        pairs = len(samples.first)
        if ratios:
            estimate = ratios[self.exposure]
        else:
            sides = unit_means(samples.first, measure), unit_means(samples.second, measure)
            test = statistics.paired_difference if samples.is_paired else statistics.difference
            estimate = test(*sides, is_share=measure in SHARES)
            pairs = sum(math.isfinite(one + other) for one, other in zip(*sides, strict=False))
        if self._has_no_verdict(group):
            estimate = Estimate(estimate.value)
            ratios = {by: Estimate(ratio.value) for by, ratio in ratios.items()}
        return Difference(group, measure, estimate, ratios, pairs if samples.is_paired else 0)

    def _has_no_verdict(self, group: RunGroup) -> bool:
        people = self.groups[0].people | group.people
        is_same_person = len(people) == 1 and None not in people
        return is_same_person or self.is_one_person(self.groups[0]) or self.is_one_person(group)

    def _ratio(self, group: RunGroup, samples: Samples, event: str, exposure: str) -> Estimate:
        if samples.is_paired or samples.left_out:
            test = rates.paired_rate_ratio if samples.is_paired else rates.rate_ratio
            return test(tallies(samples.first, event, exposure), tallies(samples.second, event, exposure))
        return rates.rate_ratio(self._tallies(self.groups[0], event, exposure), self._tallies(group, event, exposure))


def _baseline_first(groups: list[RunGroup], baseline: str | None) -> list[RunGroup]:
    if baseline is None:
        return groups
    names = [group.name for group in groups if group.name != UNTAGGED]
    matches = [name for name in names if name == baseline] or [
        name for name in names if _plain(name) == _plain(baseline)
    ]
    if len(matches) != 1:
        raise InputError(f"the baseline {baseline!r} is not one of the groups: {'; '.join(names[:20])}")
    return sorted(groups, key=lambda group: group.name != matches[0])


def _plain(name: str) -> str:
    return name.casefold().replace(" ", "").rstrip("/")


def _evidence(unit: Unit) -> Hashable:
    return frozenset(run.evidence for run in unit)


def _share(group: RunGroup, measure: str) -> Estimate:
    values = [values_of(unit, measure) for unit in group.units.values()]
    return statistics.share(
        np.array([sum(each) for each in values], float), np.array([len(each) for each in values], float)
    )
