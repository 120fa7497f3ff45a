"""What a declared linear log rate makes quicker must come out as it does without the declaration."""

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc.fitting.expansion import ExactExpansion
from pointproc.forecasting.failure_times import Laws
from pointproc.forecasting.log_linear_laws import LogLinearLaws
from pointproc.numerics.derivatives import quadratics
from tests.support import LECKEY, ML, leckey_design, limits

seeds = st.integers(0, 10**6)
fixed = st.sampled_from([{}, {"theta2": 3}])
systems = st.builds(
    pp.System, st.sampled_from([(), (1e5, 3e5)]), end=st.just(4e5), load=st.floats(20, 300), components=st.just(12)
)


class Undeclared(pp.BasquinW):
    log_linear = False


def fitted(seed, fixed, power=3):
    data = leckey_design(2).simulate(LECKEY, [14 + 4.7 * power, power], rng=seed)
    censored = [system.replace(end=1.1 * system.end) for system in data]
    return pp.MaximumLikelihood(fixed=fixed).fit(LECKEY, censored if seed % 2 else data)


@given(seeds, fixed, systems, st.integers(1, 10), st.sampled_from([0, 1, 30, 1e6]))
def test_quantiles_near_the_estimate_and_far_from_it(seed, fixed, system, farthest, spread):
    fit, generator = fitted(seed, fixed), np.random.default_rng(seed)
    theta = np.abs(fit.theta + spread * generator.normal(size=(6, 2)))
    ahead, chances = generator.integers(1, farthest + 1, (6, 3)), generator.random((6, 3))
    quick = LogLinearLaws(fit, system, farthest)
    assert quick.next_slopes() is not None
    assert_allclose(quick.quantiles(theta, ahead, chances), Laws(fit, system).quantiles(theta, ahead, chances), 1e-8)


def test_a_plan_takes_the_general_path(w_fit):
    system = pp.System(load=50, components=35, changes=[pp.Change(1.0, load=100)])
    laws, arguments = LogLinearLaws(w_fit, system, 1), (w_fit.theta[None], np.array([1]), np.array([0.9]))
    assert laws.next_slopes() is None
    assert_array_equal(laws.quantiles(*arguments), Laws(w_fit, system).quantiles(*arguments))


def test_a_rate_that_is_undefined_past_a_bound_takes_the_general_path():
    class Capped(pp.BirthProcess):
        parameters, log_linear = (pp.Parameter("log_rate", upper=0),), True

        def rate(self, theta, state):
            return np.where(theta[0] <= 0, np.exp(theta[0]), np.nan)

    fit = pp.Fit(model=Capped(), data=[pp.System([1, 2])], theta=[0.0], covariance=[[0.5]])
    assert_allclose(pp.PlugInInterval().predict(fit, pp.System(), 1).median, np.log(2))


@given(seeds, fixed)
def test_the_exact_expansion_agrees_with_differences(seed, fixed):
    fit = fitted(seed, fixed)
    around, likelihood = fit._coordinates, fit._likelihood
    points = around.centre + np.random.default_rng(seed).normal(size=(4, len(around.centre))) @ around.basis.T
    exact = ExactExpansion(fit._log_rates, likelihood.spells, around.basis)(points)
    rough = quadratics(likelihood, points, around.basis[None], np.full(4, 1e-3), around.box)
    for ours, theirs in zip(exact, rough, strict=True):
        assert_allclose(ours, theirs, atol=1e-5)


@given(seeds, fixed, systems, st.sampled_from([1, 4]), st.sampled_from([0.2, 3]))
def test_smooth_unions_even_where_a_bound_cuts_the_region(seed, fixed, system, ahead, power):
    fit = fitted(seed, fixed, power)
    general = attrs.evolve(fit, model=Undeclared(time_scale=1, per_component=True))
    for region in (pp.WaldRegion(), pp.LikelihoodRatioRegion()):
        ours, theirs = (pp.UnionInterval(region).predict(x, system, system.n_failures + ahead) for x in (fit, general))
        assert_allclose(limits(ours) - system.end, limits(theirs) - system.end, rtol=1e-6)


@given(seeds, st.floats(20, 300))
def test_the_depth_union_for_the_next_failure_is_that_over_all_corners(seed, load):
    fit = ML.fit(LECKEY, leckey_design(4).simulate(LECKEY, [28, 3], rng=seed))
    region, system = pp.SignDepthRegion(ties="stable", critical="limit").build(fit), pp.System(load=load, components=9)
    if region.is_bounded and not region.is_empty:
        chances = np.array([0.05, 0.5, 0.95])
        found = pp.toolkit.Future(fit, system, 1).widest(chances, region).lags[0]
        lags, _ = Laws(fit, system).quantiles(region.points, np.array(1), chances)
        assert_allclose(found[::2], [lags[:, 0].min(), lags[:, 2].max()], rtol=1e-10)
