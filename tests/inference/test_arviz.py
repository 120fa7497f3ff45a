import sys

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from tests.support import formula


@pytest.fixture(scope="module")
def fit(example):
    return pp.Bayes(draws=1000).fit(pp.BasquinW(), example, rng=0)


def test_draws_go_by_name_without_the_fixed_ones(fit):
    assert tuple(fit.draws_by_name) == fit.names
    assert_array_equal(np.stack(list(fit.draws_by_name.values()), axis=-1), fit.draws)
    assert list(attrs.evolve(fit, fixed=["theta1"]).draws_by_name) == ["theta2"]


def test_without_arviz_the_error_names_the_extra(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(pp.PointprocError, match=r"\[arviz\]"):
        fit.to_arviz()


@pytest.mark.slow
def test_arviz_names_the_parameters_and_agrees_on_their_mixing(fit):
    arviz = pytest.importorskip("arviz")
    summary = arviz.summary(fit.to_arviz(), round_to="none")
    assert tuple(summary.index) == tuple(arviz.convert_to_dataset(fit.draws_by_name)) == fit.names
    assert_allclose(summary["mean"], fit.draws.mean(axis=(0, 1)))
    assert_allclose(summary["r_hat"], fit.rhat, rtol=1e-6)
    assert_allclose(summary["ess_bulk"], fit.ess, rtol=0.02)  # the sums of correlations end a little differently


@pytest.mark.slow
def test_no_awkward_name_loses_its_draws():
    arviz = pytest.importorskip("arviz")
    model = formula(lambda theta, state, wait: theta[0], "site=South", "chain", "chain_", "draw", "km/h")
    draws = np.random.default_rng(0).gamma(5, size=(2, 50, 5))
    fit = pp.BayesFit(model=model, data=[pp.System([1])], theta=np.ones(5), draws=draws, mean_deviance=0)
    made = fit.to_arviz()
    names = ["site=South", "chain__", "chain_", "draw_", "km/h" if arviz.__version__.startswith("0.") else "km_h"]
    assert list(arviz.summary(made).index) == names
    assert_array_equal(np.stack([made.posterior[name] for name in names], axis=-1), draws)
