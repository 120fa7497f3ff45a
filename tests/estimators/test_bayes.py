import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pointproc as pp
from tests.support import LECKEY, Constant, formula, leckey_design, limits

TABLE_VI = {
    "w": ([0.818, 2.889], [0.261, 0.163], 3990),
    "m": ([1.646, 3.409, 0.374], [0.347, 0.212, 0.093], 3969),
    "a": ([1.899, 3.389, 0.166], [0.448, 0.229, 0.054], 3977),
}


@pytest.mark.parametrize("name", TABLE_VI)
def test_tables_vi_and_vii(beam_fits, name):
    means, deviations, deviance = map(np.array, TABLE_VI[name])
    model, data = beam_fits[name].model, beam_fits[name].data
    paper, default = pp.Bayes("paper").fit(model, data, rng=0), pp.Bayes().fit(model, data, rng=0)
    assert np.all(np.abs(paper.theta - means) < 0.1 * deviations)
    assert_allclose(paper.standard_errors, deviations, rtol=0.07)
    assert paper.mean_deviance == pytest.approx(deviance, abs=0.6)
    assert paper.p_d == pytest.approx(len(means), abs=0.3)
    assert paper.dic == pytest.approx(beam_fits[name].aic, abs=0.6)
    assert np.all(np.abs(default.theta - means) < 0.5 * deviations)
    assert default.rhat.max() < 1.01
    assert default.ess.min() > 1000


def test_against_numerical_integration():
    data = leckey_design(1).simulate(LECKEY, [28, 3], rng=0)
    prior = {"theta1": stats.norm(27, 5), "theta2": stats.gamma(4)}
    fit = pp.Bayes(prior).fit(LECKEY, data, rng=0)
    grid = np.stack(np.meshgrid(np.linspace(15, 42, 500), np.linspace(0.1, 6, 500)), axis=-1).reshape(-1, 2)
    weights = special.softmax(
        pp.log_likelihood(LECKEY, grid, data) + prior["theta1"].logpdf(grid[:, 0]) + prior["theta2"].logpdf(grid[:, 1])
    )
    assert np.all(np.abs(fit.theta - weights @ grid) < 4 * fit.standard_errors / np.sqrt(fit.ess))
    assert_allclose(fit.covariance, np.cov(grid.T, aweights=weights, ddof=0), rtol=0.08)


@pytest.mark.parametrize(
    ("prior", "shape", "rate"),
    [
        (None, 3, 10),
        ({"rate": stats.gamma(2, scale=0.25)}, 5, 14),
        ({"rate": lambda x: -4 * x}, 4, 14),
        (lambda theta: -4 * float(theta[0]), 4, 14),
    ],
)
def test_each_form_of_prior_gives_the_conjugate_posterior(prior, shape, rate):
    fit = pp.Bayes(prior).fit(Constant(), [pp.System([3, 3, 7], end=10)], rng=0)
    assert stats.kstest(fit.draws[:, ::8].ravel(), stats.gamma(shape, scale=1 / rate).cdf).pvalue > 0.001
    assert_allclose(fit.credible_intervals(0.8)[0], stats.gamma(shape, scale=1 / rate).ppf([0.1, 0.9]), rtol=0.06)
    forecast = pp.PosteriorPredictiveInterval().predict(fit, pp.System(), 1)
    assert_allclose(limits(forecast)[0], stats.lomax(shape, scale=rate).ppf([0.05, 0.95]), rtol=0.05)


def test_waic_from_its_definition():
    fit = pp.Bayes(draws=200).fit(Constant(), [pp.System([3, 4, 7], end=10)], rng=0)
    rates = fit.draws.reshape(-1, 1)
    terms = np.log(rates) * [1, 1, 1, 0] - rates * [3, 1, 3, 3]
    assert fit.waic == pytest.approx(-2 * (np.log(np.exp(terms).mean(axis=0)) - terms.var(axis=0, ddof=1)).sum())


def test_a_prior_alone_will_do_without_failures():
    fit = pp.Bayes({"rate": stats.gamma(2)}).fit(Constant(), [pp.System(end=3)], rng=0)
    assert fit.theta[0] == pytest.approx(0.5, rel=0.05)


def test_the_priors_support_bounds_the_draws(example):
    for prior in ({"theta2": stats.uniform(1, 1)}, lambda theta: np.where(theta[1] < 2, 0.0, -np.inf)):
        fit = pp.Bayes(prior).fit(pp.BasquinW(), example, rng=0)
        assert 1.9 < fit.theta[1] < fit.draws[..., 1].max() <= 2


@pytest.mark.parametrize(
    ("model", "prior", "direction"),
    [
        (pp.MultiplicativeDamage(), {"theta3": lambda x: -np.log(x)}, "theta3 goes to 0"),
        (pp.AdditiveDamage(), lambda theta: 0.0 * theta[0], "theta3 goes to inf"),
    ],
)
def test_an_improper_posterior_is_announced(beams22, model, prior, direction):
    with pytest.warns(pp.PointprocWarning) as caught:
        pp.Bayes(prior, draws=300).fit(model, beams22, rng=0)
    assert any("improper" in str(each.message) and direction in str(each.message) for each in caught)


def test_chains_that_have_not_mixed_are_announced(example, monkeypatch):
    def stuck(target, proposal, efficiency, chains, draws, generator):
        points = proposal.draw(chains, generator)
        return points[:, None].repeat(draws, axis=1), target(points)[:, None].repeat(draws, axis=1)

    monkeypatch.setattr("pointproc.inference.posterior.sample_posterior.sample", stuck)
    with pytest.warns(pp.PointprocWarning, match="not mixed.*more draws"):
        assert "not mixed" in pp.Bayes().fit(pp.BasquinW(), example, rng=0).summary()


@pytest.mark.parametrize("prior", [{"thet": stats.norm()}, "flat", {"theta2": 3}, {"theta2": stats.uniform(-2, 1)}, 5])
def test_bad_priors(example, prior):
    with pytest.raises(pp.ArgumentError):
        pp.Bayes(prior).fit(pp.BasquinW(), example)


@pytest.mark.slow
def test_simulation_based_calibration_near_a_bound():
    model, generator = pp.MultiplicativeDamage(time_scale=1), np.random.default_rng(0)
    prior = {"theta1": stats.norm(0, 1), "theta2": stats.expon(scale=0.7), "theta3": stats.expon(scale=0.15)}
    systems, ranks = [pp.System(load=load, components=8) for load in (4, 16)], []
    for _ in range(400):
        theta = np.array([each.rvs(random_state=generator) for each in prior.values()])
        fit = pp.Bayes(prior, draws=250).fit(
            model, pp.simulate(model, theta, systems, failures=4, rng=generator), rng=generator
        )
        ranks.append((fit.draws < theta).mean(axis=(0, 1)))
    assert stats.kstest(ranks, "uniform").pvalue.min() > 0.003


def test_a_strong_prior_reaches_the_bootstrap():
    fit = pp.Bayes({"rate": stats.gamma(1000, scale=1e-3)}).fit(Constant(), [pp.System([1, 2, 3])], rng=0)
    assert pp.CalibratedInterval().predict(fit, pp.System(), 1, rng=0).upper == pytest.approx(-np.log(0.05), rel=0.01)


def test_two_equal_modes_are_both_sampled_and_theta_lies_in_one():
    model, data = formula(lambda t, s, w: t[0] ** 2, pp.Parameter("x", -10, 10)), [pp.System(np.arange(1, 41) / 4)]
    fit = pp.Bayes().fit(model, data, rng=0)
    assert (fit.draws > 0).mean() == pytest.approx(0.5, abs=0.05)
    assert abs(fit.theta[0]) == pytest.approx(2, abs=0.1)
    assert "off the posterior's mass" in fit.summary()


def test_a_curved_ridge():
    model = formula(lambda t, s, w: t[0] * np.exp(-t[1] / s.load), "factor", pp.Parameter("energy"))
    data = pp.simulate(model, [1e8, 7000], [pp.System(load=kelvin) for kelvin in (350, 360, 370)], failures=40, rng=0)
    fit = pp.Bayes().fit(model, data, rng=0)
    assert fit.p_d == pytest.approx(2, abs=0.3)
    with pytest.warns(pp.PointprocWarning, match="logarithm of factor"):
        pp.WaldRegion().build(pp.MaximumLikelihood().fit(model, data))
