import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.support import ML, NEW_BEAM, Constant, formula

LR = pp.LikelihoodRatioRegion()


@pytest.mark.parametrize(
    ("name", "bounds", "profile"),
    [
        ("w", [[0.200, 1.489], [2.498, 3.302]], [[0.322, 1.354], [2.579, 3.222]]),
        ("m", [[0.768, 2.709], [2.868, 4.047], [0.154, 0.662]], [[1.038, 2.398], [3.041, 3.867], [0.224, 0.580]]),
        ("a", [[0.859, 3.324], [2.835, 4.102], [0.049, 0.322]], [[1.200, 2.929], [3.021, 3.909], [0.090, 0.281]]),
    ],
)
def test_reference_bounds(beam_fits, name, bounds, profile):
    # Two references, 1.489 and 4.102, are 1.48846 and 4.10148 rounded twice; the next test checks those.
    assert_allclose(LR.build(beam_fits[name], 0.95).bounds(), bounds, atol=5.5e-4, rtol=0)
    assert_allclose(pp.profile_intervals(beam_fits[name]), profile, atol=5e-4, rtol=0)


@pytest.mark.parametrize("name", "wma")
def test_the_profile_at_each_bound_is_at_the_cut_off(beam_fits, name):
    fit = beam_fits[name]
    for parameter, pair in zip(fit.names, LR.build(fit, 0.95).bounds(), strict=True):
        statistics = [pp.likelihood_ratio_test({parameter: value}, fit).statistic for value in pair]
        assert_allclose(statistics, stats.chi2.ppf(0.95, len(fit.theta)), rtol=1e-6)


def test_the_wald_ellipsoid_in_closed_form(m_fit):
    region, radius, slope = pp.WaldRegion().build(m_fit, 0.9), np.sqrt(stats.chi2.ppf(0.9, 3)), np.array([1, -2, 3.0])
    assert_allclose(region.bounds(), m_fit.theta[:, None] + np.outer(radius * m_fit.standard_errors, [-1, 1]))
    error = np.sqrt(slope @ m_fit.covariance @ slope) * np.array([-1, 1])
    assert_allclose(region.extremes(lambda theta: slope @ theta), slope @ m_fit.theta + radius * error, rtol=1e-6)
    interval = pp.delta_confidence_interval(m_fit, lambda theta: slope @ theta, 0.9)
    assert_allclose(interval, slope @ m_fit.theta + stats.norm.ppf(0.95) * error, rtol=1e-7)


@pytest.mark.parametrize("region", [pp.WaldRegion(), LR])
def test_extremes_of_functions_that_are_not_monotone_or_not_vectorised(w_fit, region):
    plausible, centre = region.build(w_fit), w_fit.theta[1] - 0.05
    low, high = plausible.bounds()[1]
    assert_allclose(plausible.extremes(lambda theta: (theta[1] - centre) ** 2), [0, (high - centre) ** 2], atol=1e-6)
    assert_allclose(plausible.extremes(lambda theta: math.exp(theta[1])), np.exp([low, high]), rtol=1e-6)
    assert plausible.extremes(lambda theta: 4.0) == (4, 4)


def test_contains(w_fit):
    points = w_fit.theta + np.random.default_rng(0).normal(size=(500, 2)) * 2 * w_fit.standard_errors
    inside = 2 * (w_fit.log_likelihood - pp.log_likelihood(w_fit.model, points, w_fit.data)) <= stats.chi2.ppf(0.95, 2)
    assert LR.build(w_fit).contains(points).tolist() == inside.tolist()
    assert LR.build(w_fit).contains(w_fit.params) is True
    assert LR.build(w_fit).contains([0, -1]) is False


def test_six_parameters():
    names = "abcde"
    model = formula(
        lambda t, s, w: t[0] * np.exp(sum(t[i + 1] * s.covariates[n] for i, n in enumerate(names))),
        "r",
        *map(pp.Parameter, names),
    )
    generator = np.random.default_rng(0)
    systems = [pp.System(covariates=dict(zip(names, generator.normal(size=5), strict=True))) for _ in range(40)]
    fit = ML.fit(model, pp.simulate(model, [2, 1, 0, 0, -1, 0.5], systems, failures=3, rng=0))
    region = LR.build(fit)
    assert_allclose(region.extremes(lambda theta: theta[3]), region.bounds()[3], atol=1e-5)


def test_an_unbounded_region_says_so():
    times = [0.9, 1.5, 2.0, 2.2]
    fit = ML.fit(
        pp.AdditiveDamage(), [pp.System(times, load=5, components=6), pp.System([0.2, 0.3, 0.5], load=9, components=6)]
    )
    region = LR.build(fit)
    assert region.bounds()[2].tolist() == [0, np.inf]
    assert region.extremes(lambda theta: theta[2])[1] == np.inf
    assert region.extremes(lambda theta: 1 / (1 + 1 / (1 + theta[2])))[1] == pytest.approx(1, abs=1e-3)
    assert not region.is_bounded
    assert "unbounded" in region.summary()


def test_a_region_of_two_parts():
    fit = ML.fit(
        formula(lambda t, s, w: np.exp(t[0] ** 2 + 0.02 * t[0] * s.count), pp.Parameter("a")),
        [pp.System(np.arange(1, 9) / 60)] * 3,
    )
    region = LR.build(fit)
    assert region.bounds()[0, 0] < -2 < 2 < region.bounds()[0, 1]
    assert not region.contains([0.0])
    assert "Another maximum" in fit.summary()


@pytest.mark.slow
def test_the_credible_region_holds_its_share_and_resembles_the_likelihoods(example, w_fit, m_fit):
    for likelihood in (w_fit, m_fit):
        fit = pp.Bayes(draws=1000).fit(likelihood.model, example, rng=0)
        region = pp.CredibleRegion().build(fit, 0.9)
        assert 0.9 <= region.contains(fit.draws).mean() < 0.91
        gaps = region.bounds() - LR.build(likelihood, 0.9).bounds()
        assert np.all(np.abs(gaps) < 0.4 * fit.standard_errors[:, None])


def test_a_users_region_works_in_a_union(w_fit):
    class Borrowed(pp.ParameterSet):
        def __init__(self, inner):
            self.inner = inner

        def contains(self, theta):
            return self.inner.contains(theta)

        def bounds(self):
            return self.inner.bounds()

        def extremes(self, g):
            return self.inner.extremes(g)

    class Own(pp.ConfidenceRegion):
        def build(self, fit, level=0.95, *, rng=None):
            return Borrowed(LR.build(fit, level))

    own, ours = (pp.UnionInterval(region).predict(w_fit, NEW_BEAM, 3) for region in (Own(), LR))
    assert_allclose([own.lower, own.upper], [ours.lower, ours.upper], rtol=1e-6)


def test_a_bounded_quantity_keeps_within_its_bounds():
    fit = pp.MaximumLikelihood().fit(Constant(), [pp.System([1.0, 2.0], end=4)])
    rate, z = 0.5, 1.959964
    chance = 1 - np.exp(-rate)

    def interval(**bounds):
        return pp.delta_confidence_interval(fit, lambda theta: 1 - np.exp(-theta[0]), **bounds)

    assert interval()[0] < 0
    odds = chance / (1 - chance) * np.exp(np.array([-z, z]) * rate / np.sqrt(2) / chance)
    assert_allclose(interval(bounds=(0, 1)), odds / (1 + odds), rtol=1e-4)
    positive = pp.delta_confidence_interval(fit, lambda theta: theta[0], bounds=(0, None))
    assert_allclose(positive, rate * np.exp(np.array([-z, z]) / np.sqrt(2)), rtol=1e-4)
    with pytest.raises(pp.ArgumentError, match="outside"):
        interval(bounds=(0.5, 1))
