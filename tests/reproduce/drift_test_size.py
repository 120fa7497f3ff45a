"""How often the test of no drift rejects a true model, and how often it finds a drift."""

from functools import partial

import numpy as np

import pointproc as pp
from tests.reproduce.common import gathered, options, show
from tests.reproduce.drifting_fleets import fleet
from tests.support import ML, Constant

S = pp.System
DATED = [S(origin=f"{year}-0{month}-01", unit="years") for year in range(2015, 2020) for month in range(1, 7)]
ENDS = [(2021 - system.origin.year) - (system.origin.month - 1) / 12 for system in DATED]
BEAMS = [S(load=load, components=35) for load in (80, 100, 150, 200) * 3]
# The model, its parameters, the new systems and when they stop.
TRUE_MODELS = {
    "a constant rate, about 8 failures": (Constant(), [0.07], DATED, {"horizon": ENDS}),
    "a power law, one start": (pp.PowerLaw(), [1, 1.6], [S()] * 20, {"horizon": 6}),
    "frailty, staggered starts": (pp.Frailty(pp.PowerLaw()), [0.8, 1.4, 0.5], DATED, {"horizon": ENDS}),
    "regular renewals": (pp.TrendRenewal(Constant()), [2, 3], DATED, {"horizon": ENDS}),
    "one self-exciting series": (pp.Hawkes(), [0.5, 0.5, 1], [S()], {"horizon": 300}),
    "lifetimes, about 40 failed": (
        pp.IndependentWeibull(),
        [11, 2],
        [x.replace(components=1) for x in DATED] * 10,
        {"horizon": ENDS * 10},
    ),
    "beams, each stopped at 10 breaks": (pp.BasquinW(time_scale=1), [0.8, 2.9], BEAMS, {"failures": 10}),
}
DRIFTS = ("a season", "a step, up or down by 3", "a random walk", "a slow wave", "shocks of 60 days")


def pvalue(name, run):
    generator = np.random.default_rng([31, run])
    if name in DRIFTS:
        model, data = Constant(), fleet(name, generator)[0]
    else:
        model, theta, new, stops = TRUE_MODELS[name]
        data = pp.simulate(model, theta, new, rng=generator, **stops)
    return {"p": pp.fleet_drift(ML.fit(model, data), rng=generator).pvalue} if data.n_failures else {}


if __name__ == "__main__":
    given, rows = options(__doc__), []
    for name in [*TRUE_MODELS, *DRIFTS]:
        runs = 2 if given.quick else 100 if name in DRIFTS else 400
        found = gathered(partial(pvalue, name), runs, 1 if given.quick else given.jobs)["p"]
        rows.append(
            {"data": name, "runs": len(found)} | {f"at {alpha}": np.mean(found <= alpha) for alpha in (0.05, 0.01)}
        )
    show("The share of runs in which the test rejects", rows)
