"""Each tail of the 90% intervals for a fleet's number of failures, and for one system's."""

from functools import partial

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import gathered, options, show

NEW, FUTURES = pp.System(), 40
SERVICED = pp.System(changes=[pp.Change(time, maintenance=True) for time in (1.5, 3, 4.5)])
STEPPED = [pp.System(load=load, components=12, changes=[pp.Change(3, load=1.5 * load)]) for load in (8, 12) * 5]
# The model, its parameters, the systems, the time watched and the horizon.
WORLDS = {
    "power law, 20 systems": (pp.PowerLaw(), [1, 1.4], [NEW] * 20, 3, 2),
    "frailty, 30 systems": (pp.Frailty(pp.PowerLaw()), [1, 1.2, 0.7], [NEW] * 30, 3, 2),
    "W, 12 components, a planned step": (pp.BasquinW(time_scale=1), [0, 2], STEPPED, 3, 1),
    "imperfect repair, planned maintenance": (
        pp.ImperfectRepair("last", True),
        [1, 2.5, 0.3, 0.8],
        [SERVICED] * 15,
        4,
        2,
    ),
    "200 lifetimes, about 6 failures": (pp.IndependentWeibull(), [10, 2], [pp.System(components=1)] * 200, 1.75, 2),
}
METHODS = {
    "predict_counts": lambda model, data: partial(pp.predict_counts, pp.MaximumLikelihood().fit(model, data)),
    "plug-in": lambda model, data: partial(
        pp.predict_counts, pp.Fit(model=model, data=data, theta=pp.MaximumLikelihood().fit(model, data).theta)
    ),
    "auto": lambda model, data: partial(pp.AutoPredictor().predict_counts, data),
}


def one_run(name, methods, run):
    """The shares of futures from `simulate` below and above the limits: of the total, then of the systems."""
    model, theta, systems, watched, horizon = WORLDS[name]
    generator, found = np.random.default_rng([run, list(WORLDS).index(name)]), {}
    data = pp.simulate(model, theta, systems, horizon=watched, rng=generator)
    later = pp.simulate(model, theta, [*data] * FUTURES, horizon=watched + horizon, rng=generator)
    each = np.reshape([s.n_failures for s in later], (FUTURES, -1)) - [s.n_failures for s in data]
    for method in methods:
        try:
            with collected_warnings():
                counts = METHODS[method](model, data)(data, horizon, rng=generator)
        except (pp.EstimationError, pp.DeclinedError):
            continue
        pairs = (each.sum(axis=1), counts), (each, counts.by_system)
        found[method] = [np.mean(miss) for x, limits in pairs for miss in (x < limits.lower, x > limits.upper)]
    return found


def measured(name, methods, runs, jobs=1):
    return gathered(partial(one_run, name, methods), runs, jobs)


if __name__ == "__main__":
    given, rows = options(__doc__), []
    for name in list(WORLDS)[:3] if given.quick else WORLDS:
        found = measured(name, ["plug-in", "predict_counts"], *((1, 1) if given.quick else (120, given.jobs)))
        for method, x in (found if given.quick else found | measured(name, ["auto"], 20, given.jobs)).items():
            columns = ("total below", "total above", "system below", "system above")
            error = round((x.std(axis=0) / len(x) ** 0.5).max(), 3)
            shares = dict(zip(columns, x.mean(axis=0).round(3).tolist(), strict=True))
            rows.append({"truth": name, "method": method, "runs": len(x), **shares, "error": error})
    show("Counts", rows)
