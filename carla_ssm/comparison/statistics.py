"""Means, shares and their differences, with 95 % intervals. Each value stands for one independent unit."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

LEVEL = 0.05  # the chance of calling noise a difference
_Z = float(stats.norm.isf(LEVEL / 2))
_DECIMALS = 9  # beyond which values differ only by rounding

Values = NDArray[np.float64]


class Estimate(NamedTuple):
    """With too few units the bounds are nan."""

    value: float
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan  # of a difference: the chance of one so large, if there is none
    test: str = ""


def mean(values: Sequence[float]) -> Estimate:
    known = _known(values)
    if len(known) < 2 or np.ptp(known.round(_DECIMALS)) == 0:
        return Estimate(float(known.mean()) if len(known) else math.nan)
    return Estimate(float(known.mean()), *stats.ttest_1samp(known, 0.0).confidence_interval(1 - LEVEL))


def share(hits: Values, runs: Values) -> Estimate:
    """From each unit's count of both. Jeffreys' interval, for as many single runs as would tell as much."""
    units = np.count_nonzero(runs)
    if units < 2:
        return Estimate(float(hits.sum() / runs.sum()) if units else math.nan)
    value = float(hits.sum() / runs.sum())
    size = float(units)
    if runs.max() > 1 and 0 < value < 1:  # Korn and Graubard's effective size
        variance = ((hits - value * runs) ** 2).sum() / runs.sum() ** 2 * units / (units - 1)
        size = min(value * (1 - value) / max(variance, 1e-12), runs.sum())
        size *= (_Z / stats.t.isf(LEVEL / 2, units - 1)) ** 2
    low, high = stats.beta.interval(1 - LEVEL, value * size + 0.5, (1 - value) * size + 0.5)
    return Estimate(value, min(low, value), max(high, value))


def difference(first: Sequence[float], second: Sequence[float], is_share: bool = False) -> Estimate:
    """The second mean less the first, of units that have nothing to do with each other."""
    before = _known(first)
    after = _known(second)
    value = float(after.mean() - before.mean()) if len(before) and len(after) else math.nan
    if min(len(before), len(after)) < 2:
        return Estimate(value)
    levels = _two_levels(np.r_[before, after], is_share)
    if levels is None:
        return _t_test(value, "Welch's t-test", stats.ttest_ind, after, before, equal_var=False)
    highs = [int((side > levels.mean()).sum()) for side in (before, after)]
    sizes = [len(before), len(after)]
    p = stats.fisher_exact([highs, np.subtract(sizes, highs)]).pvalue
    below, above = _newcombe(highs, sizes) * (np.ptp(levels) or math.nan)
    return Estimate(value, value - below, value + above, float(p), "Fisher's exact test")


def paired_difference(first: Sequence[float], second: Sequence[float], is_share: bool = False) -> Estimate:
    """The same, of units that come in pairs. A pair that lacks either value is left out."""
    pairs = np.column_stack([first, second])
    before, after = pairs[np.isfinite(pairs).all(axis=1)].T
    changes = (after - before).round(_DECIMALS)
    value = float(changes.mean()) if len(changes) else math.nan
    if len(changes) < 2:
        return Estimate(value)
    levels = _two_levels(np.r_[before, after], is_share)
    if levels is None and changes.any():
        is_chance = len(changes) == 2 and np.ptp(changes) == 0  # Times come in ticks, so two may well be the same.
        return Estimate(value) if is_chance else _t_test(value, "paired t-test", stats.ttest_rel, after, before)
    changed = int(np.count_nonzero(changes))
    p = stats.binomtest(int((changes > 0).sum()), changed).pvalue if changed else 1.0
    step = (0.0 if levels is None else np.ptp(levels)) or math.nan
    padded = np.r_[changes, step, -step]  # Bonett and Price's interval
    margin = _Z * padded.std() / math.sqrt(len(padded))
    low, high = np.clip([padded.mean() - margin, padded.mean() + margin], -step, step)
    return Estimate(value, float(low), float(high), float(p), "McNemar's exact test")


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p, corrected for all of them having been tried. A nan was not tried."""
    order = sorted((p, index) for index, p in enumerate(p_values) if not math.isnan(p))
    corrected = [math.nan] * len(p_values)
    greatest = 0.0
    for rank, (p, index) in enumerate(order):
        greatest = max(greatest, min(p * (len(order) - rank), 1.0))
        corrected[index] = greatest
    return corrected


def _known(values: Sequence[float]) -> Values:
    return np.array([value for value in values if math.isfinite(value)], float)


def _two_levels(values: Values, is_share: bool) -> Values | None:
    """The low and the high, if every value is one or the other. A t-test would make too much of a few such."""
    levels: Values = np.unique(values.round(_DECIMALS))
    if is_share and len(levels) == 1:
        return np.array([0.0, 1.0])
    return levels if len(levels) <= 2 else None


def _newcombe(hits: Sequence[int], sizes: Sequence[int]) -> Values:
    """How far the interval of the second share less the first reaches below and above it, from Wilson's of each."""
    tests = [stats.binomtest(count, size) for count, size in zip(hits, sizes, strict=True)]
    first, second = (np.abs(np.subtract(each.proportion_ci(1 - LEVEL, "wilson"), each.statistic)) for each in tests)
    reach: Values = np.hypot(second, first[::-1])
    return reach


def _t_test(value: float, name: str, test: Any, *samples: Values, **options: bool) -> Estimate:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy warns of values that are all but equal.
        result = test(*samples, **options)
        low, high = result.confidence_interval(1 - LEVEL)
    return Estimate(value, float(low), float(high), float(result.pvalue), name)
