"""The CRPS, the probability transform, and the standard errors of differences."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pointproc as pp
from pointproc.evaluation.differences import by_blocks
from pointproc.evaluation.distribution_scores import of_a_count, of_a_time
from pointproc.evaluation.folds import Fold
from tests.reproduce import whole_distributions as whole
from tests.reproduce.common import gathered
from tests.support import Constant, assert_share

S = pp.System


@given(st.floats(0.01, 3), st.floats(-4, 4))
def test_a_log_normal_has_the_closed_form_of_the_normal_crps(deviation, score):
    """Gneiting and Raftery (2007), with 1 for the present and for c."""
    truth, wait = np.exp(30 + deviation * score), stats.lognorm(deviation, scale=np.exp(30))
    closed = deviation * (score * (2 * stats.norm.cdf(score) - 1) + 2 * stats.norm.pdf(score) - 1 / np.sqrt(np.pi))
    assert_allclose(of_a_time(wait, Fold("", 0, 1, truth, present=1.0), 0.5), [closed, stats.norm.cdf(score)], 1e-4)


@pytest.mark.parametrize(("truth", "horizon"), [(2.0, 9), (2.7, 3), (np.inf, 2.001), (np.inf, 4), (40, np.inf)])
def test_the_crps_is_twice_the_integral_of_the_quantile_score_cut_at_the_horizon(truth, horizon):
    def scaled(time):
        return np.log(min(time, horizon) - 2 + 0.01)

    def quantile_score(chance):
        error = scaled(wait.ppf(chance)) - scaled(truth)
        return 2 * ((error > 0) - chance) * error

    wait = stats.expon(loc=2)
    crps, pit = of_a_time(wait, Fold("", 0, 1, truth, horizon, 2.0, 0.01), 0.25)
    kinks = [x for x in wait.cdf([truth, horizon]) if 0 < x < 1]
    assert_allclose(crps, integrate.quad(quantile_score, 0, 1, points=kinks or None)[0], rtol=1e-3)
    assert_allclose(pit, wait.cdf(truth) if truth < np.inf else 1 - 0.75 * wait.sf(horizon), atol=1e-9)


def test_the_transform_is_drawn_within_an_atom_and_never_is_infinitely_far():
    tied = pp.FailureDistribution.from_quantiles([0.2, 0.4, 0.6, 0.9], [5, 7, 7, np.inf], present=5)
    found = [of_a_time(tied, Fold("", 0, 1, truth, present=5.0), 0.25) for truth in (5.0, 7.0)]
    assert [crps for crps, _ in found] == [np.inf] * 2
    assert_allclose(found[0][1], 0.25 * tied.cdf(5))
    assert 0.2 < found[1][1] < 0.6 <= tied.cdf(7.0001)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=20), st.integers(0, 40))
def test_a_counts_crps_is_the_mean_error_less_half_the_mean_spread(draws, truth):
    logs = np.log1p(draws)
    crps, pit = of_a_count(np.array(draws, dtype=float), truth, 1.0)
    assert_allclose(crps, np.abs(logs - np.log1p(truth)).mean() - np.abs(logs - logs[:, None]).mean() / 2, atol=1e-12)
    assert_allclose(pit, np.mean(np.array(draws) <= truth))


def test_distributions_are_scored_only_on_request_and_change_no_other_number():
    data, predictors = [S([1, 3, 7], end=9), S([2, 8], end=9)], {"a": whole.Weibull(1, 1)}
    plain, full = (pp.cross_validate(predictors, data, rng=0, distribution=x)["a"] for x in (False, True))
    assert all(few.items() < more.items() for few, more in zip(plain.rows(), full.rows(), strict=True))
    assert_allclose(full.pit[:3], stats.expon.cdf([1, 2, 4]), rtol=1e-6)
    with pytest.raises(pp.ArgumentError, match="distribution=True"):
        _ = plain.crps


def test_blocks_of_independent_gaps_give_students_interval():
    gaps = np.array([0.3, -1, 2, 0.5, 0.1])
    found = by_blocks(gaps, 0.1 * np.arange(5), 0.1, 0.95)
    assert_allclose([found.lower, found.upper], stats.ttest_1samp(gaps, 0).confidence_interval())


@pytest.mark.parametrize(("count", "reach"), [(8, 4), (20, 5), (100, 5)])
def test_the_variance_of_overlapping_sums_is_unbiased(count, reach):
    """A quadratic form's mean is its sum over the unit shocks that the gaps are made of."""
    shocks = [np.convolve(each, np.ones(reach), "valid") for each in np.eye(count + reach - 1)]
    found = sum(by_blocks(gaps, np.arange(count), reach, 0.95).standard_error ** 2 for gaps in shocks)
    assert_allclose(found, sum(gaps.mean() ** 2 for gaps in shocks))


def test_a_studys_differences_are_paired_by_run():
    def picky(data):
        return data.n_failures / 9 if data.n_failures > 8 else np.nan

    methods = {
        "predictors": {"a": whole.Weibull(1, 1), "b": whole.Weibull(2, 1)},
        "estimators": {"c": lambda data: data.n_failures / 10, "d": picky},
        "tests": {"e": lambda data: data.n_failures % 2, "f": lambda data: 1.0},
    }
    result = pp.Study(Constant(), [1], pp.Design([S()], horizon=10, target=S(), predict=1), **methods).run(30, rng=0)
    losses = {
        **{name: pp.interval_score(*result[name].values.T) for name in "ab"},
        **{name: (result[name].values[:, 0] - 1) ** 2 for name in "cd"},
        **{name: 1.0 - result[name].values[:, 0] for name in "ef"},
    }
    for first, second in "ab", "cd", "ef":
        found, paired = (
            result.difference(first, second),
            stats.ttest_rel(losses[first], losses[second], nan_policy="omit"),
        )
        assert_allclose([found.lower, found.upper], paired.confidence_interval())
    for pair, message in ("ac", "two predictors"), ("az", "must be one of"):
        with pytest.raises(pp.ArgumentError, match=message):
            result.difference(*pair)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "target"),
    [*((x, None) for x in list(whole.CENSORING)[1:]), ("one life, observed for 0.1 to 4", "next"), (None, "count")],
)
def test_the_truth_wins_and_its_transform_is_uniform(name, target):
    table = whole.counted(1000) if target == "count" else whole.scored(name, target, 1500)
    found = whole.lead_of_the_truth(table)
    assert all(found[rival] > 0 for rival in whole.RIVALS if rival != "truth"), found
    for tail in "below 0.05", "above 0.95":
        assert_share(found[tail], 0.05, table["truth"].n)
    assert found["KS p"] > 0.001


@pytest.mark.slow
@pytest.mark.parametrize("name", whole.COMPARISONS)
def test_a_difference_is_seldom_false(name):
    for side in gathered(partial(whole.false_difference, name), 200, 1).values():
        assert side.mean() <= 0.025 + 3 * np.sqrt(0.025 * 0.975 / 200)
