import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pointproc as pp
from tests.support import (
    LECKEY,
    ML,
    NEW_BEAM,
    TRUTHS,
    Constant,
    Stripped,
    WearOut,
    formula,
    limits,
    mueller_design,
    rescaled,
)

P, S = pp.Parameter, pp.System
BEAMS = [S(load=load, components=35) for load in (60, 100, 200) * 3]


@pytest.mark.parametrize("model", [LECKEY, Stripped(LECKEY)], ids=["declared", "searched"])
def test_leckeys_fit(beams20, model):
    fit = ML.fit(model, beams20)
    assert_allclose(fit.theta, [27.991590, 2.890624], atol=5e-7, rtol=0)
    assert fit.log_likelihood == pytest.approx(-1965.80816, abs=5e-6)
    assert_allclose(fit.standard_errors, [0.78361, 0.15377], atol=5e-6, rtol=0)
    assert_allclose(
        pp.MaximumLikelihood("observed").fit(model, beams20).standard_errors, [0.81261, 0.15953], atol=5e-6, rtol=0
    )
    assert_allclose(ML.fit(model, beams20[:10]).theta, [27.887383, 2.871006], atol=5e-7, rtol=0)


@pytest.mark.parametrize(
    ("name", "theta", "value", "errors"),
    [
        ("w", [0.827381, 2.902161], -1994.15403, [0.25133, 0.15592]),
        ("m", [1.698422, 3.450236, 0.396675], -1983.05492, [0.31758, 0.19107, 0.08838]),
        ("a", [2.038867, 3.462079, 0.185893], -1986.89828, [0.39532, 0.20527, 0.04569]),
    ],
)
def test_mueller_and_meyers_fits(beam_fits, name, theta, value, errors):
    fit = beam_fits[name]
    assert fit.model.time_scale == pytest.approx(22_358_080.1, abs=0.05)
    assert_allclose(fit.theta, theta, atol=5e-7, rtol=0)
    assert_allclose([fit.log_likelihood, *fit.standard_errors], [value, *errors], atol=5e-6, rtol=0)
    assert_allclose([fit.aic, fit.bic], np.array([2, np.log(139)]) * len(theta) - 2 * value)


def test_reference_fits_at_fixed_time_scales(beams22):
    assert ML.fit(pp.MultiplicativeDamage(1e6), beams22).theta[0] == pytest.approx(6.038, abs=5e-4)
    assert_allclose(ML.fit(pp.AdditiveDamage(1e6), beams22).theta, [5.146, 3.4621, 0.008314], rtol=1e-4)
    assert_allclose(ML.fit(pp.AdditiveDamage(1e3), beams22).theta, [12.054, 3.4621, 8.314e-6], rtol=1e-4)


@pytest.mark.parametrize("name", "wma")
@pytest.mark.parametrize("time_scale", [1e-6, 1, 1e12])
def test_the_time_scale_only_reparametrises(beam_fits, name, time_scale):
    automatic = beam_fits[name]
    fit = ML.fit(type(automatic.model)(time_scale), automatic.data)
    assert_allclose(fit.theta, automatic.model.convert_theta(automatic.theta, time_scale), rtol=1e-6)


@pytest.mark.parametrize("kind", [pp.BasquinW, pp.MultiplicativeDamage, pp.AdditiveDamage, pp.PowerLaw])
@settings(max_examples=5)
@given(time=st.sampled_from([1e-9, 1e-3, 1e9]), load=st.sampled_from([1e-4, 1e6]), order=st.permutations(range(10)))
@pytest.mark.slow
def test_units_and_the_order_of_systems_do_not_matter(example, kind, time, load, order):
    plain, other = ML.fit(kind(), example), ML.fit(kind(), rescaled([example[i] for i in order], time, load))
    assert_allclose(other.theta[1:], plain.theta[1:], rtol=1e-6)
    assert_allclose(other.standard_errors[1:], plain.standard_errors[1:], rtol=1e-5)
    forecast = pp.DeltaInterval().predict(other, NEW_BEAM.replace(load=50 * load), [1, 3])
    assert_allclose(limits(forecast) / time, limits(pp.DeltaInterval().predict(plain, NEW_BEAM, [1, 3])), rtol=1e-3)


def assert_recovers(model, theta, data):
    fit = ML.fit(model, data)
    assert 0 <= 2 * (fit.log_likelihood - pp.log_likelihood(model, theta, data)) < stats.chi2.isf(1e-3, len(theta))
    assert np.all(np.abs(fit.theta - theta) < 4 * fit.standard_errors)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("censored", [False, True])
def test_simulated_beams_recover_their_parameters(name, censored):
    assert_recovers(*TRUTHS[name], mueller_design(400, censored).simulate(*TRUTHS[name], rng=0))


def linear(t, s, w):
    return np.exp(t[0] + t[1] * s.covariates["year"] + t[2] * s.covariates["mass"])


def cycle(t, s, w):
    return t[0] * (1 + t[1] * np.sin(t[2] * (s.start + w)))


def cycle_hazard(t, s, w):
    return t[0] * (w + t[1] / t[2] * (np.cos(t[2] * s.start) - np.cos(t[2] * (s.start + w))))


def bump(t, s, w):
    return t[0] + t[1] * np.exp(-0.5 * ((s.start + w - t[2]) / 3) ** 2)


DATED = [S(covariates={"year": 2000 + i % 7, "mass": 1e7 * (i % 5)}) for i in range(40)]
AWKWARD = {
    "tiny": (WearOut(), [1e-7, 2e-7], BEAMS, {"failures": 15}),
    "huge": (WearOut(), [1e7, 2e7], BEAMS, {"failures": 15}),
    "uncentred": (formula(linear, P("a"), P("b"), P("c")), [-400, 0.2, 1e-7], DATED, {"failures": 10}),
    "other bounds": (
        formula(
            lambda t, s, w: t[0] * s.stress ** t[1] * (1 + s.start + w) ** (t[2] + 3),
            "r",
            P("k", lower=1),
            P("c", upper=-2),
        ),
        [1e-10, 3, -2.5],
        BEAMS,
        {"failures": 15},
    ),
    "many maxima": (
        formula(cycle, "r", P("depth", 0, 1), P("pace", 0.1, 10), cumulative_hazard=cycle_hazard),
        [3, 0.8, 6.3],
        [S()] * 3,
        {"horizon": 50},
    ),
    "bump": (formula(bump, "base", "height", P("when")), [0.2, 3, 70], [S()] * 5, {"horizon": 100}),
    "hawkes": (pp.Hawkes(), [0.5e-9, 0.8e-7, 1.5e-7], [S()] * 20, {"failures": 100}),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.slow
def test_awkward_models_need_no_start_values(case):
    model, theta, systems, stop = AWKWARD[case]
    assert_recovers(model, theta, pp.simulate(model, theta, systems, **stop, rng=0))


def test_a_users_birth_process_reaches_the_direct_path():
    class Dated(pp.BirthProcess):
        parameters = (P("a"), P("b"), P("c"))
        log_linear, calls = True, 0

        def rate(self, theta, state):
            self.calls += 1
            return linear(theta, state, None)

    model, theta, systems, stop = AWKWARD["uncentred"]
    data, declared = pp.simulate(model, theta, systems, **stop, rng=0), Dated()
    assert_allclose(ML.fit(declared, data).theta, ML.fit(model, data).theta, rtol=1e-6)
    assert declared.calls < 20


def test_observed_information_of_the_power_law_in_closed_form():
    times = np.array([1.0, 3, 4, 8, 9])
    fit = pp.MaximumLikelihood("observed").fit(pp.PowerLaw(), [S(times, end=10)])
    shape = 5 / np.log(10 / times).sum()
    assert_allclose([fit.theta[1], fit.standard_errors[1]], [shape, shape / np.sqrt(5)], rtol=1e-5)


@pytest.mark.parametrize(
    ("systems", "rate"),
    [([S([3, 3, 7], end=10)], 0.3), ([S([2, 5], end=10), S(end=10), S()], 0.1), ([S([0, 4, 9], end=10)], 0.3)],
    ids=["ties", "no failures", "time zero"],
)
def test_a_constant_rate(systems, rate):
    assert ML.fit(Constant(), systems).params["rate"] == pytest.approx(rate, rel=1e-7)


ESTIMATORS = [ML, pp.Bayes(), pp.RobustLikelihood(), pp.MaximumDepth(), pp.MinimumDistance()]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize(
    ("model", "systems", "error", "message"),
    [
        (Constant(), [S(end=10)], pp.EstimationError, "No system has failed"),
        (pp.PowerLaw(), [S([0, 4, 9], end=10, name="A")], pp.DataError, "'A' has a failure at time 0"),
        (pp.MultiplicativeDamage(), [S([0, 4, 9], end=10, name="A")], pp.DataError, "'A' has a failure at time 0"),
        (
            pp.BasquinW(),
            [S([t], load=100, components=35) for t in (3, 5, 9)],
            pp.EstimationError,
            "theta2.*same stress",
        ),
    ],
    ids=["no failure", "zero power law", "zero damage", "one stress"],
)
def test_every_estimator_refuses(estimator, model, systems, error, message):
    with pytest.raises(error, match=message):
        estimator.fit(model, systems, rng=0)


@pytest.mark.parametrize(
    ("model", "systems", "message"),
    [
        (pp.PowerLaw(), [S([8])], "shape grows"),
        (pp.BasquinW(), [S([1, 2], load=2), S(end=5, load=1)], "theta2 grows"),
        (formula(lambda t, s, w: t[0] * np.exp(t[1]), P("a"), P("b")), [S([1, 2, 4])], "a and b are not identifiable"),
        (pp.Hawkes(), [S(np.arange(1, 30))], "decay cannot be identified"),
    ],
)
def test_no_finite_or_unique_optimum(model, systems, message):
    with pytest.raises(pp.EstimationError, match=message):
        ML.fit(model, systems)


def test_a_likelihood_without_a_ceiling_is_announced(beams22):
    with pytest.warns(pp.PointprocWarning, match="climbs higher"):
        ML.fit(pp.Hawkes(), beams22)


@pytest.mark.parametrize("kind", [pp.AdditiveDamage, pp.MultiplicativeDamage])
def test_an_estimate_on_a_bound(kind):
    data = [s.replace(times=s.times**1.3, end=None) for s in mueller_design(3, False).simulate(*TRUTHS["w"], rng=0)]
    fit = ML.fit(kind(), data)
    assert (fit.params["theta3"], fit.at_bound) == (0.0, ("theta3",))
    assert "theta3 lies on its bound" in fit.summary()
    assert_allclose(fit.theta[:2], ML.fit(pp.BasquinW(), data).theta, rtol=1e-6)
    plug_in = pp.PlugInInterval().predict(fit, NEW_BEAM, [1, 3])
    for region in (pp.WaldRegion(), pp.LikelihoodRatioRegion()):
        bounds = region.build(fit).bounds()
        assert bounds[2, 0] == pytest.approx(0, abs=1e-12)
        assert 0 <= bounds[2, 0] < bounds[2, 1] < 1
    unions = (pp.UnionInterval(pp.WaldRegion()), pp.UnionInterval(pp.LikelihoodRatioRegion()))
    for interval in (*unions, pp.DeltaInterval(), pp.PosteriorPredictiveInterval(), pp.CalibratedInterval(100)):
        forecast = interval.predict(fit, NEW_BEAM, [1, 3], rng=0)
        assert_allclose(forecast.median, plug_in.median, rtol=0.3)


def test_fixed_parameters(example):
    fit = pp.MaximumLikelihood(fixed={"theta2": 3}).fit(pp.AdditiveDamage(), example)
    peer = optimize.minimize(
        lambda x: -pp.log_likelihood(fit.model, [x[0], 3, x[1]], example), [1, 0.1], method="Nelder-Mead"
    )
    assert_allclose(fit.theta[[0, 2]], peer.x, rtol=1e-3)
    assert (fit.standard_errors[1], fit.n_parameters) == (0, 2)
    assert pp.LikelihoodRatioRegion().build(fit).bounds()[1].tolist() == [3, 3]
    with pytest.raises(pp.ArgumentError, match="scale, shape"):
        pp.MaximumLikelihood(fixed={"shap": 1}).fit(pp.PowerLaw(), example)
    with pytest.raises(pp.ArgumentError, match="theta3"):
        pp.MaximumLikelihood(fixed={"theta3": -1}).fit(pp.AdditiveDamage(), example)


def test_a_missing_covariate_is_named():
    with pytest.raises(pp.DataError, match="'year'"):
        ML.fit(AWKWARD["uncentred"][0], [S([1, 2], covariates={"year": 1, "mass": 1}), S([1], covariates={"mass": 1})])
