"""Rates of events and their ratios, with 95 % intervals. The independent units are runs or people, never ticks.

Events come in bursts, so counts vary more between units than Poisson's law says. Each count is divided by that excess,
its dispersion, and then gets the exact Poisson interval, widened as Student's t is for an estimated variance. No
interval is narrower than the plain Poisson one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from carla_ssm.comparison.statistics import LEVEL, Estimate, paired_difference

_MIN_DISPERSION = 0.01
_UNPAIRED = "binomial test, allowing for bursts"


class Tallies(NamedTuple):
    """How many events each unit had, and in how much distance or time."""

    counts: NDArray[np.float64]
    exposures: NDArray[np.float64]


class _Spread(NamedTuple):
    dispersion: float  # the variance of the total count, over its Poisson variance
    freedom: float  # degrees


def rate(tallies: Tallies, others: Sequence[Tallies] = ()) -> Estimate:
    """A group with no event is taken to have its events in bursts as the `others` do."""
    count = float(tallies.counts.sum())
    exposure = float(tallies.exposures.sum())
    if not exposure > 0:
        return Estimate(math.nan)
    if np.count_nonzero(tallies.exposures) < 2:
        return Estimate(count / exposure)
    spread = _spread(tallies, others)
    bounds = [_poisson(count, 1.0, LEVEL / 2), _poisson(count, spread.dispersion, _tail(spread.freedom))]
    return Estimate(count / exposure, np.min(bounds) / exposure, np.max(bounds) / exposure)


def rate_ratio(first: Tallies, second: Tallies) -> Estimate:
    """The second rate over the first. Given the events of both, the second's share of them is binomial."""
    sides = (first, second)
    counts = np.array([side.counts.sum() for side in sides])
    exposures = np.array([side.exposures.sum() for side in sides])
    with np.errstate(all="ignore"):
        value = float(counts[1] * exposures[0] / (counts[0] * exposures[1]))
    if min(np.count_nonzero(side.exposures) for side in sides) < 2:
        return Estimate(value)
    dispersions, freedoms = np.array([_spread(first, [second]), _spread(second, [first])]).T
    freedom = _satterthwaite(dispersions / exposures, freedoms) if counts.all() else float(freedoms.min())
    plain = _binomial(counts, exposures, LEVEL / 2)
    dispersed = _binomial(counts / dispersions, exposures / dispersions, _tail(freedom))
    p = 2 * stats.t.sf(stats.norm.isf(dispersed.p / 2), freedom)
    return Estimate(value, min(plain.low, dispersed.low), max(plain.high, dispersed.high), max(plain.p, p), _UNPAIRED)


def paired_rate_ratio(first: Tallies, second: Tallies) -> Estimate:
    """Mantel and Haenszel's ratio: in each pair, both counts are scaled to one exposure, and those are tested."""
    is_pair = (first.exposures > 0) & (second.exposures > 0)
    shares = second.exposures[is_pair] / (first.exposures + second.exposures)[is_pair]
    counts = np.array([first.counts[is_pair], second.counts[is_pair]])
    before, after = counts * [shares, 1 - shares]
    with np.errstate(all="ignore"):
        value = float(after.sum() / before.sum())
    if len(shares) < 2:
        return Estimate(value)
    expected = np.average(shares, weights=counts.sum(axis=0) if counts.any() else None)
    plain = _binomial(counts.sum(axis=1), np.array([1 - expected, expected]), LEVEL / 2)
    low, high = _fieller(before, after)
    paired = paired_difference(list(before), list(after))
    return Estimate(value, min(plain.low, low), max(plain.high, high), max(plain.p, paired.p), "paired test of counts")


def _fieller(before: NDArray[np.float64], after: NDArray[np.float64]) -> tuple[float, float]:
    """The ratios r for which a paired t-test cannot tell `after` from r·`before`: where a·r² − 2b·r + c ≤ 0."""
    means = np.array([before.mean(), after.mean()])
    spread = np.cov(before, after) / len(before) * stats.t.isf(LEVEL / 2, len(before) - 1) ** 2
    (a, b), (_, c) = np.outer(means, means) - spread
    root = math.sqrt(max(b * b - a * c, 0.0))
    low = c / (b + root) if c > 0 and b + root > 0 else (math.inf if c > 0 else 0.0)
    return float(low), float((b + root) / a) if a > 0 else math.inf


def _spread(tallies: Tallies, others: Sequence[Tallies] = ()) -> _Spread:
    """The cluster-robust (sandwich) variance, corrected for units that hold much of the exposure."""
    count = tallies.counts.sum()
    if not count:
        known = [_spread(other) for other in others if other.counts.any() and np.count_nonzero(other.exposures) > 1]
        return max(known, default=_Spread(1.0, math.inf))
    shares = tallies.exposures / tallies.exposures.sum()
    variance = ((tallies.counts - count * shares) ** 2 / np.maximum(1 - shares, 1e-9)).sum()
    return _Spread(max(variance / count, _MIN_DISPERSION), max(1 / (shares**2).sum() - 1, 1.0))


def _tail(freedom: float) -> float:
    """The normal tail that is as far out as Student's is at the usual level."""
    return float(stats.norm.sf(stats.t.isf(LEVEL / 2, freedom)))


def _satterthwaite(variances: NDArray[np.float64], freedoms: NDArray[np.float64]) -> float:
    return float(variances.sum() ** 2 / (variances**2 / freedoms).sum())


def _poisson(count: float, dispersion: float, tail: float) -> tuple[float, float]:
    low = stats.gamma.ppf(tail, count / dispersion) if count else 0.0
    return low * dispersion, stats.gamma.isf(tail, count / dispersion + 1) * dispersion


def _binomial(counts: NDArray[np.float64], exposures: NDArray[np.float64], tail: float) -> Estimate:
    """Clopper and Pearson's bounds, as odds, for counts that need not be whole."""
    first, second = counts
    odds = exposures[1] / exposures[0]
    low = stats.betaprime.ppf(tail, second, first + 1) if second else 0.0
    with np.errstate(divide="ignore", over="ignore"):
        high = 1 / stats.betaprime.ppf(tail, first, second + 1) if first else math.inf
    as_many = stats.betaprime.cdf(odds, second, first + 1) if second else 1.0
    as_few = stats.betaprime.cdf(1 / odds, first, second + 1) if first else 1.0
    return Estimate(math.nan, low / odds, high / odds, min(2 * as_many, 2 * as_few, 1.0))
