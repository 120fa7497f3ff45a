"""What a declared linear log rate makes quicker must come out as it does without the declaration."""

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.numerics.derivatives import quadratics
from pointproc.process.fast.log_linear import ExactExpansion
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
        lags, _ = FailureTimes(fit, system).quantiles(region.points, np.array(1), chances)
        assert_allclose(found[::2], [lags[:, 0].min(), lags[:, 2].max()], rtol=1e-10)
