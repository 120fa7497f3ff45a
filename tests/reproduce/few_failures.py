"""Each tail of every 90% interval, after every estimator, on 3 to 10 failures among systems that mostly survive."""

from collections import Counter, defaultdict

import numpy as np
from joblib import Parallel, delayed

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import options, show
from tests.support import TRUTHS

BEAMS = [pp.System(load=load, components=35) for load in (200, 100, 80)] * 5
# Each expects about six failures.
WORLDS = {
    "W": (*TRUTHS["w"], BEAMS, [0.09, 0.65, 1.25] * 5),
    "M": (*TRUTHS["m"], BEAMS, [0.21, 1.4, 2.6] * 5),
    "A": (*TRUTHS["a"], BEAMS, [0.11, 1.15, 2.5] * 5),
    "power law": (pp.PowerLaw(), [10, 1.5], [pp.System()] * 20, 4.5),
    "Weibull": (pp.IndependentWeibull(), [100, 2], [pp.System(components=20)] * 5, 25),
    "Hawkes": (pp.Hawkes(), [0.1, 1, 2], [pp.System()] * 10, 3.5),
    "bursts": (pp.TrendRenewal(TRUTHS["w"][0]), [0.8, 2.9, 0.7], BEAMS, [0.045, 0.33, 0.63] * 5),
}
ESTIMATORS = {
    "likelihood": pp.MaximumLikelihood(),
    "Bayes": pp.Bayes(draws=500),
    "robust": pp.RobustLikelihood(),
    "distance": pp.MinimumDistance(),
    "depth": pp.MaximumDepth(),
}
INTERVALS = {
    "posterior": pp.PosteriorPredictiveInterval(),
    "plug-in": pp.PlugInInterval(),
    "delta": pp.DeltaInterval(),
    "calibrated": pp.CalibratedInterval(100),
    "Wald": pp.UnionInterval(pp.WaldRegion()),
    "likelihood ratio": pp.UnionInterval(pp.LikelihoodRatioRegion()),
    "sign depth": pp.UnionInterval(pp.SignDepthRegion()),
    "credible": pp.UnionInterval(pp.CredibleRegion()),
}
RECOMMENDED = [("likelihood", "posterior"), ("Bayes", "posterior")]
EVERY = [(estimator, interval) for estimator in ESTIMATORS for interval in INTERVALS]


def simulated(model, theta, systems, generator, least=3, most=10, **stop):
    while True:
        data = pp.simulate(model, theta, systems, **stop, rng=generator)
        if least <= data.n_failures <= most:
            return pp.Dataset(data.systems)


def tails(model, theta, system, forecast):
    """The true chances below and above the limits, so that only the luck of the data is left."""
    law = pp.PredictiveDistribution(pp.Fit(model=model, data=[system], theta=theta), system)
    below, within = law.cdf(forecast.failures, [forecast.lower[0], min(forecast.upper[0], 1e40)])
    return below, 1 - within


def one_run(world, pairings, run):
    """For each pairing: "silent" or "doubted" with both tails, or "refused". Any other error is a fault of ours."""
    model, theta, systems, horizon = WORLDS[world]
    data = simulated(model, theta, systems, np.random.default_rng([run, list(WORLDS).index(world)]), horizon=horizon)
    system, fits, results = data[1], {}, {}
    for name, method in pairings:
        interval = INTERVALS[method]
        if method == "calibrated" and name in ("distance", "depth"):
            interval = pp.CalibratedInterval(10)  # these refit one replicate at a time
        try:
            with collected_warnings() as warnings:
                if name not in fits:
                    fits[name] = None
                    fits[name] = ESTIMATORS[name].fit(model, data, rng=run), list(warnings)
                if fits[name] is None:
                    raise pp.EstimationError
                forecast = interval.predict(fits[name][0], system, system.n_failures + 1, rng=run)
        except (pp.EstimationError, pp.ArgumentError):
            results[name, method] = ("refused",)
            continue
        doubted = warnings or fits[name][1] or any("level" in note for note in forecast.notes)
        results[name, method] = ("doubted" if doubted else "silent", *tails(model, theta, system, forecast))
    return results


def measured(world, pairings, runs, jobs=1):
    """For each pairing, how many runs ended in each way, and the tails of those that gave limits."""
    counts, found = defaultdict(Counter), defaultdict(list)
    for results in Parallel(jobs)(delayed(one_run)(world, pairings, run) for run in range(runs)):
        for pairing, (outcome, *chances) in results.items():
            counts[pairing][outcome] += 1
            found[pairing, outcome] += [chances] * bool(chances)
    return counts, found


def mean_and_error(chances):
    return np.mean(chances, axis=0), np.std(chances, axis=0, ddof=len(chances) > 1) / np.sqrt(len(chances))


def in_words(chances):
    return "{:.3f}, {:.3f} (+/- {:.3f}, {:.3f})".format(*np.ravel(mean_and_error(chances))) if len(chances) else "-"


def rows(world, pairings, runs, jobs):
    counts, found = measured(world, pairings, runs, jobs)
    return [
        {"estimator": pairing[0], "interval": pairing[1]}
        | {outcome: counts[pairing][outcome] for outcome in ("silent", "doubted", "refused")}
        | {f"{outcome}: below, above": in_words(found[pairing, outcome]) for outcome in ("silent", "doubted")}
        for pairing in pairings
        if counts[pairing]["refused"] < runs
    ]


def weibull_run(units, shape, by_time, run):
    """Both tails for the next of the units, and for the first of as many new ones, after 4 to 8 failures."""
    model, theta, generator = pp.IndependentWeibull(), [100, shape], np.random.default_rng([run, units])
    new = pp.System(components=units)
    stop = {"horizon": 100 * (6 / units) ** (1 / shape)} if by_time else {"failures": 4 + run % 5}
    data = simulated(model, theta, [new], generator, 4, 8, **stop)
    fit, interval = pp.MaximumLikelihood().fit(model, data), pp.PosteriorPredictiveInterval()
    return [tails(model, theta, each, interval.predict(fit, each, each.n_failures + 1)) for each in (data[0], new)]


def weibull_tails(units, shape, by_time, runs, jobs=1):
    return np.array(Parallel(jobs)(delayed(weibull_run)(units, shape, by_time, run) for run in range(runs)))


WEIBULL_DESIGNS = [(50, 0.8, False), (100, 2.5, False), (200, 1.5, False), (50, 0.8, True), (200, 2.5, True)]

if __name__ == "__main__":
    given = options(__doc__)
    jobs = 1 if given.quick else given.jobs
    table = []
    for design in WEIBULL_DESIGNS:
        found = weibull_tails(*design, 2 if given.quick else 1000, jobs)
        labels = dict(zip(("units", "shape", "to a fixed time"), design, strict=True))
        table.append(labels | {"next": in_words(found[:, 0]), "a new system's first": in_words(found[:, 1])})
    show("4 to 8 Weibull failures; maximum likelihood, posterior predictive", table)
    for world in ["W"] if given.quick else WORLDS:
        show(f"{world}: the recommended methods", rows(world, RECOMMENDED, 2 if given.quick else 200, jobs))
        show(f"{world}: every pairing", rows(world, EVERY, 1 if given.quick else 20, jobs))
