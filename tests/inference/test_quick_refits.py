"""Each shortcut of the bootstrap, against the general way."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.forecasting import real_levels
from pointproc.inference.bootstrap import refits
from pointproc.numerics.derivatives import solve
from pointproc.process.fast.log_linear import LogRates
from pointproc.process.simulation import replicates
from pointproc.toolkit import Criterion, Future, batch_refit
from tests.intensity_only import SMALL_CASES, Kijima
from tests.support import ML, NEW_BEAM, Stripped, limits

seeds = st.integers(0, 2**32 - 1)
FLEET = [pp.System()] * 10


def given_fit(model, theta, **stop):
    """Near the truth, without a search for other maxima."""
    data = pp.simulate(model, theta, FLEET, rng=0, **stop)
    return pp.toolkit.maximise(Criterion(model, data), near=pp.Fit(model=model, data=data, theta=theta)).as_fit(ML)


@pytest.fixture(scope="module", params=["closed forms", "an intensity alone", "near a bound"])
def fit(request):
    if request.param == "near a bound":
        return given_fit(pp.Frailty(pp.PowerLaw()), [3.5, 1.3, 0.05], horizon=20)
    return given_fit(pp.ImperfectRepair("all") if "closed" in request.param else Kijima(), [3, 2, 0.6], horizon=20)


@settings(max_examples=3)
@given(seeds)
def test_scoring_finds_the_maxima_that_newton_does(fit, seed):
    spells, _ = replicates.replicate(fit._process, fit.theta, fit.data, 12, np.random.default_rng(seed))
    refit, likelihood = batch_refit(fit, Criterion.of(fit)), fit._likelihood.on(spells)
    with mock.patch.object(refits, "scored", side_effect=refits.scored) as spy:
        found = refit(spells)
    assert spy.called
    with mock.patch.object(refits, "_suits_scoring", return_value=False):
        wanted = refit(spells)
    standard_errors_off = np.sqrt(2 * np.abs(likelihood(wanted[None]) - likelihood(found[None])))
    assert np.median(standard_errors_off) < 0.02
    assert standard_errors_off.max() < 0.2


def test_what_scoring_gives_up_on_is_left_to_newton():
    fit = given_fit(pp.PowerLaw(), [3.5, 1.3], horizon=20)
    spells, _ = replicates.replicate(fit._process, fit.theta, fit.data, 20, np.random.default_rng(0))
    with mock.patch("pointproc.process.fast.scoring._ITERATIONS", 1):
        found = batch_refit(fit, Criterion.of(fit))(spells)
    wanted = [ML.fit(fit.model, replicates.as_data(spells, row, fit.data)).theta for row in range(20)]
    assert_allclose(found, wanted, rtol=5e-3)


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 2, 30]))
def test_single_precision_changes_no_refit(seed, failures):
    model, systems = pp.BasquinW(time_scale=1), [pp.System(load=load, components=35) for load in (200, 100, 80)]
    fit = ML.fit(model, pp.simulate(model, [0.8, 2.9], systems, failures=failures, rng=seed))
    spells, _ = replicates.replicate(fit._process, fit.theta, fit.data, 300, np.random.default_rng(seed))
    rates = LogRates.of(fit._process.on(spells), np.asarray, fit.theta)
    assert (np.abs(rates.maximise(spells, 1e-2) - rates.maximise(spells, 1e-8)) < 1e-3 * fit.standard_errors).all()


@given(seeds, st.booleans())
def test_many_small_systems_are_solved_as_lapack_does(seed, one_is_singular):
    generator = np.random.default_rng(seed)
    matrices, vectors = generator.normal(size=(300, 2, 2)) + 6 * np.eye(2), generator.normal(size=(300, 2))
    matrices[0] *= not one_is_singular
    assert_allclose(solve(matrices, vectors)[1:], np.linalg.solve(matrices[1:], vectors[1:, :, None])[..., 0], 1e-9)


@settings(max_examples=2)
@given(seeds)
def test_real_levels_with_a_control_variate_are_those_from_all_paths(m_fit, seed):
    thetas = np.random.default_rng(seed).multivariate_normal(m_fit.theta, m_fit.covariance, 400).clip(0)
    future, levels = Future(m_fit, NEW_BEAM, [2, 4]), [0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999]
    found = future.real_levels(levels, thetas)
    with mock.patch.object(real_levels, "_THETAS_WITH_ALL_PATHS", 400):
        assert_allclose(found, future.real_levels(levels, thetas), atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (pp.ImperfectRepair("all"), SMALL_CASES["Kijima"][1]),
        (pp.Renewal("lognorm"), [0.6, 1.6]),
        (pp.TrendRenewal(pp.PowerLaw()), [3.5, 1.3, 1.4]),
    ],
)
def test_an_intensity_alone_gives_the_limits_of_the_closed_forms(model, theta):
    fits = [given_fit(each, theta, horizon=20) for each in (model, Stripped(model))]
    system = fits[0].data[0]
    for interval in (pp.CalibratedInterval(), pp.PosteriorPredictiveInterval()):
        closed, numerical = (
            limits(interval.predict(f, system, system.n_failures + np.array([1, 3]), rng=0)) for f in fits
        )
        assert_allclose(numerical - system.end, closed - system.end, rtol=2e-3)
