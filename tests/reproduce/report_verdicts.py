"""How often a report's verdicts are wrong, and its number of failures is missed, where the truth is known."""

from functools import partial

import numpy as np

import pointproc as pp
from pointproc.report.answers import answers_of
from pointproc.report.findings import findings_of
from pointproc.report.subject import Subject
from tests.reproduce.common import gathered, options, show

S = pp.System
AGES = np.linspace(500, 1800, 15)
SHIFTED = [S(covariates={"worn": 0}, changes=[pp.Change(0.7 * age, covariates={"worn": 1})]) for age in AGES]
# The model, its parameters, the new systems and when they stop.
WORLDS = {
    "6 steady systems, about 9 failures": (pp.PowerLaw(), [700, 1], [S()] * 6, {"horizon": 1000}),
    "15 steady, heterogeneous systems": (pp.Frailty(pp.PowerLaw()), [280, 1, 0.4], [S()] * 15, {"horizon": AGES}),
    "15 ageing, heterogeneous systems": (pp.Frailty(pp.PowerLaw()), [420, 1.5, 0.4], [S()] * 15, {"horizon": AGES}),
    "one steady series in clusters": (pp.Hawkes(), [0.4, 0.6, 1], [S()], {"horizon": 300}),
    "300 ageing units, about 40 failed": (
        pp.IndependentWeibull(),
        [3000, 2],
        [S(components=1)] * 300,
        {"horizon": AGES.repeat(20)},
    ),
    "8 beams, each stopped at 10 breaks": (
        pp.BasquinW(time_scale=1),
        [0.8, 2.9],
        [S(load=load, components=35) for load in (100, 200) * 4],
        {"failures": 10},
    ),
    "15 systems whose rate triples late": (
        pp.Proportional(pp.PowerLaw(), ["worn"]),
        [280, 1, np.log(3)],
        SHIFTED,
        {"horizon": AGES},
    ),
}


def one_run(name, run):
    model, theta, new, stops = WORLDS[name]
    generator = np.random.default_rng([19, run])
    data = pp.simulate(model, theta, new, rng=generator, **stops)
    subject = Subject.of(pp.Dataset([each.replace(covariates=None, changes=()) for each in data]), None)
    found = findings_of(subject, 0.9, 0, lambda stage: None)
    trend, trust = (answer for answer in answers_of(found) if answer.key in ("trend", "trust"))
    results = {"trend": trend.headline.startswith(("Yes", "No.", "Probably")), "take care": trust.tone == "warning"}
    if found.counts is None:
        return results
    ends = np.tile([each.end + subject.horizon for each in data], 40)
    futures = pp.simulate(model, theta, list(data) * 40, horizon=ends, rng=generator)
    totals = np.reshape([each.n_failures for each in futures], (40, -1)).sum(axis=1) - data.n_failures
    return results | {"below": np.mean(totals < found.counts.lower), "above": np.mean(totals > found.counts.upper)}


if __name__ == "__main__":
    given = options(__doc__)
    for name in list(WORLDS)[:2] if given.quick else WORLDS:
        found = gathered(partial(one_run, name), 1 if given.quick else 40, 1 if given.quick else given.jobs)
        rows = [
            {"share": key, "mean": x.mean(), "error": x.std() / len(x) ** 0.5, "runs": len(x)}
            for key, x in found.items()
        ]
        show(name, rows)
