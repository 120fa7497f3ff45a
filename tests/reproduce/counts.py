"""Each tail of the 90% intervals for a fleet's number of failures, and for one system's."""

from contextlib import nullcontext
from functools import cache, partial
from unittest.mock import patch

import numpy as np
from scipy import special

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import gathered, options, show


class Gompertz(pp.IntensityModel):
    """As a user would write it."""

    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("growth", start=0.1))

    def intensity(self, theta, state, wait):
        return theta[0] * np.exp(theta[1] * (state.start + wait))

    def cumulative_hazard(self, theta, state, wait):
        return self.intensity(theta, state, 0 * wait) * wait * special.exprel(theta[1] * wait)


NEW, UNITS, FUTURES = pp.System(), [pp.System(components=1)] * 200, 40
SERVICED = pp.System(changes=[pp.Change(time, maintenance=True) for time in (1.5, 3, 4.5)])
STEPPED = [pp.System(load=load, components=12, changes=[pp.Change(3, load=1.5 * load)]) for load in (8, 12) * 5]
# The model, its parameters, the systems, the time observed and the horizon.
MANY = {
    "power law, 20 systems": (pp.PowerLaw(), [1, 1.4], [NEW] * 20, 3, 2),
    "frailty, 30 systems": (pp.Frailty(pp.PowerLaw()), [1, 1.2, 0.7], [NEW] * 30, 3, 2),
    "imperfect repair, planned maintenance": (
        pp.ImperfectRepair("last", True),
        [1, 2.5, 0.3, 0.8],
        [SERVICED] * 15,
        4,
        2,
    ),
}
FEW = {
    "W, 12 components, a planned step": (pp.BasquinW(time_scale=1), [0, 2], STEPPED, 3, 1),
    "200 lifetimes, about 6 failures": (pp.IndependentWeibull(), [10, 2], UNITS, 1.75, 2),
    "200 log-normal lifetimes, about 6 failures": (pp.Renewal("lognorm"), [1, 11.5], UNITS, 1.75, 2),
    "power law, about 6 failures": (pp.PowerLaw(), [2, 1.7], [NEW] * 20, 1, 1.5),
    "power law, late entry, about 8 failures": (pp.PowerLaw(), [2, 2], [pp.System(entry=0.5, end=0.5)] * 40, 1, 0.5),
    "imperfect repair, about 7 failures": (pp.ImperfectRepair("last"), [1, 2.5, 0.5], [NEW] * 6, 1.2, 1.5),
    "Gompertz, about 8 failures": (Gompertz(), [0.5, 1], [pp.System(components=1)] * 14, 1, 0.5),
}
WORLDS = MANY | FEW
SEEDS = dict(zip(WORLDS, [0, 1, 3, 2, *range(4, len(WORLDS))], strict=True))
COLUMNS = ("total below", "total above", "system below", "system above", "score")


def one_run(name, methods, run):
    """The shares of futures from `simulate` below and above the limits: of the total, then of the systems.

    Last comes the interval score of log(1 + total). A method that ends in "flat" takes the failures for many.
    """
    model, theta, systems, observed, horizon = WORLDS[name]
    generator, found = np.random.default_rng([run, SEEDS[name]]), {}
    data = pp.simulate(model, theta, systems, horizon=observed, rng=generator)
    later = pp.simulate(model, theta, [*data] * FUTURES, horizon=observed + horizon, rng=generator)
    each = np.reshape([s.n_failures for s in later], (FUTURES, -1)) - [s.n_failures for s in data]
    fit = cache(lambda: pp.MaximumLikelihood().fit(model, data))
    predictors = {
        "plug-in": lambda: partial(pp.predict_counts, pp.Fit(model=model, data=data, theta=fit().theta)),
        "predict_counts": lambda: partial(pp.predict_counts, fit()),
        "auto": lambda: partial(pp.AutoPredictor().predict_counts, data),
        "average": lambda: partial(pp.AutoPredictor(drift=False).predict_counts, data),
    }
    as_if_many = patch.multiple("pointproc.forecasting.count_draws", _FEW_FOR_A_PRIOR=-1, _FEW_FOR_A_CHOICE=-1)
    for method in methods:
        flat = as_if_many if method.endswith("flat") else nullcontext()
        # With few failures the luck of the data far outweighs that of the futures.
        brief = patch("pointproc.forecasting.counts._MOST_FUTURES", 1000) if name in FEW else nullcontext()
        try:
            with collected_warnings(), flat, brief:
                counts = predictors[method.removesuffix(", flat")]()(data, horizon, rng=generator)
        except (pp.EstimationError, pp.DeclinedError):
            continue
        pairs = (each.sum(axis=1), counts), (each, counts.by_system)
        found[method] = [np.mean(miss) for x, limits in pairs for miss in (x < limits.lower, x > limits.upper)]
        logs = map(np.log1p, (counts.lower, min(counts.upper, 10**5), each.sum(axis=1)))  # a limit may be infinite
        found[method].append(np.mean(pp.interval_score(*logs)))
    return found


def measured(name, methods, runs, jobs=1):
    return gathered(partial(one_run, name, methods), runs, jobs)


def rows_of(name, found):
    for method, x in found.items():
        cells = map("{:.3f} +/- {:.3f}".format, x.mean(axis=0), x.std(axis=0) / len(x) ** 0.5)
        yield {"truth": name, "method": method, "runs": len(x), **dict(zip(COLUMNS, cells, strict=True))}


if __name__ == "__main__":
    given, rows = options(__doc__), []
    power_law, *others = MANY
    studies = [(name, ["plug-in", "predict_counts"], 120) for name in MANY]
    studies += [(name, ["predict_counts, flat", "predict_counts"], 150) for name in FEW]
    studies += [(name, ["average, flat", "auto"], 100) for name in list(FEW)[:4]]
    studies += [(power_law, ["average"], 100), *((name, ["average"], 20) for name in others)]
    for name, methods, runs in studies[:4] if given.quick else studies:
        rows += rows_of(name, measured(name, methods, *((1, 1) if given.quick else (runs, given.jobs))))
    show("Counts", rows)
