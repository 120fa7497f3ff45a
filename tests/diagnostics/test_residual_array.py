import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from tests.support import Constant, assert_share


def at_unit_rate(*systems):
    return pp.hazard_residuals(pp.Fit(model=Constant(), data=systems, theta=[1.0]))


def test_without_censoring_the_array_is_the_hazard():
    residuals = at_unit_rate(pp.System([1, 3, 7]), pp.System([0.5]))
    assert np.asarray(residuals, copy=False) is residuals.hazard
    assert np.array(residuals).flags.writeable
    assert np.asarray(residuals, dtype=np.float32).dtype == np.float32
    with pytest.raises(ValueError, match="copy"):
        np.asarray(residuals, dtype=np.float32, copy=False)


def test_censored_residuals_join_the_next_and_the_last_falls_away():
    residuals = at_unit_rate(*[pp.System([1, 3], end=7)] * 3)
    assert_allclose(residuals, [1, 2, 4 + 1, 2, 4 + 1, 2])
    assert (len(residuals), residuals[-1], len(residuals.rows())) == (6, 2, 9)
    assert list(residuals) == list(pickle.loads(pickle.dumps(residuals))) == [1, 2, 5, 2, 5, 2]
    assert np.asarray(at_unit_rate(pp.System(end=4))).shape == (0,)


def test_a_huge_residual_costs_the_later_ones_no_digits():
    assert 0.5 in at_unit_rate(*[pp.System([1e20], end=2e20), pp.System([1, 1.5])] * 2)


def test_scipy_and_matplotlib_take_residuals(w_fit):
    residuals = pp.hazard_residuals(w_fit)
    values = np.asarray(residuals)
    assert len(values) == w_fit.data.n_failures
    assert stats.kstest(residuals, "expon") == stats.kstest(values, "expon")
    assert_array_equal(stats.probplot(residuals, dist="expon")[0][1], np.sort(values))
    assert_array_equal(Figure().subplots().hist(residuals)[0], np.histogram(values)[0])


@pytest.mark.slow
def test_kstest_holds_its_size_under_heavy_censoring():
    """Two spells in three are censored, and the systems are sorted by their failures."""
    model, theta, runs, rng = pp.PowerLaw(), [1.0, 2.0], 2000, np.random.default_rng(0)
    pvalues = []
    for _ in range(runs):
        data = pp.simulate(model, theta, [pp.System()] * 100, horizon=0.7, rng=rng)
        data = sorted(data, key=lambda system: system.n_failures)
        residuals = pp.hazard_residuals(pp.Fit(model=model, data=data, theta=theta))
        samples = residuals, residuals.hazard, residuals.hazard[~residuals.censored]
        pvalues.append([stats.kstest(each, "expon").pvalue for each in samples])
    joined, kept, dropped = (np.array(pvalues) < 0.05).mean(axis=0)
    assert_share(joined, 0.05, runs)
    assert min(kept, dropped) > 0.9
