"""Each tail of the 90% intervals for beams that are only inspected, and their length against that with exact times."""

from functools import cache, partial

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import gathered, options, show
from tests.support import ML

TRUTHS = {"W": (pp.BasquinW(time_scale=1), [0.8, 2.9]), "M": (pp.MultiplicativeDamage(time_scale=1), [1.7, 3.4, 0.4])}
NEW = [pp.System(load=load, components=35) for load in (30, 35, 40, 45, 50) * 2]
FUTURES, AHEAD = 60, np.array([1, 5])


@cache
def lengths(name):
    """The times by which half of such beams have 14 breaks, which are fixed before any beam is seen."""
    pilot = pp.simulate(*TRUTHS[name], NEW * 100, failures=14, rng=0)
    return np.median(np.reshape([each.end for each in pilot], (100, -1)), axis=0)


def beams(name, generator, inspections=5):
    """With exact times, and as the inspections show them."""
    exact = pp.simulate(*TRUTHS[name], NEW, horizon=lengths(name), rng=generator)
    edges = np.linspace(0, lengths(name), inspections + 1).T
    return exact, pp.Dataset(
        x.replace(intervals=np.c_[at[:-1], at[1:]], end=None) for x, at in zip(exact, edges, strict=True)
    )


def one_run(name, run):
    """The true chances below and above the limits, and the log of the interval's length."""
    (model, theta), generator, found = TRUTHS[name], np.random.default_rng([run, len(TRUTHS[name][1])]), {}
    exact, inspected = beams(name, generator)
    one, horizon = next(at for at, each in enumerate(exact) if each.n_failures <= 30), lengths(name) / 10
    truth = pp.PredictiveDistribution(pp.Fit(model=model, data=exact, theta=theta), exact[one])
    later = pp.simulate(
        model, theta, [*exact] * FUTURES, horizon=np.tile(lengths(name) + horizon, FUTURES), rng=generator
    )
    totals = np.reshape([each.n_failures for each in later], (FUTURES, -1)).sum(axis=1) - exact.n_failures
    for kind, data in ("exact", exact), ("inspected", inspected):
        with collected_warnings():
            fit, numbers = ML.fit(model, data), data[one].n_failures + AHEAD
            limits, counts = (
                pp.PosteriorPredictiveInterval().predict(fit, data[one], numbers),
                pp.predict_counts(fit, data, horizon),
            )
        early, late = truth.cdf(numbers, [limits.lower, limits.upper])
        for at, question in enumerate(("next break", "fifth break")):
            found[question, kind] = early[at], 1 - late[at], np.log(limits.upper[at] - limits.lower[at])
        tails = (totals < counts.lower).mean(), (totals > counts.upper).mean()
        found["count", kind] = *tails, np.log(counts.upper - counts.lower + 1)
    return found


def rows_of(name, runs, jobs):
    found = gathered(partial(one_run, name), runs, jobs)
    for question in ("next break", "fifth break", "count"):
        exact, inspected = found[question, "exact"], found[question, "inspected"]
        tails = {
            kind: "{:.3f} / {:.3f}".format(*x.mean(axis=0)) for kind, x in (("inspected", inspected), ("exact", exact))
        }
        error, longer = (
            inspected[:, :2].std(axis=0).max() / np.sqrt(runs),
            np.expm1(np.mean(inspected - exact, axis=0)[2]),
        )
        yield {"model": name, "question": question, **tails, "error": f"{error:.3f}", "longer by": f"{longer:.1%}"}


if __name__ == "__main__":
    given = options(__doc__)
    runs, jobs = (1, 1) if given.quick else (200, given.jobs)
    for truth in ["W"] if given.quick else TRUTHS:
        show(f"Below / above the limits in {runs} runs", rows_of(truth, runs, jobs))
