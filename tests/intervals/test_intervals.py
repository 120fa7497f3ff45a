import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.support import LECKEY, ML, NEW_BEAM, Constant, Fading, WearOut, assert_share, limits

LR = pp.LikelihoodRatioRegion()
PLUG_IN, DELTA, SUM = pp.PlugInInterval(), pp.DeltaInterval(), pp.UnionInterval(LR, split="sum")
ALL = [PLUG_IN, DELTA, SUM, pp.CalibratedInterval(200), pp.PosteriorPredictiveInterval()]


@pytest.mark.parametrize(
    ("interval", "expected"),
    [
        (PLUG_IN, [[878301, 51296291], [5837490, 78025722], [28487481, 133551547]]),
        (DELTA, [[270901, 87265553], [2472059, 126496059], [14760181, 205283460]]),
        (pp.UnionInterval(pp.WaldRegion()), [[272834, 102317959], [2485869, 148029140], [14777978, 238965520]]),
        (pp.UnionInterval(LR), [[272125, 106244700], [2480083, 153666264], [14755621, 247867885]]),
    ],
)
def test_leckeys_intervals(beams20, interval, expected):
    assert_allclose(limits(interval.predict(ML.fit(LECKEY, beams20[:10]), NEW_BEAM, [1, 2, 5])), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("system", "failure", "interval", "expected"),
    [
        ("new", 1, PLUG_IN, [[0.9317, 54.41], [4.278, 78.70], [2.473, 63.02]]),
        ("new", 2, PLUG_IN, [[6.190, 82.73], [16.48, 105.5], [13.88, 78.75]]),
        ("new", 2, DELTA, [[2.629, 133.9], [7.229, 151.1], [5.055, 101.5]]),
        ("new", 2, SUM, [[2.588, 163.9], [5.973, 184.9], [4.312, 115.8]]),
        ("stopped", 2, PLUG_IN, [[109.13, 158.3], [109.04, 149.8], [108.53, 121.7]]),
        ("restarted", 17, PLUG_IN, [[6.817, 16.81], [3.283, 8.187], [3.865, 8.968]]),
        ("restarted", 17, SUM, [[5.062, 22.61], [1.877, 14.22], [2.312, 15.76]]),
    ],
)
def test_mueller_and_meyers_intervals(beam_fits, beams20, outside, system, failure, interval, expected):
    systems = {
        "new": NEW_BEAM,
        "stopped": beams20["SB06"].replace(end=108_273_608),
        "restarted": pp.read(outside("beam-sb06a.csv"))[0].until(0),
    }
    found = [limits(interval.predict(fit, systems[system], failure))[0] / 1e6 for fit in beam_fits.values()]
    assert_allclose(found, expected, rtol=0.01)


def known(model, theta):
    """A fit that knows the truth."""
    names = [parameter.name for parameter in model.parameters]
    return pp.MaximumLikelihood(fixed=dict(zip(names, theta, strict=True))).fit(model, [pp.System([1.0], components=9)])


def test_simulated_paths_agree_with_the_gamma_law_within_their_stated_error():
    failures = np.array([2, 3, 12, 41])
    forecast = PLUG_IN.predict(known(pp.PowerLaw(), [2, 0.7]), pp.System([1], end=4), failures)
    exact = 2 * (2**0.7 + stats.gamma(failures[:, None] - 1).ppf([0.05, 0.95])) ** (1 / 0.7)
    assert np.all(np.abs(limits(forecast) - exact) <= 4 * forecast.monte_carlo_error + 1e-9)
    assert np.all(forecast.monte_carlo_error < 0.005 * exact)


def test_memory_reaches_the_prediction():
    model, theta, system = pp.Hawkes(), [0.2, 1.5, 2.0], pp.System([1, 4.5, 4.8, 4.9], end=5)
    forecast = PLUG_IN.predict(known(model, theta), system, [5, 7], level=0.6)
    times = np.array([s.times for s in pp.simulate(model, theta, [system] * 4000, failures=7, rng=0)])
    for column, lower, upper in zip((4, 6), forecast.lower, forecast.upper, strict=True):
        assert_share(np.mean(times[:, column] < lower), 0.2, 4000)
        assert_share(np.mean(times[:, column] > upper), 0.2, 4000)


@pytest.mark.parametrize("interval", [pp.CalibratedInterval(4000), pp.PosteriorPredictiveInterval()])
def test_against_the_exact_interval_for_a_constant_rate(interval):
    estimator = ML if isinstance(interval, pp.CalibratedInterval) else pp.Bayes()
    fit = estimator.fit(Constant(), [pp.System([1, 3, 4, 8, 10])], rng=0)
    exact = [2 * k * stats.f(2 * k, 10).ppf([0.05, 0.95]) for k in (1, 4)]
    assert_allclose(limits(interval.predict(fit, pp.System(), [1, 4], rng=0)), exact, rtol=0.04)


@pytest.mark.parametrize("interval", ALL, ids=lambda each: type(each).__name__)
def test_sides_order_and_the_present(m_fit, interval):
    system = pp.System([1e6], end=9e7, load=50, components=35)
    both = interval.predict(m_fit, system, [4, 2], rng=0)
    lower, upper = (interval.predict(m_fit, system, [4, 2], side=side, rng=0) for side in ("lower", "upper"))
    assert both.failures.tolist() == [4, 2]
    assert np.all((system.end <= both.lower) & (both.lower < lower.lower) & (upper.upper < both.upper))
    assert (lower.upper.tolist(), upper.lower.tolist()) == ([np.inf] * 2, [system.end] * 2)


def test_a_one_sided_limit_spends_the_whole_error(w_fit):
    for interval in (PLUG_IN, pp.PosteriorPredictiveInterval()):
        assert interval.predict(w_fit, NEW_BEAM, 2, 0.95, side="lower").lower == pytest.approx(
            interval.predict(w_fit, NEW_BEAM, 2).lower
        )


def test_the_delta_limit_is_cut_at_the_present():
    fit = ML.fit(Constant(), [pp.System([1, 3])])
    assert DELTA.predict(fit, pp.System(end=5), 1).lower == [5]


@pytest.fixture(scope="module")
def fading():
    return ML.fit(Fading(), pp.simulate(Fading(), [2, 1], [pp.System()] * 40, horizon=5, rng=0))


@pytest.mark.parametrize("interval", ALL, ids=lambda each: type(each).__name__)
@pytest.mark.slow
def test_a_failure_that_may_never_come(fading, interval):
    interval = pp.CalibratedInterval(30) if isinstance(interval, pp.CalibratedInterval) else interval
    forecast = interval.predict(fading, pp.System(), [1, 2], rng=0)
    assert np.all((forecast.lower > 0) & (forecast.lower < 1) & (forecast.upper == np.inf))
    assert "may never come" in forecast.summary()


def test_a_union_is_the_hull_over_the_region():
    fit = ML.fit(WearOut(), pp.simulate(WearOut(), [1, 0.3], [pp.System()] * 3, failures=6, rng=0))
    points = np.column_stack(
        [np.exp(np.random.default_rng(0).uniform(-3, 2, 40_000)), np.random.default_rng(1).uniform(-1, 2, 40_000)]
    )
    rate, growth = points[LR.build(fit, 0.95).contains(points)].T
    with np.errstate(invalid="ignore"):
        waits = np.nan_to_num(
            np.log1p(-np.log([[0.975], [0.025]]) * growth / rate / np.exp(growth)) / growth, nan=np.inf
        )
    forecast = SUM.predict(fit, pp.System(end=1), 1)
    assert_allclose(limits(forecast)[0] - 1, [waits[0].min(), waits[1].max()], rtol=0.02)
    assert forecast.lower - 1 <= waits[0].min()


@pytest.mark.parametrize(
    ("failures", "options", "message"),
    [
        (3, {}, "2 components"),
        (1, {}, "already had failure 1"),
        (2, {"level": 90}, "write 0.9"),
        (2, {"side": "left"}, "side"),
        (0, {}, "from 1"),
        ([], {}, "from 1"),
        (1.5, {}, "whole"),
    ],
)
@pytest.mark.parametrize("interval", ALL, ids=lambda each: type(each).__name__)
def test_impossible_requests(w_fit, interval, failures, options, message):
    with pytest.raises(ValueError, match=message):
        interval.predict(w_fit, pp.System([1], components=2), failures, **options)


def test_limits_on_requests(w_fit):
    with pytest.raises(ValueError, match="1,000 failures"):
        PLUG_IN.predict(w_fit, pp.System(), range(1, 10**12))
    with pytest.raises(ValueError, match="region_alpha"):
        pp.DeltaInterval(0.2).predict(w_fit, NEW_BEAM, 1)


def test_failed_replicates_are_counted():
    fit = ML.fit(Constant(), [pp.System([1, 3], end=10)])
    with pytest.warns(pp.PointprocWarning, match="left out"):
        forecast = pp.CalibratedInterval().predict(fit, pp.System(), 1, rng=0)
    assert_share(forecast.failed_replicates / 1000, np.exp(-2), 1000)


@pytest.mark.parametrize(("model", "theta", "mean"), [(Constant(), [1.5], 6), (pp.PowerLaw(), [2, 2], 8)])
def test_the_predictive_distribution_of_a_poisson_process(model, theta, mean):
    law = pp.PredictiveDistribution(known(model, theta), pp.System([1], end=2))
    pmf = law.count_pmf(6)
    assert_allclose(pmf, stats.poisson(mean, loc=1).pmf(np.arange(len(pmf))), atol=2e-3)
    assert pmf.sum() == pytest.approx(1)
    assert_allclose(law.cdf([[2], [6]], law.ppf([[2], [6]], [0.1, 0.7])), [[0.1, 0.7]] * 2, atol=1e-4)
    assert law.cdf(2, [0, 2]).tolist() == [0, 0]


def test_the_count_stops_at_the_components_and_can_average_over_the_fit(w_fit):
    law = pp.PredictiveDistribution(known(pp.IndependentWeibull(), [1, 2]), pp.System(components=4))
    assert_allclose(law.count_pmf(1), stats.binom(4, 1 - np.exp(-1)).pmf(range(5)), atol=1e-3)
    upper = pp.PosteriorPredictiveInterval().predict(w_fit, NEW_BEAM, 3).upper
    assert pp.PredictiveDistribution(w_fit, NEW_BEAM, averaged=True).cdf(3, upper) == pytest.approx(0.95, abs=1e-5)
