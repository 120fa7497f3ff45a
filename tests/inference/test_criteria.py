"""Estimators of a user's own, against closed forms and SciPy."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pointproc as pp
from pointproc import toolkit
from tests.support import ML, NEW_BEAM, Constant, Stripped, assert_share, formula, mueller_design

SERIES = [pp.System([1, 1.5, 4, 4.2, 7, 9.5], end=11), pp.System([2, 6], end=8, load=4)]
WAITS, FAILED = np.array([1, 0.5, 2.5, 0.2, 2.8, 2.5, 1.5, 2, 4, 2]), np.array([1] * 6 + [0, 1, 1, 0])
WEIGHTS = np.array([1] * 7 + [0.5] * 3)


def weighted(intensity, hazard, spells, extra):
    return (np.log(np.where(spells.failed, intensity, 1.0)) - hazard) / np.sqrt(spells.state.stress)


def maximised(fit, **options):
    return toolkit.maximise(toolkit.Criterion(fit.model, fit.data, **options))


class Weighted(pp.Estimator):
    def fit(self, model, data, *, rng=None):
        return toolkit.maximise(toolkit.Criterion(model, data, weighted), near=ML.fit(model, data)).as_fit(self)


class Batched(Weighted):
    def batch_refitter(self, fit):
        return toolkit.batch_refit(fit, toolkit.Criterion(fit.model, fit.data, weighted))


@pytest.mark.parametrize("near", [None, ML.fit(Constant(), SERIES)], ids=["searched", "climbed"])
def test_a_weighted_rate_and_its_sandwich_in_closed_form(near):
    best = toolkit.maximise(toolkit.Criterion(Constant(), SERIES, weighted), near=near)
    rate = WEIGHTS @ FAILED / (WEIGHTS @ WAITS)
    scores, curvature = WEIGHTS * (FAILED / rate - WAITS), WEIGHTS @ FAILED / rate**2
    assert_allclose(best.theta, rate, rtol=1e-6)
    sandwich = scores @ scores / curvature**2 * 10 / 9
    likelihoods = rate**2 / np.mean([8, 19 * rate])  # from the expected and the observed information of the log rate
    assert_allclose(best.covariance, max(sandwich, likelihoods), rtol=2e-3)
    assert "only 8 failures" in best.notes[0]
    assert best.as_fit(None).log_likelihood == pp.log_likelihood(Constant(), best.theta, SERIES)


@pytest.mark.parametrize("size", [1e-12, 1e-6, 1, 1e12])
@pytest.mark.parametrize("climb", [False, True])
def test_the_size_of_a_term_does_not_matter(size, climb):
    times = np.array([0.1, 0.2, 0.3, 9, 9.1, 9.2, 30])
    waits, data, rate = np.diff(times, prepend=0), [pp.System(times)], 7 / 30
    criterion = toolkit.Criterion(Constant(), data, lambda *arguments: size * weighted(*arguments))
    best = toolkit.maximise(criterion, near=toolkit.median_estimate(Constant(), data) if climb else None)
    sandwich = ((1 / rate - waits) ** 2).sum() / (7 / rate**2) ** 2 * 7 / 6
    assert_allclose([best.theta[0], best.value / size], [rate, 7 * np.log(rate) - 7], rtol=1e-6)
    assert_allclose(best.covariance, sandwich, rtol=2e-3)

    class Sized(Weighted):
        def batch_refitter(self, fit):
            return toolkit.batch_refit(fit, criterion)

    theirs, ours = (toolkit.Bootstrap(best.as_fit(each), 20, rng=0).estimates for each in (Sized(), None))
    assert_allclose(theirs, ours, rtol=0.01)


def test_too_few_failures_for_a_sandwich_give_no_errors():
    fit = toolkit.maximise(toolkit.Criterion(Constant(), [pp.System([2], end=9)], weighted)).as_fit(None)
    assert fit.covariance is None
    assert "too few" in fit.summary()


def test_a_log_prior_gives_the_posterior_mode():
    criterion = toolkit.Criterion(Constant(), SERIES, log_prior=lambda theta, extra: 3 * np.log(theta[0]) - theta[0])
    best = toolkit.maximise(criterion)
    assert_allclose([best.theta[0], best.covariance[0, 0]], [11 / 20, 11 / 400], rtol=2e-3)


@pytest.mark.parametrize("climb", [False, True])
def test_an_extra_parameter_gives_what_the_same_model_does(example, climb):
    def bursts(intensity, hazard, spells, extra):
        (power,) = extra
        return np.log(np.where(spells.failed, power * hazard ** (power - 1) * intensity, 1.0)) - hazard**power

    fixed, extra = {"theta2": 3.0}, (pp.Parameter("power", lower=0),)
    near = toolkit.median_estimate(pp.BasquinW(), example, fixed=fixed) if climb else None
    criterion = toolkit.Criterion(pp.BasquinW(), example, bursts, extra=extra, fixed=fixed)
    best = toolkit.maximise(criterion, information="observed", near=near)
    same = pp.MaximumLikelihood("observed", fixed).fit(pp.TrendRenewal(pp.BasquinW()), example)
    assert_allclose([*best.theta, *best.extra, best.value], [*same.theta, same.log_likelihood], rtol=1e-5)
    assert_allclose(best.covariance, same.covariance[:2, :2], rtol=5e-3)
    assert criterion.by_spell(same.theta).sum() == pytest.approx(criterion(same.theta))
    assert pickle.loads(pickle.dumps(best.as_fit(None))).fixed == ("theta2",)


@pytest.mark.parametrize("size", [1e-14, 1, 1e14])
def test_a_minimum_does_not_depend_on_the_functions_scale(size):
    def squares(thetas):
        expected = (SERIES[0].times / thetas[:, :1]) ** thetas[:, 1:]
        return size * ((expected - np.arange(1, 7)) ** 2).sum(axis=1)

    exact, _ = optimize.curve_fit(lambda t, a, b: (t / a) ** b, SERIES[0].times, np.arange(1, 7), xtol=1e-14)
    best = toolkit.minimise(squares, ML.fit(pp.PowerLaw(), SERIES[:1]))
    assert_allclose([*best.theta, best.value], [*exact, *squares(exact[None])], rtol=1e-4)


def test_a_function_without_a_minimum_says_so(w_fit):
    with pytest.raises(pp.EstimationError, match=r"The loss has no finite.*theta1=.*Try more"):
        toolkit.minimise(lambda thetas: thetas[:, 0], w_fit, name="The loss", advice="Try more.")


def test_a_random_search_finds_a_median():
    best = toolkit.search_at_random(lambda t: -np.abs(t - WAITS[:9]).sum(axis=1), ML.fit(Constant(), SERIES), rng=0)
    assert best.theta[0] == pytest.approx(np.median(WAITS[:9]), rel=1e-3)


@given(st.floats(-1, 1), st.floats(0.3, 3), st.sampled_from([1e-6, 1.0, 1e9]), st.booleans())
def test_the_information_anywhere_in_closed_form(log_scale, shape, unit, closed):
    scale, times = unit * 5 * np.exp(log_scale), unit * SERIES[0].times
    model, data = pp.PowerLaw() if closed else Stripped(pp.PowerLaw()), [pp.System(times, end=11 * unit)]
    scores = np.array([np.full(6, -shape / scale), 1 / shape + np.log(times / scale)])
    log_end = np.log(11 * unit / scale)
    total = np.exp(shape * log_end)
    mixed = (6 - total * (1 + shape * log_end)) / scale
    observed = [[shape * (total * (shape + 1) - 6) / scale**2, mixed], [mixed, 6 / shape**2 + total * log_end**2]]
    units = np.outer([scale, 1], [scale, 1])
    for kind, exact in {"expected": scores @ scores.T, "observed": np.array(observed)}.items():
        assert_allclose(toolkit.information(model, [scale, shape], data, kind) * units, exact * units, 1e-4, 1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("kind", ["observed", "expected"])
@pytest.mark.parametrize("level", [1e-3, 1, 1e3])
def test_the_information_on_a_bound_and_far_from_the_estimate(unit, kind, level):
    model, times = formula(lambda t, s, w: t[0] + t[1] * (s.start + w), "a", "b"), SERIES[0].times
    found = toolkit.information(model, [level / unit, 0], [pp.System(unit * times, end=11 * unit)], kind)
    scores = np.array([np.full(6, unit), unit**2 * times]) / level
    assert_allclose(found, scores @ scores.T, rtol=3e-3)


def test_a_fit_from_exact_draws_predicts_as_the_conjugate_law():
    draws = np.random.default_rng(0).gamma(8, 1 / 19, (20_000, 1))
    fit = toolkit.fit_from_draws(Constant(), SERIES, draws)
    forecast = pp.PosteriorPredictiveInterval().predict(fit, pp.System(), 1)
    assert_allclose([forecast.lower[0], forecast.upper[0]], stats.lomax.ppf([0.05, 0.95], 8, scale=19), rtol=0.01)
    assert fit.mean_deviance == pytest.approx(-2 * np.mean(8 * np.log(draws) - 19 * draws))
    with pytest.warns(pp.PointprocWarning, match="not mixed"):
        toolkit.fit_from_draws(Constant(), SERIES, np.sort(draws, axis=0))


def test_a_posterior_of_ones_own_term_is_conjugate_too():
    fit = toolkit.sample_posterior(toolkit.Criterion(Constant(), SERIES, weighted), {"rate": stats.gamma(2)}, rng=0)
    exact = stats.gamma(2 + WEIGHTS @ FAILED, scale=1 / (1 + WEIGHTS @ WAITS))
    assert_allclose(fit.credible_intervals(0.8)["rate"], exact.ppf([0.1, 0.9]), rtol=0.03)
    assert fit.mean_deviance == pytest.approx(-2 * pp.log_likelihood(Constant(), fit.draws, SERIES).mean())


def test_bootstrap_estimates_have_their_exact_law():
    fit = ML.fit(Constant(), [pp.System([1, 2, 4, 5, 9, 10])])
    estimates = toolkit.Bootstrap(fit, 4000, rng=0).estimates[:, 0]
    assert stats.kstest(6 * fit.theta[0] / estimates, stats.gamma(6).cdf).pvalue > 0.01


def test_batched_refits_are_those_of_the_data_sets_one_by_one(example):
    fit = Batched().fit(pp.MultiplicativeDamage(), example)
    singly = [Weighted().fit(fit.model, data).theta for data in toolkit.simulate_like(fit, 8, rng=0)]
    assert np.all(np.abs(toolkit.Bootstrap(fit, 8, rng=0).estimates - singly) < 0.01 * fit.standard_errors)
    assert pp.CalibratedInterval(20).predict(fit, NEW_BEAM, 1, rng=0).failed_replicates == 0


def test_simulated_data_keep_the_design():
    for data in toolkit.simulate_like(ML.fit(Constant(), SERIES), 5, rng=0):
        assert_allclose([(each.end, each.load) for each in data], [(11, 1), (8, 4)])


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda fit: toolkit.maximise(toolkit.Criterion(fit.model, fit.data, lambda i, h, *_: -h.sum())), "each spell"),
        (lambda fit: toolkit.Criterion(fit.model, fit.data, extra=(pp.Parameter("theta1"),)), "theta1"),
        (
            lambda fit: toolkit.maximise(toolkit.Criterion(fit.model, fit.data, weighted), information="expected"),
            "plain",
        ),
        (lambda fit: toolkit.maximise(toolkit.Criterion(fit.model, fit.data, fixed={"theta2": 3}), near=fit), "same"),
        (lambda fit: toolkit.maximise(lambda theta: 0), "Criterion"),
        (lambda fit: maximised(fit, term=lambda i, h, *_: np.log(i) - h.mean()), "what else is in the call"),
        (
            lambda fit: maximised(
                fit, term=lambda i, h, *_: (np.log(i) - h) * np.ones(len(pp.hazard_residuals(fit).hazard))
            ),
            "not stored",
        ),
        (lambda fit: maximised(fit, log_prior=lambda theta, extra: -np.sum(theta**2)), "without np.sum"),
        (lambda fit: maximised(fit, log_prior=lambda theta, extra: -theta[0] / theta[0].max()), "what else"),
        (lambda fit: maximised(fit, log_prior=lambda theta, extra: None), "real numbers"),
        (lambda fit: toolkit.minimise(lambda theta: theta[:, 0] - theta[:, 0].max(), fit), "other rows"),
        (lambda fit: toolkit.search_at_random(lambda theta: np.nan * theta[:, 0], fit), "NaN"),
        (lambda fit: maximised(fit).as_fit(None, covariance=[[1, 2], [2, 1]]), "semi-definite"),
        (lambda fit: toolkit.ellipsoid(fit, -fit.covariance, 6, 0.95, "flipped"), "semi-definite"),
        (lambda fit: toolkit.fit_from_draws(fit.model, fit.data, np.ones((50, 4, 2))), "swap"),
        (lambda fit: toolkit.fit_from_draws(fit.model, fit.data, [[1, 3], [2, 3]] * 9), "same theta2"),
        (lambda fit: toolkit.minimise(lambda theta: theta[0] ** 2, fit), r"theta\[:, 0\]"),
        (lambda fit: toolkit.minimise(np.sum, fit.theta), "near must be"),
        (lambda fit: toolkit.fit_from_draws(fit.model, fit.data, [[1, -1], [2, 1]] * 9), "outside the bounds"),
        (lambda fit: toolkit.fit_from_draws(fit.model, fit.data, np.ones((2, 50))), "one number for each"),
    ],
)
def test_slips_are_named(w_fit, slip, message):
    with pytest.raises(pp.ArgumentError, match=message):
        slip(w_fit)


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
def test_the_sandwich_holds_each_tail(censored):
    model, theta, runs = pp.BasquinW(time_scale=16), np.array([0.8, 2.9]), 1500
    design, generator = mueller_design(3, censored), np.random.default_rng(0)
    fits = [Weighted().fit(model, design.simulate(model, theta, rng=generator)) for _ in range(runs)]
    scores = np.array([(fit.theta - theta) / fit.standard_errors for fit in fits])
    for share in (*(scores < -1.645).mean(axis=0), *(scores > 1.645).mean(axis=0)):
        assert_share(share, 0.05, runs, slack=0.01)  # the errors are for large samples
