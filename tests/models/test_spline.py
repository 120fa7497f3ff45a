"""`Spline` against SciPy's B-splines, its band, and what it says beyond its ages."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, interpolate

import pointproc as pp
from tests.models.vectors import Stages
from tests.reproduce.many_parameters import band
from tests.support import ML, Constant

DATA = pp.simulate(pp.PowerLaw(), [1, 1.7], [pp.System()] * 20, horizon=5, rng=0)


class LogLinear(pp.IntensityModel):
    parameters = (pp.Parameter("level"), pp.Parameter("slope"))

    def intensity(self, theta, state, wait):
        return np.exp(theta[0] + theta[1] * (state.start + wait))


def kinds(result):
    return [note.kind for note in result.notes]


@given(st.integers(0, 999), st.floats(0, 9), st.floats(1e-12, 9), st.sampled_from([0.1, 2, 20]))
def test_the_hazard_is_the_integral_of_scipys_spline(seed, start, wait, size):
    theta, model = np.random.default_rng(seed).normal(0, size, 6), pp.Spline([1, 2, 5, 6])
    curve = interpolate.BSpline([-2, -1, 0, 1, 2, 5, 6, 7, 8, 9], theta, 3)
    assert_allclose(model.intensity(theta, pp.State(start=start), wait), np.exp(curve(np.clip(start + wait, 1, 6))))
    cuts = [x - start for x in model.knots if 0 < x - start < wait]
    wanted = integrate.quad(lambda x: np.exp(curve(np.clip(start + x, 1, 6))), 0, wait, points=cuts, epsabs=0)[0]
    assert_allclose(
        model.cumulative_hazard(theta, pp.State(start=start), wait), wanted, rtol=1e-8, atol=1e-14 * wanted / wait
    )


def test_a_large_weight_gives_a_straight_line():
    stiff, line = ML.fit(pp.Spline(smoothing=1e8), DATA), ML.fit(LogLinear(), DATA)
    assert_allclose([stiff.log_likelihood, stiff.effective_parameters], [line.log_likelihood, 2], atol=1e-3)
    assert ML.fit(pp.Spline(smoothing=0), DATA).effective_parameters == 12


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_the_unit_of_time_does_not_matter(scale):
    plain, scaled = (ML.fit(pp.Spline(), [pp.System(x.times * k, end=5 * k) for x in DATA]) for k in (1, scale))
    assert_allclose(scaled.theta + np.log(scale), plain.theta, atol=1e-6)
    assert_allclose(scaled.effective_parameters, plain.effective_parameters, atol=1e-6)


def test_a_few_failures_get_a_straight_line():
    assert ML.fit(pp.Spline(), [pp.System([3, 7, 8, 15, 19], end=20)]).effective_parameters < 2.1
    with pytest.raises(pp.EstimationError, match="fewer than two failures"):
        ML.fit(pp.Spline(), [pp.System([3])])


def test_the_band_of_inspected_lifetimes_stays_near_that_of_a_given_weight(outside):
    fit = ML.fit(pp.Spline(), pp.read(outside("counts/cracks.csv"), layout="intervals"))
    given = ML.fit(pp.Spline(smoothing=fit.penalty_weights["coefficient"]), fit.data)
    ratios = pp.intensity_band(fit, [300, 500, 1500]).upper / pp.intensity_band(given, [300, 500, 1500]).upper
    assert np.all((ratios >= 1) & (ratios < 1.5))


def test_the_types_bands_add_up_within_any_wrapper():
    model = pp.Frailty(pp.Proportional(pp.Competing({"a": pp.PowerLaw(), "b": Constant()}), ["x"]))
    data = pp.simulate(
        model, [1, 2, 1, 0.5, 0.5], [pp.System(covariates={"x": i % 2}) for i in range(20)], horizon=3, rng=0
    )
    fit, late = ML.fit(model, data), pp.System(entry=2, end=3, covariates={"x": 1})
    a, b, total = (pp.intensity_band(fit, [2.5], system=late, type=name).intensity for name in ("a", "b", None))
    before, after = (pp.log_likelihood(model, fit.theta, [late.replace(end=end)]) for end in (2.499, 2.501))
    assert_allclose([a + b, total], (before - after) / 0.002, rtol=1e-5)


def test_an_estimated_rate_of_zero_is_not_certain():
    data = [pp.System([0.2, 0.5, 2.5], end=3)]
    found = pp.intensity_band(pp.MaximumLikelihood(fixed={"power": 0, "growth": 0}).fit(Stages(), data), [1.5])
    assert (found.intensity[0], found.upper[0] > 1, kinds(found)) == (0, True, ["information"])


def test_heavy_ties_get_a_warning_and_counts_need_none():
    with pytest.warns(pp.PointprocWarning, match="lower limit"):
        ML.fit(pp.Spline(), [pp.System(np.ceil(each.times), end=5) for each in DATA])
    counted = [pp.System.from_counts(range(1, 6), np.histogram(each.times, range(6))[0]) for each in DATA]
    limits = pp.intensity_band(ML.fit(pp.Spline(), counted), [2.5])
    assert limits.lower < 1.7 * 2.5**0.7 < limits.upper


def test_it_says_when_a_result_lies_beyond_its_ages():
    fit = ML.fit(pp.Frailty(pp.Spline(5)), DATA)
    inside = [pp.PlugInInterval().predict(fit, pp.System(), 1), pp.intensity_band(fit)]
    beyond = [pp.PlugInInterval().predict(fit, DATA[0], DATA[0].n_failures + 1), pp.intensity_band(fit, [4, 6])]
    fit = ML.fit(pp.Spline(3), DATA)
    inside.append(pp.predict_counts(fit, [pp.System()], 1, rng=0))
    beyond.append(pp.predict_counts(fit, DATA[:1], 0.1, rng=0))
    assert ["extrapolation" in kinds(each) for each in inside + beyond] == [False] * 3 + [True] * 3
    assert np.ptp(pp.intensity_band(fit, [5, 6, 1e9]).intensity) == 0


def test_the_band_of_a_constant_rate_is_the_usual_one():
    fit = ML.fit(Constant(), DATA)
    for simultaneous in False, True:
        found = pp.intensity_band(fit, [1, 2], simultaneous=simultaneous)
        assert_allclose(found.upper, DATA.n_failures / 100 * np.exp(1.959964 / DATA.n_failures**0.5), rtol=1e-3)
    assert len(pp.plot.intensity_band(found).lines) == 1


def test_the_band_of_a_system_has_its_covariates():
    data = [each.replace(covariates={"x": number % 2}) for number, each in enumerate(DATA)]
    fit = ML.fit(pp.Proportional(pp.Spline(), ["x"]), data)
    own, baseline = (pp.intensity_band(fit, system=x).intensity for x in (pp.System(covariates={"x": 1}), None))
    assert_allclose(own / baseline, np.exp(fit.params["x"]))
    for wrong in {"system": data[0]}, {"ages": [-1]}, {"type": "seal"}:
        with pytest.raises(pp.ArgumentError):
            pp.intensity_band(fit, **wrong)


@pytest.mark.parametrize("knots", [1, 2.5, [3, 1], [0, np.inf], "many", 10**6])
def test_wrong_knots_are_refused(knots):
    with pytest.raises(pp.ArgumentError, match="knots must be"):
        pp.Spline(knots)


def test_it_keeps_the_contract():
    pp.testing.check_model(pp.Spline([0, 1, 3]), [0, 0.5, 0.2, -0.3, 0.4])
    with pytest.raises(pp.ArgumentError, match="give the knots' ages"):
        pp.simulate(pp.Spline(), np.zeros(12), pp.System(), horizon=1)


@pytest.mark.slow
def test_the_band_holds_on_average_over_the_ages():
    runs = [band("wave", 500, run) for run in range(200)]
    for side in "below", "above":
        shares = [each[side].mean() for each in runs]
        assert np.mean(shares) < 0.025 + 3 * np.std(shares) / np.sqrt(len(runs))
