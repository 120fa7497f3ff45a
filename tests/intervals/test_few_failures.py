import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce import few_failures
from tests.support import ML, NEW_BEAM, SURVIVORS, TRUTHS, Constant, formula, limits

POSTERIOR = pp.PosteriorPredictiveInterval()


def weibull_limits(watched, target):
    """Exact limits for the next failure under the prior 1 / (scale shape): only the shape needs quadrature."""
    shapes, n = np.geomspace(1e-3, 200, 4000), watched.n_failures
    ages = np.append(watched.times, np.full(watched.components - n, watched.end)) / watched.end
    exposure = (ages[:, None] ** shapes).sum(axis=0)
    weights = special.softmax((n - 1) * np.log(shapes) + shapes * np.log(ages[:n]).sum() - n * np.log(exposure))

    def chance_by(time):
        with np.errstate(over="ignore"):
            growth = (time / watched.end) ** shapes - (target.end / watched.end) ** shapes
            return 1 - weights @ (1 + (target.components - target.n_failures) * growth / exposure) ** -n

    return [optimize.brentq(lambda t, p=p: chance_by(t) - p, target.end, 1e9) for p in (0.05, 0.95)]


@pytest.mark.parametrize(
    "watched",
    [
        SURVIVORS,
        pp.System([2, 9, 31, 70, 74, 120], components=200),
        pp.System([3e7, 3.4e7, 4.4e7], end=5e7, components=50),
    ],
)
def test_the_limits_are_those_of_the_exact_posterior(watched):
    fit = ML.fit(pp.IndependentWeibull(), [watched])
    for target in (watched, pp.System(components=watched.components)):
        found = limits(POSTERIOR.predict(fit, target, target.n_failures + 1))[0]
        assert_allclose(found - target.end, np.array(weibull_limits(watched, target)) - target.end, rtol=0.06)


def test_four_failures_among_a_hundred():
    fit = ML.fit(pp.IndependentWeibull(), [SURVIVORS])
    assert_allclose(limits(POSTERIOR.predict(fit, SURVIVORS, 5))[0], [50.34, 97.5], rtol=0.005)
    assert_allclose(limits(POSTERIOR.predict(fit, pp.System(components=100), 1))[0], [0.65, 52.4], rtol=0.02)


# Twenty failures keep the normal approximation, which may move a tail by a little more than sampling does.
@pytest.mark.parametrize(("failures", "accuracy"), [(1, 0.002), (2, 0.002), (5, 0.002), (20, 0.005)])
def test_a_constant_rate_gets_its_exact_limits(failures, accuracy):
    fit = ML.fit(Constant(), [pp.System(np.arange(1, failures + 1) / failures)])
    later = (1 + limits(POSTERIOR.predict(fit, pp.System(), 1))[0]) ** -failures
    assert_allclose(later, [0.95, 0.05], atol=accuracy)


@pytest.mark.parametrize("interval", [POSTERIOR, pp.PlugInInterval(), pp.DeltaInterval(), pp.CalibratedInterval(50)])
def test_only_few_failures_get_a_note(interval, w_fit):
    few = ML.fit(Constant(), [pp.System([1, 2, 4, 7, 9])])
    assert "only 5 failures for 1 parameter" in interval.predict(few, pp.System(), 1, rng=0).summary()
    assert "With only" not in interval.predict(w_fit, NEW_BEAM, 1, rng=0).summary()


@pytest.mark.parametrize("unit", [1e3, 1e6])
def test_a_factor_before_a_power_of_time_may_be_tiny(unit):
    model = formula(
        lambda theta, state, wait: (480 - state.count) * theta[0] * theta[1] * (state.start + wait) ** (theta[1] - 1),
        "factor",
        "shape",
        cumulative_hazard=lambda theta, state, wait: (
            (480 - state.count) * theta[0] * ((state.start + wait) ** theta[1] - state.start ** theta[1])
        ),
    )
    system = pp.System(unit * 50 * np.linspace(0.02, 0.98, 30) ** 0.2, end=unit * 50, components=480)
    fit, usual = ML.fit(model, [system]), ML.fit(pp.IndependentWeibull(), [system])
    assert_allclose(pp.profile_intervals(fit)[1], pp.profile_intervals(usual)[1], rtol=1e-4)
    with collected_warnings():
        assert pp.Bayes(draws=300).fit(model, [system], rng=0).theta[1] == pytest.approx(usual.theta[1], rel=0.1)
    for each, is_noted in ((model, True), (usual.model, False)):
        forecast = POSTERIOR.predict(pp.RobustLikelihood().fit(each, [system]), system, 31)
        assert ("level is off" in forecast.summary()) == is_noted


def test_a_union_passes_over_parameters_at_which_a_sound_formula_overflows():
    model, theta, systems, horizon = few_failures.WORLDS["bursts"]
    data = few_failures.simulated(model, theta, systems, np.random.default_rng(0), horizon=horizon)
    forecast = pp.UnionInterval(pp.SignDepthRegion()).predict(ML.fit(model, data), systems[0], 1, rng=0)
    assert forecast.lower[0] < 1e-3 < 10 < forecast.upper[0]
    assert "has no value" in forecast.summary()


@pytest.mark.parametrize(("load", "noted"), [(120, False), (60, False), (5, True), (5000, True)])
def test_a_load_far_outside_the_data_gets_a_note(load, noted):
    data = pp.simulate(*TRUTHS["w"], few_failures.BEAMS, failures=3, rng=0)
    fit, new = ML.fit(pp.BasquinW(), data), pp.System(load=load, components=35)
    assert ("far outside" in pp.DeltaInterval().predict(fit, new, 1).summary()) == noted
    assert "far outside" not in pp.PlugInInterval().predict(ML.fit(pp.PowerLaw(), data), new, 1).summary()


def test_a_covariate_far_outside_the_data_gets_a_note():
    model = formula(
        lambda theta, state, _: theta[0] * np.exp(theta[1] * state.covariates["heat"]), "a", pp.Parameter("b")
    )
    fit = ML.fit(model, [pp.System([1, 2, 4 + heat], covariates={"heat": heat}) for heat in (1, 2, 3)])
    notes = [pp.PlugInInterval().predict(fit, pp.System(covariates={"heat": heat}), 1).summary() for heat in (3.5, 30)]
    assert ["'heat' is 30, far outside" in text for text in notes] == [False, True]


def assert_tails(chances, least, most):
    mean, error = few_failures.mean_and_error(chances)
    assert np.all((mean > least - 2 * error) & (mean < most + 2 * error)), few_failures.in_words(chances)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "shape"), [(50, 0.8), (200, 2.5)])
def test_each_tail_holds_with_four_to_eight_weibull_failures(units, shape):
    for chances in few_failures.weibull_tails(units, shape, False, 200).transpose(1, 0, 2):
        assert_tails(chances, 0.04, 0.06)


@pytest.mark.slow
def test_a_test_stopped_at_a_fixed_time_errs_towards_late_limits_by_no_more_than_documented():
    for chances in few_failures.weibull_tails(100, 2.5, True, 100).transpose(1, 0, 2):
        assert_tails(chances, 0.015, 0.07)


@pytest.mark.slow
@pytest.mark.parametrize("world", few_failures.WORLDS)
def test_every_pairing_holds_each_tail_or_says_why_not(world):
    counts, found = few_failures.measured(world, few_failures.EVERY, 5)
    for pairing in few_failures.EVERY:
        if len(found[pairing, "silent"]) > 1:
            assert_tails(found[pairing, "silent"], -1, 0.07)
    assert counts["Bayes", "posterior"]["refused"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("world", few_failures.WORLDS)
def test_the_recommended_methods_stay_near_each_tail(world):
    _, found = few_failures.measured(world, few_failures.RECOMMENDED, 30)
    # Where the documented tails are off by more, each result says that it may be.
    most = {"M": [0.07, 0.11], "A": [0.07, 0.15], "bursts": [0.12, 0.07]}.get(world, [0.08, 0.07])
    for pairing in few_failures.RECOMMENDED:
        assert_tails(found[pairing, "silent"] + found[pairing, "doubted"], 0.0, np.array(most))
