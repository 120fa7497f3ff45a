"""Fits to counts between inspections, and what follows from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.process.test_inspections import BEAM, LAW, M, W
from tests.support import ML, formula

DECAYING = formula(
    lambda theta, state, wait: theta[0] * theta[1] * np.exp(-theta[1] * (state.start + wait)),
    pp.Parameter("total", lower=0),
    pp.Parameter("rate", lower=0),
)
LAYOUTS = {"tohma": "counts", "skin-tumours": "counts"}


def read(outside, name):
    more = {"ignore": ["plant"]} if name == "heat-exchanger" else {}
    return pp.read(outside(f"counts/{name}.csv"), layout=LAYOUTS.get(name, "intervals"), **more)


@pytest.mark.parametrize(
    ("name", "model", "theta", "errors", "value"),
    [
        ("cracks", LAW, [2182.004, 1.484768], [162.4, 0.1465], -309.63118),
        ("cracks", pp.Renewal("lognorm"), [0.9990, np.exp(7.442418)], None, -311.88225),
        ("heat-exchanger", pp.IndependentWeibull(), [23.61992, 1.345515], [18.86, 0.4404], -54.41471),
        ("bearing-cage", LAW, [11792.18, 2.035319], None, -76.43690),
        ("tohma", DECAYING, [497.2947, 0.03079586], [22.93, 0.001827], -359.87773),
        ("skin-tumours", LAW, [707.8987, 1.007756], [36.46, 0.04165], -1702.94614),
        (
            "skin-tumours",
            pp.Frailty(pp.Proportional(LAW, ["dfmo", "prior"])),
            [1417.044, 1.002752, -0.04466185, 0.1162789, 0.797558],
            None,
            -1459.81913,
        ),
    ],
)
def test_the_reference_fits(outside, name, model, theta, errors, value):
    fit = ML.fit(model, read(outside, name))
    assert_allclose(fit.theta, theta, rtol=1e-4)
    assert (fit.log_likelihood, fit.monte_carlo_error) == (pytest.approx(value, abs=1e-4), 0)
    assert_allclose(fit.standard_errors, errors or fit.standard_errors, rtol=1e-3)


def test_the_reference_count(outside):
    data = read(outside, "cracks")
    counts = pp.predict_counts(pp.Fit(model=LAW, data=data, theta=ML.fit(LAW, data).theta), data, 365)
    assert counts.mean == pytest.approx(15.83612, abs=4 * counts.monte_carlo_error)


def test_failures_after_the_greatest_age_do_not_count():
    fleet = [pp.System(end=age) for age in (0, 6, 9)]
    counts = pp.predict_counts(pp.Fit(model=LAW, data=fleet, theta=[2, 1]), fleet, 4, max_age=7, periods=2)
    assert_allclose([*counts.by_system.mean, *(x.mean for x in counts.by_period)], [2, 0.5, 0, 1.5, 1], atol=0.04)
    with pytest.raises(pp.ArgumentError, match="max_age must be"):
        pp.predict_counts(pp.Fit(model=LAW, data=fleet, theta=[2, 1]), fleet, 4, max_age=-1)


def test_the_posterior_of_a_constant_rate_is_that_of_the_total():
    data = [pp.System.from_counts([2, 5, 6], [3, 4, 0]), pp.System([1, 3], end=4)]
    fit = pp.Bayes(prior={"scale": pp.modelkit.Reciprocal()}).fit(pp.Renewal("expon"), data, rng=0)
    assert_allclose(fit.credible_intervals(0.9)[0], stats.invgamma(9, scale=10).interval(0.9), rtol=0.05)
    assert "DIC" in fit.summary()


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_fit_over_hidden_times_does_not_depend_on_the_unit(unit):
    def beams(unit):
        counts = {10: [0, 1, 2, 3], 14: [1, 1, 4, 2], 6: [0, 0, 1, 1]}
        return [pp.System.from_counts(unit * np.arange(1, 5), x, load=load, components=9) for load, x in counts.items()]

    estimator = pp.MaximumLikelihood(fixed={"theta2": 1})
    plain, scaled = (estimator.fit(pp.MultiplicativeDamage(), beams(each)) for each in (1, unit))
    assert_allclose([*scaled.theta, scaled.log_likelihood], [*plain.theta, plain.log_likelihood], rtol=1e-3)


def test_one_inspection_cannot_tell_a_shape():
    with pytest.raises(pp.EstimationError, match=r"scale and shape are not identifiable.*only counted"):
        ML.fit(LAW, [pp.System.from_counts([5], [count]) for count in (3, 1, 4, 1, 5)])


@pytest.mark.parametrize("counts", [[0, 0, 4], [3, 0, 0]])
def test_a_plateau_is_no_estimate(counts):
    with pytest.raises(pp.EstimationError, match=r"no finite estimate|not identifiable"):
        ML.fit(LAW, [pp.System.from_counts([1, 2, 3], counts)] * 2)


def test_replicates_keep_the_inspections():
    spent = pp.System.from_counts([4, 9], [2, 3], load=10, components=5)
    fit = pp.Fit(model=W, data=[BEAM, spent, pp.System([2, 3], end=8)], theta=[3, 1])
    for same, longer, exact in pp.toolkit.simulate_like(fit, 20, rng=0):
        assert same.intervals == BEAM.intervals[: len(same.intervals)] and (same.end == 12 or same.n_failures == 5)
        assert {stop for _, stop in longer.intervals} <= {4, 9, 12} and longer.counts.sum() == longer.n_failures
        assert (exact.intervals, exact.end) == ((), 8)


def test_replicates_of_a_table_of_lifetimes_keep_its_grid():
    table = [pp.System([b], intervals=[(a, b)], components=1) for a, b in [(0, 1), (1, 3), (3, 4)]]
    fit = pp.Fit(model=LAW, data=[*table, *[pp.System(end=4, components=1)] * 3], theta=[4, 1])
    seen = {(x.intervals, x.end) for data in pp.toolkit.simulate_like(fit, 20, rng=0) for x in data}
    assert seen == {((), 4), *((x.intervals, x.end) for x in table)}


@pytest.mark.parametrize(
    "call",
    [
        lambda: pp.RobustLikelihood().fit(W, [BEAM]),
        lambda: pp.MaximumDepth().fit(W, [BEAM]),
        lambda: pp.MaximumLikelihood("expected").fit(W, [BEAM]),
        lambda: pp.toolkit.CompensatedCounts(W, [BEAM]),
        lambda: pp.textbook.log_likelihood(M, [3, 1, 0], [BEAM]),
        lambda: ML.fit(pp.Competing({"a": LAW}), [BEAM.replace(types=["a"] * 3)]),
    ],
)
def test_what_needs_exact_times_says_so(call):
    with pytest.raises(pp.DataError, match="needs exact times, but system '1' has counts between inspections"):
        call()


@pytest.mark.parametrize(
    ("times", "counts", "message"),
    [
        ([4, 9], [1, -1], "count 2 is -1"),
        ([4, 9], [0.5, 1], "count 1 is 0.5"),
        ([4, 4], [1, 1], "inspection 2 is at 4"),
        ([4, 9], [1], "2 inspections but 1 counts"),
        ([4, 9, 12], [1, 3, 4], "by inspection 3.*add up to 8.*look cumulative"),
        ([4, 9], [4, 3], "by inspection 2.*only 5 components"),
    ],
)
def test_faulty_counts_are_named(times, counts, message):
    with pytest.raises(pp.DataError, match=message):
        pp.System.from_counts(times, counts, components=5)


def test_what_was_known_ends_at_the_last_inspection():
    assert BEAM.as_of(11) == pp.System.from_counts([4, 9], [1, 0], load=10, components=5)
    assert (BEAM.as_of(3).end, BEAM.until(1).end, BEAM.is_censored) == (0, 4, True)
    with pytest.raises(pp.DataError, match="found together"):
        BEAM.until(2)
    with pytest.raises(pp.DataError, match="interval 2, from 3 to 9, overlaps interval 1"):
        pp.System(intervals=[(0, 4), (3, 9)])


@pytest.mark.slow
def test_the_band_holds_a_true_model_and_rejects_unlike_systems():
    def pvalue(model, theta):
        exact = pp.simulate(model, theta, [pp.System()] * 40, horizon=6, rng=0)
        data = [each.replace(intervals=[(0, 2), (2, 4), (4, 6)]) for each in exact]
        return pp.qq_band(ML.fit(LAW, data), replicates=99, rng=0).pvalue

    assert pvalue(pp.Frailty(LAW), [1.5, 1.2, 1]) <= 0.01 < pvalue(LAW, [1.5, 1.2])
