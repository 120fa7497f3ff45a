"""What an interval's author gets, against the laws of a constant rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc import toolkit
from tests.support import ML, Constant, Stripped

DATA, USED = pp.Dataset([pp.System(range(1, 41))], description="steady"), pp.System([1], end=3)
RATES, CHANCES = np.array([[0.5], [1.0], [2.0]]), np.array([0.1, 0.5, 0.9])
both_routes = pytest.mark.parametrize("model", [Constant(), Stripped(Constant())], ids=["exact", "simulated"])


@both_routes
def test_quantiles_for_many_thetas_and_their_errors(model):
    future = toolkit.Future(ML.fit(model, DATA), USED, [4, 2])
    exact = stats.gamma.ppf(CHANCES, [[3], [1]])
    assert_allclose(future.quantiles(CHANCES, RATES).lags, exact / RATES[:, :, None], rtol=2e-3)
    at_estimate, errors = future.quantiles_and_errors(CHANCES)
    assert_allclose(at_estimate.lags, exact, rtol=2e-3)
    assert_allclose(errors, 40**-0.5, rtol=0.01)


def test_averaged_quantiles_and_real_levels():
    future = toolkit.Future(ML.fit(Constant(), DATA), USED, 3)
    lags = future.averaged_quantiles(CHANCES, RATES).lags
    assert_allclose(stats.gamma.cdf(lags * RATES, 2).mean(axis=0), CHANCES, atol=2e-3)
    levels = stats.norm.cdf(np.linspace(-5, 5, 41))
    exact = stats.gamma.cdf(stats.gamma.ppf(levels, 2) / RATES, 2).mean(axis=0)
    assert_allclose(future.real_levels(levels, RATES)[0], exact, atol=2e-3)


class Quantiles(pp.PredictionInterval):
    def limits(self, fit, future, request, rng):
        return future.quantiles(request.probabilities()).noting("Mine.")


def test_the_base_class_checks_the_request_and_builds_the_prediction():
    fit = ML.fit(Constant(), DATA)
    forecast = Quantiles().predict(fit, USED, 2, side="lower")
    assert_allclose([forecast.lower[0], forecast.upper[0]], [3 - np.log(0.9), np.inf], rtol=1e-6)
    assert (forecast.method, forecast.notes) == ("Quantiles", ("Mine.", "Data: steady."))
    with pytest.raises(pp.ArgumentError, match="already had"):
        Quantiles().predict(fit, USED, 1)


def test_an_interval_writes_either_method():
    class Whole(pp.PredictionInterval):
        def predict(self, fit, system, failures, level=0.9, *, rng=None):
            return pp.Prediction(failures, 1, 2, 3, level)

    assert pp.ModelPredictor(Constant(), type("Child", (Whole,), {})()).predict(DATA, USED, [2]).upper == 3
    with pytest.raises(TypeError, match="abstract"):
        type("Neither", (pp.PredictionInterval,), {})()


def test_a_mixin_that_writes_predict_reaches_the_limits_beneath_it():
    class Sure(pp.PredictionInterval):
        def predict(self, fit, system, failures, level=0.9, **options):
            return super().predict(fit, system, failures, 0.99, **options)

    forecast = type("SurePlugIn", (Sure, pp.PlugInInterval), {})().predict(ML.fit(Constant(), DATA), USED, 2)
    assert forecast.upper[0] == pytest.approx(3 - np.log(0.005))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (lambda future: future.quantiles([0.05, 0.95]), "lower limit, median and upper"),
        (lambda future: future.quantiles(CHANCES).lags, "instance of Limits"),
        (lambda future: toolkit.Limits([[-1, 1, 2]]), "from the system's end"),
        (lambda future: future.quantiles([5, 50, 95]), "between 0 and 1"),
        (lambda future: future.quantiles(CHANCES, [-1]), "bounds"),
        (lambda future: future.averaged_quantiles(CHANCES, [[np.nan]]), "NaN"),
    ],
)
def test_slips_are_named(limits, message):
    interval = type("Slip", (pp.PredictionInterval,), {"limits": lambda self, fit, future, *_: limits(future)})()
    with pytest.raises(pp.ArgumentError, match=message):
        interval.predict(ML.fit(Constant(), DATA), USED, 2)
