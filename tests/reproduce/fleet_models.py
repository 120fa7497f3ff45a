"""Each tail of the 90% intervals for a system's own failures to come, under the models for fleets."""

from functools import partial

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import gathered, options, show
from tests.reproduce.few_failures import in_words, simulated, tails

MAINTAINED = pp.System(changes=[pp.Change(time, maintenance=True) for time in range(3, 40, 3)])
MAGNITUDES = {"magnitude": -np.log1p(-np.linspace(0.005, 0.995, 100)) / 2.3}
# The model, its parameters, the systems, and the time for which they are observed.
WORLDS = {
    "frailty": (pp.Frailty(pp.PowerLaw()), [3.5, 1.3, 0.7], [pp.System()] * 15, 10),
    "imperfect repair": (pp.ImperfectRepair("all", maintenance=True), [2.5, 2.5, 0.4, 0.6], [MAINTAINED] * 15, 10),
    "renewal": (pp.Renewal("lognorm"), [1, 1.6], [pp.System()] * 15, 10),
    "ETAS": (pp.ETAS(0), [0.6, 0.025, 0.01, 1.2, 1.3], [pp.System()], 60),
    "frailty, few failures": (pp.Frailty(pp.PowerLaw()), [25, 1.3, 0.7], [pp.System()] * 20, 10),
    "imperfect repair, few failures": (pp.ImperfectRepair(), [16, 2.5, 0.5], [pp.System()] * 20, 10),
    "renewal, few failures": (pp.Renewal("lognorm"), [1, 17], [pp.System()] * 20, 10),
}
INTERVALS = {"plug-in": pp.PlugInInterval(), "posterior": pp.PosteriorPredictiveInterval()}
AHEAD = (1, 3)


def one_run(world, run):
    """The tails by interval and number ahead, and whether any method warned; nothing if one refused."""
    model, theta, systems, horizon = WORLDS[world]
    generator = np.random.default_rng([run, list(WORLDS).index(world)])
    marks = MAGNITUDES if world == "ETAS" else None
    data = simulated(model, theta, systems, generator, 3, 10 if "few" in world else 500, horizon=horizon, marks=marks)
    system, found = data[0], {"failures": data.n_failures}
    with collected_warnings() as warnings:
        try:
            fit = pp.MaximumLikelihood().fit(model, data)
            for name, interval in INTERVALS.items():
                for ahead in AHEAD:
                    forecast = interval.predict(fit, system, system.n_failures + ahead, rng=run)
                    found[name, ahead] = tails(model, theta, system, forecast)
        except pp.EstimationError:
            return {}
    return found | {"warned": bool(warnings)}


def measured(world, runs, jobs=1):
    return gathered(partial(one_run, world), runs, jobs)


if __name__ == "__main__":
    given = options(__doc__)
    runs, jobs = (2, 1) if given.quick else (200, given.jobs)
    for world in ["frailty", "renewal"] if given.quick else WORLDS:
        found = measured(world, runs, jobs)
        rows = [{"method": name} | {f"{k} ahead": in_words(found[name, k]) for k in AHEAD} for name in INTERVALS]
        refused, warned = runs - len(found["failures"]), found["warned"].sum()
        show(
            f"{world}: {found['failures'].mean():.0f} failures; of {runs} runs {refused} refused, {warned} warned", rows
        )
