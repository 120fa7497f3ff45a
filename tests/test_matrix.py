"""Every model against every estimator, region and interval. A new strategy joins by a line in a table."""

import copy
import pickle
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pointproc as pp
from pointproc._base.errors import collected_warnings
from pointproc.models.parameter import bounds_of
from tests.models.histories import eventful
from tests.models.test_plugins import CASES
from tests.support import ML, Constant, WearOut, limits


class Heated(pp.BirthProcess):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("heat"))

    def rate(self, theta, state):
        return theta[0] * np.exp(theta[1] * state.covariates["heat"])


MODELS = CASES | {
    "one parameter": (Constant(), [2.0]),
    "covariate": (Heated(), [2.0, 1.0]),
    "regression": (pp.Proportional(pp.PowerLaw(), ["heat"]), [2.0, 0.6, 1.0]),
    "frailty": (pp.Frailty(pp.PowerLaw()), [2.0, 1.3, 0.3]),
    "seasonal": (pp.Seasonal(pp.PowerLaw(), period="day"), [2.0, 1.3, 0.6, -0.4]),
    "spline": (pp.Spline([0, 2, 4, 8]), [0.0, 0.2, 0.5, 0.6, 0.5, 0.3]),
    "repair": (pp.ImperfectRepair("all"), [2.0, 2.5, 0.4]),
    "renewal": (pp.Renewal("weibull_min"), [1.5, 2.0]),
    "etas": (pp.ETAS(0), [0.05, 0.03, 0.01, 1.0, 1.3]),
    "one formula": (WearOut(), [1.0, 0.2]),
    "competing": (pp.Competing({"a": pp.PowerLaw(), "b": pp.BasquinW(time_scale=1)}), [2.0, 1.3, 0.5, 1.0]),
    "mutual": (pp.MutualHawkes(["a", "b"]), [0.5, 0.4, 0.5, 0.3, 0.2, 0.3, 8.0]),
}
MARKS = {"etas": {"magnitude": [0, 0.2, 0.5, 1, 2]}}
QUICK = ("w", "m", "one parameter", "covariate", "power law")  # the rest are slow tests
# With histories these predict only the next failure, and are spared the sign-depth region.
# So is the seasonal model without them, whose hazard is numerical.
DEAR = ("trend renewal", "frailty", "repair", "renewal", "etas", "seasonal", "competing", "mutual")
# Types predict only the next failure too, and are refused by what sees nothing but the times. So is a penalty.
TYPED, BLIND_TO_TYPES = ("competing", "mutual"), (pp.MaximumDepth, pp.MinimumDistance, pp.SignDepthRegion)
ESTIMATORS = [
    pp.MaximumLikelihood(),
    pp.Bayes(draws=250),
    pp.RobustLikelihood(),
    pp.MaximumDepth(),
    pp.MinimumDistance(),
]
REGIONS = [pp.WaldRegion(), pp.LikelihoodRatioRegion(), pp.SignDepthRegion(), pp.CredibleRegion()]
INTERVALS = [pp.PlugInInterval(), pp.DeltaInterval(), pp.CalibratedInterval(10), pp.PosteriorPredictiveInterval()]
INTERVALS += [pp.ConformalInterval(), *map(pp.UnionInterval, REGIONS)]

# What a strategy needs, and the estimators that give it.
NEEDS = {
    "covariance": (
        (pp.WaldRegion, pp.DeltaInterval, pp.PosteriorPredictiveInterval),
        (pp.MaximumLikelihood, pp.Bayes, pp.RobustLikelihood, pp.MinimumDistance),
    ),
    "maximum of the likelihood": ((pp.LikelihoodRatioRegion,), (pp.MaximumLikelihood, pp.Bayes)),
    "draws": ((pp.CredibleRegion,), (pp.Bayes,)),
}


def name_of(strategy):
    return type(strategy).__name__


def test_the_tables_hold_every_public_strategy():
    families = (pp.IntensityModel, pp.Estimator, pp.ConfidenceRegion, pp.PredictionInterval)
    public = {
        k for k in vars(pp).values() if isinstance(k, type) and issubclass(k, families) and not k.__abstractmethods__
    }
    assert public <= set(map(type, [*ESTIMATORS, *REGIONS, *INTERVALS, *(model for model, _ in MODELS.values())]))


@cache
def data_of(name, with_histories=False):
    more = {"components": 20} | ({"origin": "2024-01-31 06:00", "unit": "days"} if name == "seasonal" else {})
    systems = [pp.System(load=load, covariates={"heat": load / 40}, **more) for load in (10, 20, 40) * 5]
    stop = {"failures": 9, "marks": MARKS.get(name)}
    if with_histories:
        spans = [system.end / 4 for system in pp.simulate(*MODELS[name], systems[:3], **stop, rng=1)] * 5
        systems = [eventful(s.load, s.load / 40, span, **more) for s, span in zip(systems, spans, strict=True)]
    data = pp.simulate(*MODELS[name], systems, **stop, rng=0)
    return pp.Dataset([*data[1:], data[0].until(8).replace(end=data[0].times[7:].mean())])


def lacking(strategy, estimator):
    strategy = getattr(strategy, "region", strategy)
    return next(
        (
            need
            for need, (users, givers) in NEEDS.items()
            if isinstance(strategy, users) and not isinstance(estimator, givers)
        ),
        None,
    )


def pairings():
    """With histories, which take longer, each model meets the first estimator, and each estimator two models."""
    for estimator, name, with_histories in product(ESTIMATORS, MODELS, (False, True)):
        is_first = estimator is ESTIMATORS[0]
        if is_first or (name not in ("etas", "seasonal") and not with_histories) or name in ("m", "hawkes"):
            label = f"{name_of(estimator)}-{name}{'-histories' * with_histories}"
            marks = () if is_first and not with_histories and name in QUICK else pytest.mark.slow
            yield pytest.param(name, estimator, with_histories, id=label, marks=marks)


@pytest.mark.parametrize(("name", "estimator", "with_histories"), list(pairings()))
def test_each_pairing_works_or_says_what_it_lacks(name, estimator, with_histories):
    (model, theta), data = MODELS[name], data_of(name, with_histories)
    if name in (*TYPED, "spline"):
        with pytest.raises(pp.ArgumentError, match="penalty" if name == "spline" else "not their types"):
            estimator.fit(model, data) if isinstance(estimator, BLIND_TO_TYPES) else REGIONS[2].build(
                ML.fit(model, data)
            )
        if isinstance(estimator, BLIND_TO_TYPES):
            return
    if isinstance(estimator, pp.MinimumDistance) and isinstance(model, pp.TrendRenewal | pp.Hawkes):
        # With bursts the compensator can trail the counts, which puts the minimum far from the truth.
        with pytest.warns(pp.PointprocWarning, match="trust neither"):
            estimator.fit(model, data)
        return
    with collected_warnings() as doubts:
        fit, system = estimator.fit(model, data, rng=0), data[1].until(2)
    if doubts:  # any model in which failures act back on the intensity may do the same to that estimator
        assert (name_of(estimator), "trust neither" in doubts[0]) == ("MinimumDistance", True)
        assert name in ("frailty", "repair", "renewal")
        return
    is_dear = (with_histories and name in DEAR) or name in ("seasonal", "spline", *TYPED)
    failures = [3] if is_dear or name == "etas" else [3, 4]

    def affordable(strategies):
        return [x for x in strategies if not (is_dear and isinstance(getattr(x, "region", x), pp.SignDepthRegion))]

    for region in affordable(REGIONS):
        if need := lacking(region, estimator):
            with pytest.raises(pp.ArgumentError, match=need):
                region.build(fit)
            continue
        with collected_warnings():  # Wald doubts the loosest fits
            plausible = region.build(fit, 0.999, rng=0)
        lower, upper = plausible.bounds().T
        assert np.all((lower <= theta) & (theta <= upper) | isinstance(region, pp.CredibleRegion)), region
        assert np.all(lower >= bounds_of(model.parameters)[0])
    truth = pp.PlugInInterval().predict(pp.Fit(model=model, data=fit.data, theta=theta), system, failures)
    for interval in affordable(INTERVALS):
        if need := lacking(interval, estimator):
            with pytest.raises(pp.ArgumentError, match=need):
                interval.predict(fit, system, failures)
            continue
        with collected_warnings():  # one failed replicate in ten is enough for a warning
            forecast = interval.predict(fit, system, failures, rng=0)
        assert np.all(
            (system.end <= forecast.lower) & (forecast.lower <= forecast.median) & (forecast.median <= forecast.upper)
        )
        assert np.all((forecast.lower < truth.median) & (truth.median < forecast.upper)), interval


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_seeds_and_copies(estimator):
    np.random.seed(1)  # noqa: NPY002
    before = np.random.get_state()[1:3]  # noqa: NPY002
    fit, system = estimator.fit(MODELS["w"][0], data_of("w"), rng=5), pp.System(load=9, components=20)
    interval = pp.UnionInterval(pp.SignDepthRegion()) if fit.covariance is None else pp.CalibratedInterval(10)
    forecast = interval.predict(fit, system, 2, rng=5)
    assert_array_equal(np.hstack(np.random.get_state()[1:3]), np.hstack(before))  # noqa: NPY002
    np.random.random()  # noqa: NPY002
    for twin in (estimator.fit(fit.model, fit.data, rng=5), copy.deepcopy(fit), pickle.loads(pickle.dumps(fit))):
        assert_array_equal(limits(interval.predict(twin, system, 2, rng=5)), limits(forecast))


def test_every_result_copies_shows_and_frames():
    fit, system = pp.Bayes(draws=100).fit(MODELS["w"][0], data_of("w"), rng=0), pp.System(load=9, components=20)
    study = pp.Study(Constant(), [1], pp.Design([pp.System()], failures=3), estimators={"<b>": pp.MaximumLikelihood()})
    results = [
        fit.data,
        fit,
        *(region.build(fit, rng=0) for region in REGIONS),
        pp.DeltaInterval().predict(fit, system, [1, 2]),
        counts := pp.predict_counts(fit, [system.replace(name="<b>"), system], 0.01),
        counts.by_system,
        pp.hazard_residuals(fit),
        pp.qq_band(fit, replicates=19, rng=0),
        pp.wald_test(fit, [1, 1]),
        pp.profile_intervals(fit),
        fit.credible_intervals(),
        table := pp.cross_validate({"<b>": pp.WeibullOrderStatistic()}, fit.data[:4], 8),
        table.difference("<b>", "<b>"),
        studied := study.run(3, rng=0),
        studied["<b>"],
        pp.toolkit.Bootstrap(fit, 10, rng=0),
        pp.toolkit.median_estimate(fit.model, fit.data),
    ]
    for result in results:
        for twin in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
            assert repr(twin) == repr(result) == result.summary()
        assert "<table>" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
        assert len(result.to_frame()) == result.to_frame("polars").height == len(result.rows()) > 0
    for model, _ in MODELS.values():
        assert repr(pickle.loads(pickle.dumps(model))) == repr(model)
    with pytest.raises(ValueError, match="read-only"):
        fit.theta[0] = 0
