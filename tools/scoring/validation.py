"""Cross-validation over the vehicles of a study, and the 95 % intervals of rates and shares."""

from collections.abc import Mapping
from typing import NamedTuple

from scipy import stats

from tools.scoring.scores import Rule, Score


class Tally(NamedTuple):
    """What one rule did in some traffic."""

    false_alerts: int = 0
    minutes: float = 0.0
    leads: tuple[float, ...] = ()  # s, one for each crash


def tally(calm: Score, crashes: Score, rule: Rule) -> Tally:
    return Tally(len(list(calm.false_alerts(rule))), calm.minutes, tuple(crashes.leads(rule)))


def total(tallies: list[Tally]) -> Tally:
    leads = tuple(lead for each in tallies for lead in each.leads)
    return Tally(sum(each.false_alerts for each in tallies), sum(each.minutes for each in tallies), leads)


def cross_validate(candidates: Mapping[float, Mapping[int, Tally]], budget: float) -> tuple[Tally, list[float]]:
    """Score each vehicle with the threshold that the other vehicles choose. Returns the sum, and the choices.

    `candidates` are by threshold and then by vehicle. The choice is the highest threshold up to which there are no more
    than `budget` false alerts a minute.
    """
    thresholds = sorted(candidates)
    scored = []
    choices = []
    for vehicle in candidates[thresholds[0]]:
        choice = thresholds[0]
        for threshold in thresholds:
            others = total([each for other, each in candidates[threshold].items() if other != vehicle])
            if others.false_alerts > budget * others.minutes:
                break
            choice = threshold
        scored.append(candidates[choice][vehicle])
        choices.append(choice)
    return total(scored), choices


def rate_interval(count: int, minutes: float) -> tuple[float, float]:
    """Garwood's exact interval for a Poisson count, a minute."""
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    return low / minutes, stats.gamma.ppf(0.975, count + 1) / minutes


def share_interval(count: int, size: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    low, high = stats.binomtest(count, size).proportion_ci()
    return low, high
