"""Each tail of the 90% intervals, and the size of tests and regions, with late entry, steps, a pause and a plan."""

from functools import partial

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.models.histories import RenewingInClosedForm
from tests.reproduce.common import gathered, options, show
from tests.reproduce.few_failures import in_words, tails


def design(count, generator, components):
    """Watched from an entry to time 10. Load and heat step once, a third pause, and the load doubles at 10."""
    for index in range(count):
        entry, step = generator.uniform([0, 3], [3, 8])
        load, later = generator.uniform(0.6, 1.6, 2) * (components or 1)
        changes = [pp.Change(step, load=later, covariates={"heat": 1 - index % 2}), pp.Change(10, load=2 * later)]
        changes += [pp.Change(5, watched=False), pp.Change(6.5, watched=True)] * (index % 3 == 0)
        yield pp.System(entry=entry, load=load, components=components, covariates={"heat": index % 2}, changes=changes)


# The model, its parameters, the number of systems, and their components.
WORLDS = {
    "M": (pp.MultiplicativeDamage(10), [-1.2, 2.0, 0.5], 15, 35),
    "regression": (pp.Proportional(pp.PowerLaw(), ["heat"]), [5, 1.5, 0.7], 20, None),
    "renewal": (RenewingInClosedForm(), [0.3, 1.5], 15, None),
    "few failures": (pp.Proportional(pp.PowerLaw(), ["heat"]), [22, 1.5, 0.7], 20, None),
}
INTERVALS = {
    "plug-in": pp.PlugInInterval(),
    "posterior": pp.PosteriorPredictiveInterval(),
    "calibrated": pp.CalibratedInterval(100),
    "delta": pp.DeltaInterval(),
}


def _rejections(fit, theta, run):
    tests = {"likelihood ratio": pp.likelihood_ratio_test(fit, theta), "Wald": pp.wald_test(fit, theta)}
    tests["sign depth"] = pp.sign_depth_test(fit.model, fit.data, theta)
    pvalues = {name: test.pvalue for name, test in tests.items()}
    pvalues["Q-Q band"] = pp.qq_band(fit, 0.9, replicates=39, rng=run).pvalue
    return {name: pvalue <= 0.1 for name, pvalue in pvalues.items()}


def one_run(world, intervals, run):
    """The tails for the third failure to come, and which tests reject the truth at 10%; none if there is no fit."""
    model, theta, count, components = WORLDS[world]
    generator = np.random.default_rng([run, list(WORLDS).index(world)])
    data = pp.simulate(model, theta, list(design(count, generator, components)), horizon=10, rng=generator)
    system, found = data[0], {"failures": data.n_failures}
    with collected_warnings():
        try:
            fit = pp.MaximumLikelihood().fit(model, data)
            for name in intervals:
                found[name] = tails(
                    model, theta, system, INTERVALS[name].predict(fit, system, system.n_failures + 3, rng=run)
                )
            return found | _rejections(fit, theta, run)
        except pp.EstimationError:
            return {}


def measured(world, intervals, runs, jobs=1):
    return gathered(partial(one_run, world, intervals), runs, jobs)


if __name__ == "__main__":
    given = options(__doc__)
    runs, jobs = (2, 1) if given.quick else (400, given.jobs)
    for world in ["M"] if given.quick else WORLDS:
        found = measured(world, INTERVALS, runs, jobs)
        failures = found.pop("failures")
        rows = [{"method": name, "below, above": in_words(found.pop(name)), "rejected": None} for name in INTERVALS]
        for name, rejected in found.items():
            share = f"{rejected.mean():.3f} +/- {rejected.std() / len(rejected) ** 0.5:.3f}"
            rows.append({"method": name, "below, above": None, "rejected": share})
        show(f"{world}: {failures.mean():.0f} failures on average; {runs - len(failures)} of {runs} runs refused", rows)
