"""Penalised fits against the same sums written out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import pointproc as pp
from pointproc import textbook
from pointproc.inference.uncertainty.other_weights import OtherWeights
from tests.models.vectors import WAVE, Levels, SmoothLevels, levels_by_hand, step_of
from tests.support import ML

DATA = pp.simulate(Levels(), WAVE, [pp.System(covariates={"x": i % 2}) for i in range(6)], horizon=30, rng=0)
COUNTS, EXPOSURES = levels_by_hand(DATA)
BENDS = np.diff(np.eye(30), 2, axis=0)


def levels(weight, **declared):
    parameters = (pp.Parameter("level", size=30, penalty=pp.Penalty(weight=weight)),)
    return type("Penalised", (Levels,), {"parameters": parameters, **declared})()


def by_hand(weight):
    """The maximum, the curvature there, the effective parameters and the log of the marginal likelihood."""
    theta, penalty = np.zeros(30), weight * BENDS.T @ BENDS
    for _ in range(30):
        curvature = np.diag(means := EXPOSURES * np.exp(theta)) + penalty
        theta = theta + np.linalg.solve(curvature, COUNTS - means - penalty @ theta)
    top = COUNTS @ theta - means.sum() - theta @ penalty @ theta / 2
    effective = np.linalg.solve(curvature, np.diag(means)).trace()
    return theta, curvature, effective, top + (28 * np.log(weight) - np.linalg.slogdet(curvature)[1]) / 2


@pytest.mark.parametrize("log_linear", [True, False])
@pytest.mark.parametrize("weight", [3, 300])
def test_a_given_weight(weight, log_linear):
    fit, (theta, curvature, effective, _) = ML.fit(levels(weight, log_linear=log_linear), DATA), by_hand(weight)
    assert_allclose(fit.theta, theta, atol=2e-3)
    assert_allclose(fit.standard_errors, np.sqrt(np.linalg.inv(curvature).diagonal()), rtol=2e-3)
    if not log_linear:  # so many numerical hazards get the expected information
        effective = np.linalg.solve(np.diag(COUNTS) + weight * BENDS.T @ BENDS, np.diag(COUNTS)).trace()
    assert_allclose(fit.effective_parameters, effective, atol=1e-3)
    assert_allclose(fit.log_likelihood, textbook.log_likelihood(Levels(), fit.theta, DATA), atol=1e-3)
    assert_allclose(fit.aic, 2 * fit.effective_parameters - 2 * fit.log_likelihood)
    assert_allclose(fit.bic, np.log(COUNTS.sum()) * fit.effective_parameters - 2 * fit.log_likelihood)
    assert (fit.n_parameters, dict(fit.penalty_weights)) == (30, {"level": weight})


def test_the_chosen_weight_has_the_highest_marginal_likelihood():
    best = optimize.minimize_scalar(lambda x: -by_hand(np.exp(x))[3], bounds=(0, 12))
    fit = ML.fit(SmoothLevels(), DATA)
    assert by_hand(fit.penalty_weights["level"])[3] > -best.fun - 0.005
    assert "effective parameters" in fit.summary()
    assert pp.Fit(model=SmoothLevels(), data=DATA, theta=fit.theta).aic == pytest.approx(fit.aic)


def test_other_weights_are_foreseen_from_one():
    theta, curvature, _, marginal = by_hand(100)
    others = OtherWeights.of(BENDS, 100, theta, np.linalg.cholesky(np.linalg.inv(curvature)))
    factors = np.array([0.3, 3.0])
    assert_allclose(others.log_marginal(factors), [by_hand(100 * x)[3] - marginal for x in factors], atol=0.03)
    assert_allclose(30 - others.discount(factors), [by_hand(100 * x)[2] for x in factors], atol=0.03)


def test_the_penalised_model_ranks_first():
    ranking = pp.rank_models({"free": Levels(), "smooth": SmoothLevels(), "flat": pp.PowerLaw()}, DATA, check=False)
    assert list(ranking) == ["smooth", "flat", "free"] or list(ranking) == ["smooth", "free", "flat"]
    assert ranking.rows()[0]["parameters"] == ranking["smooth"].fit.effective_parameters < 10


def test_each_type_gets_its_own_weight():
    model = pp.Competing({"a": Levels(), "b": pp.PowerLaw()})
    data = pp.simulate(model, [*WAVE, 2, 1], [pp.System()] * 4, horizon=30, rng=0)
    joint = ML.fit(pp.Competing({"a": SmoothLevels(), "b": pp.Spline()}), data)
    apart = [ML.fit(SmoothLevels(), data.of_type("a")), ML.fit(pp.Spline(), data.of_type("b"))]
    assert_allclose(joint.aic, sum(each.aic for each in apart), rtol=1e-8)
    assert list(joint.penalty_weights) == ["a.level", "b.coefficient"]
    assert_allclose(pp.intensity_band(joint, [3], type="b").upper, pp.intensity_band(apart[1], [3]).upper, rtol=1e-6)


def test_two_vectors_that_share_a_level_are_not_identifiable():
    class Both(pp.IntensityModel):
        parameters = tuple(pp.Parameter(name, size=3, penalty=pp.Penalty(1)) for name in ("age", "count"))
        jump_times = (1, 2)

        def intensity(self, theta, state, wait):
            return np.exp(theta[0][step_of(state, wait, 2)] + theta[1][state.count % 3])

    with pytest.raises(pp.EstimationError, match="not identifiable"):
        ML.fit(Both(), [each.as_of(4) for each in DATA])


def test_likelihood_ratios_keep_the_penalty():
    null, fit = (ML.fit(model, DATA) for model in (SmoothLevels(), pp.Proportional(SmoothLevels(), ["x"])))
    failures = np.array([sum(each.n_failures for each in DATA[group::2]) for group in (0, 1)])
    wanted = 2 * failures @ np.log(failures / failures.mean())  # the groups share one curve and one time watched
    for test in pp.likelihood_ratio_test(fit, {"x": 0}), pp.likelihood_ratio_test(null, fit):
        assert (test.statistic, test.df) == (pytest.approx(wanted, abs=1e-5), 1)
    with pytest.raises(pp.ArgumentError, match="AIC"):
        pp.likelihood_ratio_test(ML.fit(pp.PowerLaw(), DATA), fit)


@pytest.mark.slow
def test_the_posterior_takes_the_penalty_as_a_prior():
    fit, posterior = ML.fit(SmoothLevels(), DATA), pp.Bayes().fit(SmoothLevels(), DATA, rng=0)
    assert_allclose(posterior.standard_errors, fit.standard_errors, rtol=0.1)
    assert_allclose(posterior.p_d, fit.effective_parameters, atol=0.4)


def test_refits_of_replicates_keep_the_penalty():
    fit = ML.fit(pp.Spline(4, smoothing=20), DATA)
    spread = np.std(pp.toolkit.Bootstrap(fit, 200, rng=0).estimates, axis=0)
    assert np.all((0.5 * fit.standard_errors < spread) & (spread < 1.15 * fit.standard_errors))


@pytest.mark.parametrize("estimator", [pp.MinimumDistance(), pp.MaximumDepth()], ids=repr)
def test_an_estimator_without_a_likelihood_says_so(estimator):
    with pytest.raises(pp.ArgumentError, match="cannot apply the penalty on level"):
        estimator.fit(SmoothLevels(), DATA)


@pytest.mark.parametrize(
    "settings", [{"weight": -1}, {"weight": "best"}, {"differences": 1.5}, {"differences": [1, 2]}]
)
def test_a_wrong_penalty_is_refused(settings):
    with pytest.raises(pp.ModelError, match="penalty"):
        pp.Penalty(**settings)
