import math

import numpy as np
import pytest
from scipy import stats

from carla_ssm.comparison.rates import Tallies, paired_rate_ratio, rate, rate_ratio
from carla_ssm.comparison.statistics import difference, holm, mean, paired_difference, share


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
    assert found[:4] == pytest.approx((3, *odds, exact.pvalue))


def test_events_that_all_fall_in_one_run_prove_nothing():
    assert rate_ratio(tallies([0, 0, 0, 0]), tallies([0, 0, 0, 40])).p > 0.3
    assert rate_ratio(tallies([0, 0, 0, 0]), tallies([9, 12, 8, 11])).p < 0.01


@pytest.mark.parametrize("runs", [4, 20])
def test_intervals_hold_their_level_where_poissons_would_not(runs):
    rng = np.random.default_rng(runs)
    pairs = [(bursty(rng, runs), bursty(rng, 2 * runs)) for _ in range(200)]
    assert np.mean([low < 1 < high for _, low, high, *_ in (rate(first) for first, _ in pairs)]) > 0.92
    assert np.mean([rate_ratio(*pair).p < 0.05 for pair in pairs]) < 0.07
    assert np.mean([stats.poisson.interval(0.95, a.exposures.sum())[1] < a.counts.sum() for a, _ in pairs]) > 0.1


def test_a_threefold_rate_is_found():
    rng = np.random.default_rng(0)
    assert np.mean([rate_ratio(bursty(rng, 20), bursty(rng, 20, 3.0)).p < 0.05 for _ in range(40)]) > 0.9


def test_one_unit_or_no_exposure_gives_no_interval():
    assert np.isnan(rate(tallies([3]))[1:4]).all() and np.isnan(rate(tallies([0, 0], 0.0))[:4]).all()
    assert np.isnan(rate_ratio(tallies([3]), tallies([30, 31]))[1:4]).all()
    assert np.isnan(paired_difference([1.0, 2.0], [2.0, math.nan])[1:4]).all() and np.isnan(mean([])[:4]).all()


def test_means_agree_with_scipys_tests():
    first = [0.9, 1.1, 1.4, 0.8]
    second = [1.5, 1.6, 2.4]
    welch = stats.ttest_ind(second, first, equal_var=False)
    assert difference(first, second)[1:4] == pytest.approx((*welch.confidence_interval(), welch.pvalue))
    assert mean(first)[1:3] == pytest.approx(tuple(stats.ttest_1samp(first, 0).confidence_interval()))


def test_a_few_values_that_are_all_or_nothing_get_an_exact_test():
    assert difference([1.0, 1.0], [2.0, 2.0]).p == pytest.approx(1 / 3)
    assert paired_difference([1, 1, 1], [0, 0, 0], is_share=True).p == pytest.approx(0.25)
    assert paired_difference([0.7, 0.9, 0.8], [0.7, 0.9, 0.8]).p == 1
    found = difference([1] * 48 + [0] * 32, [1] * 56 + [0] * 14, is_share=True)
    assert found[:3] == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)  # Newcombe's own example


def test_many_trials_of_few_people_tell_less_than_as_many_people():
    people = share(np.array([10.0, 0, 9, 1]), np.full(4, 10.0))
    runs = share(np.repeat([1.0, 0.0], 20), np.ones(40))
    assert people.value == runs.value == 0.5 and people.low < 0.15 < 0.3 < runs.low


def test_pairs_find_a_rate_that_the_routes_hide_and_its_bounds_are_the_t_tests():
    before = np.array([5.0, 400, 30, 150, 900, 60, 250, 500])
    after = np.array([9.0, 560, 41, 230, 1150, 95, 330, 780])
    found = paired_rate_ratio(tallies(before), tallies(after))
    assert found.p < 0.05 < rate_ratio(tallies(before), tallies(after)).p
    assert stats.ttest_rel(after, found.high * before).pvalue == pytest.approx(0.05)


def test_holm():
    assert holm([0.03, math.nan, 0.01, 0.04]) == pytest.approx([0.06, math.nan, 0.03, 0.06], nan_ok=True)
