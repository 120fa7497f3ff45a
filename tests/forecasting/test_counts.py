import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from tests.reproduce import counts as simulation
from tests.support import Constant, WearOut

FLEET = [pp.System([2, 5, 9], end=10, name="A"), pp.System([4], end=20, name="B"), pp.System(end=10, name="C")]


def known(model, theta):
    return pp.MaximumLikelihood(fixed={p.name: x for p, x in zip(model.parameters, theta, strict=True)}).fit(
        model, FLEET
    )


def assert_follows(counts, law):
    """A limit may be either neighbour where the law's chance is within simulation error of the tail."""
    assert_allclose(counts.mean, law.mean(), rtol=0.03)
    for found, chance in ((counts.lower, 0.05), (counts.median, 0.5), (counts.upper, 0.95)):
        assert np.all((law.ppf(chance - 0.006) <= found) & (found <= law.ppf(chance + 0.006)))


def test_an_uncertain_rate_makes_the_total_negative_binomial():
    counts = pp.predict_counts(
        pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), FLEET), FLEET, [50, 100, 150]
    )
    assert_follows(counts, stats.nbinom(4.5, 40 / 340))
    assert_follows(counts.by_system, stats.nbinom(4.5, 40 / (40 + np.array([50, 100, 150]))))
    assert counts.by_system["B"] == counts.by_system[1] == tuple(counts.rows()[2].values())


def test_frailty_makes_each_systems_count_negative_binomial_given_its_record():
    counts = pp.predict_counts(known(pp.Frailty(pp.PowerLaw()), [5, 1.5, 0.5]), FLEET, 30)
    before, after = (np.array([[10, 20, 10], [40, 50, 40]]) / 5) ** 1.5
    assert_follows(counts.by_system, stats.nbinom(2 + np.array([3, 1, 0]), (2 + before) / (2 + after)))


def test_components_make_it_binomial_and_a_spent_system_adds_none():
    systems = [pp.System([1, 2], end=3, components=12), pp.System([1], components=1)]
    fit = pp.Fit(model=pp.IndependentWeibull(), data=systems, theta=[5, 2])
    counts = pp.predict_counts(fit, systems, 3)
    assert_follows(counts, stats.binom(10, -np.expm1(-27 / 25)))
    assert counts.by_system[1][1:] == (0, 0, 0, 0)
    assert "taken as the truth" in counts.summary()


def test_it_follows_the_plan():
    plan = [pp.Change(1, load=3), pp.Change(2, watched=False), pp.Change(5, watched=True)]
    fit = pp.Fit(model=pp.BasquinW(time_scale=1), data=FLEET, theta=[0, 2])
    assert_follows(pp.predict_counts(fit, pp.System(changes=plan), 6), stats.poisson(1 + 9 + 9))


@pytest.mark.parametrize(("model", "theta"), [(pp.Hawkes(), [0.3, 0.5, 1]), (WearOut(), [0.1, 0.1])], ids=repr)
def test_it_agrees_with_the_law_of_the_failure_times(model, theta):
    fit, system = pp.Fit(model=model, data=FLEET, theta=theta), FLEET[0]
    chances = pp.PredictiveDistribution(fit, system).count_pmf(12)[3:]
    counts = pp.predict_counts(fit, system, 2)
    assert abs(counts.mean - chances @ np.arange(len(chances))) < 4 * counts.monte_carlo_error


def test_futures_that_run_away_are_named_and_too_many_are_an_error():
    covariance = np.diag([1e-6, 0.1, 1e-6])
    counts = pp.predict_counts(
        pp.Fit(model=pp.Hawkes(), data=FLEET, theta=[0.1, 0.5, 1], covariance=covariance), FLEET[0], 60
    )
    assert "run away" in counts.summary()
    assert counts.lower < counts.mean < np.inf
    with pytest.raises(pp.ModelError, match="check that it is in the data's unit"):
        pp.predict_counts(known(Constant(), [1]), FLEET, 1e9)


def test_only_rng_decides_the_draws():
    fit = known(Constant(), [1])
    first, again, other = (pp.predict_counts(fit, FLEET, 1, rng=seed).by_system.mean for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert pp.predict_counts(fit, FLEET, 0).upper == 0


@pytest.mark.parametrize("horizon", [-1, np.inf, np.nan, "a year", None, [1, 2], True])
def test_a_bad_horizon(horizon):
    with pytest.raises(pp.ArgumentError, match="horizon must be"):
        pp.predict_counts(known(Constant(), [1]), FLEET, horizon)


@pytest.mark.slow
def test_the_total_covers_where_the_estimate_alone_does_not():
    found = simulation.measured("power law, 20 systems", ["plug-in", "predict_counts"], 30)
    missed = {name: x[:, :2].sum(axis=1) for name, x in found.items()}
    assert missed["predict_counts"].mean() < 0.1 + 2.5 * missed["predict_counts"].std() / 30**0.5
    assert missed["plug-in"].mean() > 0.2
