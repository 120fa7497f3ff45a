"""Maxima on a bound, at a jump, along an angle, or nowhere; each against its closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import xlogy

import pointproc as pp
from tests.support import ML, formula, limits

POSTERIOR = pp.PosteriorPredictiveInterval()
EARLY = pp.System([0.5, 1, 1.7, 2, 2.6, 3, 3.9, 4.5], end=6)
CLOSED_OR_NOT = pytest.mark.parametrize("closed", [True, pytest.param(False, marks=pytest.mark.slow)])


def two_rates(closed, when=None):
    """One rate before a time and another after it. Without a number for it, that time is a parameter."""

    def intensity(theta, state, wait):
        return np.where(state.start + wait < (when or theta[2]), theta[0], theta[1])

    def cumulative_hazard(theta, state, wait):
        before = np.clip((when or theta[2]) - state.start, 0, wait)
        return theta[0] * before + theta[1] * (wait - before)

    names = ("before", "after") if when else ("before", "after", "when")
    return formula(intensity, *names, **{"cumulative_hazard": cumulative_hazard} if closed else {})


@CLOSED_OR_NOT
def test_a_stretch_without_failures_has_rate_zero(closed):
    fit = ML.fit(two_rates(closed, 5), [EARLY])
    assert_allclose(fit.theta, [1.6, 0], rtol=1e-5)
    assert fit.at_bound == ("after",)
    assert fit.standard_errors.max() < 2
    # The late rate's flat-prior posterior is Exp(1), so the wait outlasts x with chance 1 / (1 + x).
    assert_allclose(limits(POSTERIOR.predict(fit, EARLY, 9))[0] - 6, [1 / 19, 19], rtol=0.04)
    assert_allclose(pp.profile_intervals(fit)[1], [0, stats.chi2.ppf(0.95, 1) / 2], rtol=1e-3)


def test_the_plug_in_interval_of_a_zero_rate_says_why_it_is_infinite():
    forecast = pp.PlugInInterval().predict(ML.fit(two_rates(True, 5), [EARLY]), EARLY, 9)
    assert forecast.lower[0] == np.inf
    assert "may never come" in forecast.summary()


@pytest.mark.parametrize(("estimator", "accuracy"), [(ML, 1e-5), (pp.RobustLikelihood(), 0.1)])
def test_a_stage_never_left_has_rate_zero(estimator, accuracy):
    class Stages(pp.BirthProcess):
        parameters = (pp.Parameter("first", lower=0), pp.Parameter("later", lower=0))

        def rate(self, theta, state):
            return np.where(state.count == 0, theta[0], theta[1])

    fit = estimator.fit(Stages(), [pp.System([2], end=10), pp.System([3], end=10), pp.System(end=10)])
    assert_allclose(fit.theta, [2 / 15, 0], rtol=accuracy)
    assert 0.5 / 15 <= fit.standard_errors[1] < 1.5 / 15  # the late rate is Exp(15) under a flat prior
    assert fit.at_bound == ("later",)
    assert "bound" in fit.summary()


def dead_time(closed):
    hazard = {"cumulative_hazard": lambda theta, _, wait: theta[0] * np.maximum(wait - theta[1], 0)}
    return formula(
        lambda theta, _, wait: np.where(wait >= theta[1], theta[0], 0.0), "rate", "dead", **hazard if closed else {}
    )


WAITS = 0.7 + np.random.default_rng(0).exponential(1.0, 30)
AFTER_DEAD_TIMES = [pp.System(WAITS.cumsum())]


@CLOSED_OR_NOT
def test_a_maximum_at_a_jump_is_a_fit_without_a_covariance(closed):
    fit = ML.fit(dead_time(closed), AFTER_DEAD_TIMES)
    assert_allclose(fit.theta, [1 / (WAITS - WAITS.min()).mean(), WAITS.min()], rtol=1e-4)
    assert fit.covariance is None
    assert "discontinuity" in fit.summary()
    for method in (pp.DeltaInterval(), pp.UnionInterval(pp.WaldRegion())):
        with pytest.raises(pp.ArgumentError, match=r"Bayes.*likelihood-ratio"):
            method.predict(fit, pp.System(), 1)


def test_bayes_and_the_likelihood_ratio_serve_a_jump():
    fit, excess, n = ML.fit(dead_time(True), AFTER_DEAD_TIMES), (WAITS - WAITS.min()).sum(), len(WAITS)
    shortest = WAITS.min() - excess / n * np.expm1(stats.chi2.ppf(0.95, 1) / (2 * n))
    assert_allclose(pp.profile_intervals(fit)[1], [shortest, WAITS.min()], rtol=5e-3)
    # Under the prior 1 / rate, the shortest wait less the dead time is Lomax with shape n - 1.
    posterior = pp.Bayes({"rate": stats.loguniform(1e-3, 1e3), "dead": stats.uniform(0, 5)}, draws=1000)
    gaps = WAITS.min() - posterior.fit(fit.model, fit.data, rng=0).draws[..., 1]
    assert gaps.mean() == pytest.approx(excess / n / (n - 2), rel=0.1)
    assert 0.6 < POSTERIOR.predict(fit, pp.System(), 1).lower[0] < 0.9


@pytest.mark.parametrize("seed", [4, 5, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 24))])
def test_a_change_point_and_its_scattered_profile_are_as_by_brute_force(seed):
    generator = np.random.default_rng(seed)
    times = np.sort([*generator.uniform(0, 12, 14), *generator.uniform(12, 20, 24)])
    places = np.concatenate([np.linspace(0.001, 19.999, 20_000), times - 1e-9, times + 1e-9])
    before = np.searchsorted(times, places)
    heights = xlogy(before, before / places) + xlogy(38 - before, (38 - before) / (20 - places)) - 38
    inside = places[heights > heights.max() - stats.chi2.ppf(0.95, 1) / 2]

    fit = ML.fit(two_rates(True), [pp.System(times, end=20)])
    assert fit.log_likelihood == pytest.approx(heights.max(), abs=1e-3)
    assert fit.covariance is None
    assert_allclose(pp.profile_intervals(fit)[2], [inside.min(), inside.max()], atol=0.02)


@pytest.mark.slow
def test_bayes_finds_a_change_point_and_says_that_a_flat_prior_is_improper():
    data = pp.simulate(two_rates(True), [0.5, 3, 30], pp.System(), horizon=50, rng=0)
    with pytest.warns(pp.PointprocWarning, match="improper.*when"):
        assert pp.Bayes(draws=300).fit(two_rates(True), data, rng=0).theta[2] == pytest.approx(30, abs=3)


def seasonal(phase):
    def intensity(theta, state, wait):
        return theta[0] * (1 + theta[1] * np.cos(2 * np.pi * (state.start + wait) - theta[2]))

    def cumulative_hazard(theta, state, wait):
        first, last = (np.sin(2 * np.pi * time - theta[2]) for time in (state.start, state.start + wait))
        return theta[0] * (wait + theta[1] * (last - first) / (2 * np.pi))

    return formula(intensity, "rate", pp.Parameter("depth", 0, 1), phase, cumulative_hazard=cumulative_hazard)


def test_an_angle_is_fitted_on_the_turn_nearest_its_start():
    bounded = seasonal(pp.Parameter("phase", -np.pi, np.pi))
    data = pp.simulate(bounded, [10, 0.7, 1.0], pp.System(), horizon=10, rng=0)
    fit, reference = ML.fit(seasonal(pp.Parameter("phase")), data), ML.fit(bounded, data)
    assert_allclose(fit.theta, reference.theta, rtol=1e-3)
    assert_allclose(fit.standard_errors, reference.standard_errors, rtol=1e-2)
    assert np.ptp(pp.LikelihoodRatioRegion().build(fit).bounds()[2]) < 2


TIED = [pp.System([1, 1, 1, 3, 3, 6, 8, 8, 11, 14, 14, 17], end=20)]


def test_ties_that_make_the_likelihood_unbounded_are_named():
    with pytest.raises(pp.EstimationError, match=r"Tied times.*unbounded"):
        ML.fit(pp.Hawkes(), TIED)
    with pytest.warns(pp.PointprocWarning) as caught:
        fit = pp.Bayes(draws=200).fit(pp.Hawkes(), TIED, rng=0)
    assert "Tied times" in str(caught[0].message)
    assert "Tied times" in fit.summary()


@pytest.mark.slow
def test_a_hazard_that_rounds_to_infinity_is_blamed_with_its_spell():
    def naive(theta, _, wait):
        law = stats.lognorm(theta[0], scale=theta[1])
        return law.pdf(wait) / (1 - law.cdf(wait))

    waits = np.append(np.random.default_rng(0).lognormal(0, 0.1, 150), 1e3)
    with pytest.raises(pp.PointprocError, match=r"system 'A' from time.*logsf"):
        ML.fit(formula(naive, "spread", "scale"), [pp.System(waits.cumsum(), name="A")])


@CLOSED_OR_NOT
def test_a_threshold_that_makes_a_pole_is_blamed_with_its_failure(closed):
    def age(theta, wait):
        return np.maximum(wait - theta[2], 0) / theta[0]

    def intensity(theta, _, wait):
        return np.where(wait > theta[2], theta[1] / theta[0] * age(theta, wait) ** (theta[1] - 1), 0.0)

    hazard = {"cumulative_hazard": lambda theta, _, wait: age(theta, wait) ** theta[1]}
    model = formula(intensity, "scale", "shape", "threshold", **hazard if closed else {})
    with pytest.raises(pp.PointprocError, match="310") as caught:
        ML.fit(model, [pp.System([time], components=1) for time in (310, 420, 505, 640)])
    assert "finite likelihood" not in str(caught.value)
