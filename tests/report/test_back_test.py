"""The back-test sees nothing of what it predicts."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.forecasting.counts import CountRequest, Source
from pointproc.report.back_test import Tail
from pointproc.report.splits import splits_of
from tests.support import Constant

S = pp.System
lives = st.lists(st.floats(0.01, 8.9), max_size=6)


@given(lives, lives)
def test_a_record_to_a_fixed_time_is_cut_at_two_thirds_whatever_comes_later(first, second):
    for times in first, second:
        (split,) = splits_of(pp.Dataset([S(times, end=9, marks={"size": times})]))
        assert split.known.end == 6
        assert split.known.times.tolist() == sorted(time for time in times if time <= 6)
        assert split.failures_within(3) == sum(time > 6 for time in times)


def test_a_unit_that_failed_is_cut_as_if_it_had_not():
    units = [S([life], components=1) for life in (2, 5.9, 6.1, 8)] + [S(end=9, components=1)] * 20
    found = [(each.known.n_failures, each.known.end) for each in splits_of(pp.Dataset(units))[:5]]
    assert found == [(1, 2), (1, 5.9), (0, 6), (0, 6), (0, 6)]


def test_a_record_that_ends_at_a_failure_is_cut_at_a_failure():
    (split,) = splits_of(pp.Dataset([S([1, 2, 3, 4, 5, 100])]))
    assert (split.known.n_failures, split.known.end, split.quota) == (4, 4, 6)
    kept = [each.known.n_failures for each in splits_of(pp.Dataset([S([1 + n], components=1) for n in range(30)]))]
    assert abs(sum(kept) - 20) <= 1


def test_counts_that_stop_at_a_quota_have_the_mean_of_a_cut_poisson_law():
    fleet = [S([1], end=2), S(end=2)]
    fit, values = pp.Fit(model=Constant(), data=fleet, theta=[1.0]), np.arange(40)
    counts = CountRequest(fleet, 3, 0.9, [3, np.inf]).answer(
        [Source(fit, fit.theta[None])], (), np.random.default_rng(0)
    )
    assert_allclose(counts.by_system.mean, [np.minimum(values, 2) @ stats.poisson.pmf(values, 3), 3], atol=0.05)


def test_a_tails_chances_are_binomial():
    tail = Tail(4, 30, 0.05)
    assert_allclose(
        [tail.chance_of_so_many, tail.chance_of_so_few], [stats.binom.sf(3, 30, 0.05), stats.binom.cdf(4, 30, 0.05)]
    )
    assert Tail(0, 0, 0.05).chance_of_so_many == Tail(0, 0, 0.05).chance_of_so_few == 1
