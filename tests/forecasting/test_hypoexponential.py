import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.forecasting import hypoexponential


@pytest.mark.parametrize(
    ("rates", "quantiles"),
    [
        ([1, 1 + 1e-9, 1 + 2e-9], [0.01825428295, 0.8176914463, 6.295793616, 19.12916817]),
        ((35 / (35 - np.arange(35))) ** 2.89, [2.445627131, 6.035645559, 13.78338163, 26.9196726]),
        ([1e-3, 1, 1e3, 1e6], [0.04604767723, 52.29479572, 2996.733775, 13816.51206]),
        ((1000 / (1000 - np.arange(500))) ** 3, [183.0261085, 215.605481, 254.8218107, 296.7573337]),
    ],
)
def test_reference_quantiles(rates, quantiles):
    assert_allclose(pp.Hypoexponential(rates).ppf([1e-6, 0.05, 0.95, 0.999999]), quantiles, rtol=1e-8)


@pytest.mark.parametrize("count", [1, 2, 7, 100, 1000])
def test_equal_rates_give_the_gamma_law_far_into_both_tails(count):
    ours, gamma = pp.Hypoexponential([3.0] * count), stats.gamma(count, scale=1 / 3)
    chances = np.array([1e-100, 1e-12, 0.01, 0.3, 0.4, 0.5])
    times = np.concatenate([gamma.ppf(chances), gamma.isf(chances)])
    for name in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(ours, name)(times), getattr(gamma, name)(times), rtol=1e-9)
    assert_allclose(np.concatenate([ours.ppf(chances), ours.isf(chances)]), times, rtol=1e-9)


def exact_sf(rates, time):
    rates = [mp.mpf(rate) for rate in rates]
    return mp.fsum(mp.exp(-r * time) * mp.fprod(s / (s - r) for s in rates if s != r) for r in rates)


@given(st.integers(0, 10**6), st.integers(1, 25), st.sampled_from([1e-9, 0.01, 1, 5]), st.floats(-12, -0.3))
def test_against_arbitrary_precision(seed, count, spread, log_tail):
    rates = np.exp(spread * np.random.default_rng(seed).normal(size=count))
    law, tail = pp.Hypoexponential(rates), 10**log_tail
    with mp.workdps(400):
        assert float(1 - exact_sf(rates, law.ppf(tail))) == pytest.approx(tail, rel=1e-8, abs=0)
        assert float(exact_sf(rates, law.isf(tail))) == pytest.approx(tail, rel=1e-8, abs=0)


@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from([1e-200, 1, 1e200]))
def test_partial_fractions_agree_with_the_contour_or_leave_it_the_row(seed, count, unit):
    generator = np.random.default_rng(seed)
    spreads = generator.choice([0, 1e-6, 0.03, 0.3, 3, 10], (200, 1))
    rates = unit * np.exp(spreads * generator.normal(size=(200, count)))
    rates[:, 1:][generator.random((200, count - 1)) < 0.2] = np.inf
    tails = 10 ** generator.uniform(-8, -0.3, 200)
    below, above = generator.permuted([tails, 1 - tails], axis=0)
    with np.errstate(all="ignore"):
        quick = hypoexponential._by_partial_fractions(rates, below, above)
        general = hypoexponential._by_contour(rates, below, above)
    assert unit != 1 or np.isfinite(quick).mean() > 0.1
    assert_allclose(hypoexponential.quantiles(rates, below, above), general, rtol=1e-8)


@pytest.mark.parametrize("fast", [1.5, 30, 1e3, 1e6])
def test_one_slow_wait_behind_999_fast_ones(fast):
    law = pp.Hypoexponential([1.0] + [fast] * 999)
    with mp.workdps(60):
        for time in law.ppf([1e-9, 0.2, 0.4, 0.6, 1 - 1e-9]):
            within = mp.gammainc(999, 0, (fast - 1) * mp.mpf(time), regularized=True)
            waiting = mp.exp(-time) * (mp.mpf(fast) / (fast - 1)) ** 999 * within
            cdf = mp.gammainc(999, 0, fast * mp.mpf(time), regularized=True) - waiting
            assert_allclose([law.cdf(time), law.sf(time)], [float(cdf), float(1 - cdf)], rtol=1e-8)


def test_edges_and_draws():
    law = pp.Hypoexponential([1, 2])
    assert law.cdf([-1, 0, 1e300, np.inf]).tolist() == [0, 0, 1, 1]
    assert_allclose(law.ppf([0, 1, 2]), [0, np.inf, np.nan])
    assert stats.kstest(law.rvs(2000, rng=0), law.cdf).pvalue > 0.01


@pytest.mark.parametrize("rates", [[], [0], [1, -1], [np.nan], [[1, 2]]])
def test_bad_rates(rates):
    with pytest.raises(ValueError, match="rates"):
        pp.Hypoexponential(rates)
