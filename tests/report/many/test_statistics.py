import math

import numpy as np
import pytest
from scipy import stats

from carla_ssm.report.many.statistics import Tallies, holm, mean, mean_difference, rate, rate_ratio


def tallies(counts, exposures=1.0):
    return Tallies(*np.array(np.broadcast_arrays(counts, exposures), float))


def bursty(rng, runs, mean_rate=1.0):
    """Runs of unequal length, each with a rate of its own, in which events come three at a time."""
    exposures = rng.uniform(3, 15, runs)
    return Tallies(3.0 * rng.poisson(mean_rate / 3 * exposures * rng.gamma(4, 1 / 4, runs)), exposures)


def test_runs_that_agree_give_the_exact_poisson_interval():
    assert rate(tallies([5, 5], 2.0))[:3] == pytest.approx((2.5, 4.7954 / 4, 18.3904 / 4), rel=1e-4)  # Garwood's
    assert rate(tallies([0, 0, 0]))[:3] == pytest.approx((0, 0, -math.log(0.025) / 3))


def test_and_the_exact_binomial_test():
    found = rate_ratio(tallies([2, 2, 2]), tallies([6, 6, 6]))
    exact = stats.binomtest(18, 24)
    odds = [share / (1 - share) for share in exact.proportion_ci()]
    assert found == pytest.approx((3, *odds, exact.pvalue))


def test_events_that_all_fall_in_one_run_prove_nothing():
    assert rate_ratio(tallies([0, 0, 0, 0]), tallies([0, 0, 0, 40])).p > 0.3
    assert rate_ratio(tallies([0, 0, 0, 0]), tallies([9, 12, 8, 11])).p < 0.01


@pytest.mark.parametrize("runs", [4, 20])
def test_intervals_hold_their_level_where_poissons_would_not(runs):
    rng = np.random.default_rng(runs)
    pairs = [(bursty(rng, runs), bursty(rng, 2 * runs)) for _ in range(200)]
    assert np.mean([low < 1 < high for _, low, high, _ in (rate(first) for first, _ in pairs)]) > 0.92
    assert np.mean([rate_ratio(*pair).p < 0.05 for pair in pairs]) < 0.07
    assert np.mean([stats.poisson.interval(0.95, a.exposures.sum())[1] < a.counts.sum() for a, _ in pairs]) > 0.1


def test_a_threefold_rate_is_found():
    rng = np.random.default_rng(0)
    assert np.mean([rate_ratio(bursty(rng, 20), bursty(rng, 20, 3.0)).p < 0.05 for _ in range(40)]) > 0.9


def test_one_unit_or_no_exposure_gives_no_interval():
    assert np.isnan(rate(tallies([3]))[1:]).all() and np.isnan(rate(tallies([0, 0], 0.0))).all()
    assert np.isnan(rate_ratio(tallies([3]), tallies([30, 31]))[1:]).all()
    assert np.isnan(mean_difference([1.0, 1.0], [2.0, 2.0])[1:]).all() and np.isnan(mean([])).all()


def test_means_agree_with_scipys_tests():
    first = [0.9, 1.1, 1.4, 0.8]
    second = [1.5, 1.6, 2.4]
    welch = stats.ttest_ind(second, first, equal_var=False)
    assert mean_difference(first, second)[1:] == pytest.approx((*welch.confidence_interval(), welch.pvalue))
    assert mean(first)[1:3] == pytest.approx(tuple(stats.ttest_1samp(first, 0).confidence_interval()))


def test_holm():
    assert holm([0.03, math.nan, 0.01, 0.04]) == [False, False, True, False]
    assert holm([0.02, 0.01, 0.04]) == [True, True, True]
