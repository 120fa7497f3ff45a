"""How often a report names a sound system, how often it finds a bad one, and whether real ones go on failing."""

import warnings
from functools import partial

import numpy as np

import pointproc as pp
from pointproc.process.spells.exposure import Exposure
from pointproc.report.subject import Subject
from pointproc.report.suspects import Yardsticks
from tests.reproduce.common import gathered, options, show
from tests.reproduce.trend_verdicts import DATES, DAYS, FIRST, RATE, fleet, step, walk, winter
from tests.support import DATA


def surge(generator):
    return np.where(DATES > DAYS - 60, 3.0, 1.0)


SOUND = {
    "steady": {},
    "wear-out": {"shape": 1.6},
    "step at a date": {"dates": step},
    "winter peak": {"dates": winter},
    "random walk": {"dates": walk},
    "surge in the last 60 days": {"dates": surge},
    "bursts": {"echoes": 0.3},
    "regular waits": {"waits": 3},
}
# The factor on one system's rate, and for how many of the last days it holds.
PLANTED = {
    "2 times the rate": (2, DAYS),
    "3 times the rate": (3, DAYS),
    "5 times the rate": (5, DAYS),
    "10 times in the last year": (10, 365),
    "20 times in the last 91 days": (20, 91),
    "50 times in the last 22 days": (50, 22),
}


def flagged(data):
    """As on the page. Of its candidates, only those with a frailty take part."""
    warnings.simplefilter("ignore")
    subject = Subject.of(data, None)
    models = {name: model for name, model in pp.standard_models(subject.data).items() if "frailty" in name}
    yardsticks = Yardsticks.of(ranking := pp.rank_models(models, subject.data, check=False))
    return yardsticks.bad_actors(ranking, 0.9).flagged, yardsticks.alarms(ranking, subject, 0.9).flagged


def false_flags(size, run):
    return {name: list(map(bool, flagged(fleet(size, np.random.default_rng(run), **x)))) for name, x in SOUND.items()}


def power(size, run):
    found = {}
    for name, (factor, days) in PLANTED.items():
        generator = np.random.default_rng(run)
        parts = (
            DAYS - generator.uniform(0, x, generator.poisson(x * RATE * y)) for x, y in ((DAYS, 1), (days, factor - 1))
        )
        odd = pp.System(np.concatenate(list(parts)), end=DAYS, name="odd", origin=FIRST, unit="days")
        found[name] = "odd" in flagged(pp.Dataset([*fleet(size - 1, generator), odd]))[days < DAYS]
    return found


def limits(size, run):
    """Under a lognormal spread, the share of systems whose true factor lies below and above its 90% limits."""
    generator, found = np.random.default_rng(run), {}
    for spread in 0.3, 0.8:
        factors = np.exp(generator.normal(0, spread, size))
        data = [pp.System(generator.uniform(0, 1, generator.poisson(6 * x)), end=1) for x in factors]
        ratios, truth = pp.bad_actors(pp.MaximumLikelihood().fit(pp.PowerLaw(), data)), factors / factors.mean()
        found[spread] = np.mean(truth < ratios.lower), np.mean(truth > ratios.upper)
    return found


def afterwards(path):
    """Flagged on the first two thirds of a real fleet's record: the rate in the last third, over that of the others."""
    data = pp.read(path, columns={"time_origin": "origin"}, unit="days", ignore=["mode"] * ("causes" in path.name))
    past = data.as_of(Exposure.of(data.systems).position_of(2 / 3))
    names, pairs = set(flagged(past)[0]), [(x, data[x.name]) for x in past]
    later = np.array([(y.n_failures - x.n_failures, y.end - x.end, x.name in names) for x, y in pairs])
    (bad, its), (rest, theirs) = (later[later[:, 2] == x, :2].sum(axis=0) for x in (1, 0))
    row = {"fleet": path.stem, "systems": len(past), "flagged": len(names), "their later failures": int(bad)}
    return row | {"at the others' rate": round(rest / theirs * its, 1)}


def main():
    given = options(__doc__)
    for size, runs in [(20, 2)] if given.quick else [(20, 400), (1000, 100)]:
        found = gathered(partial(false_flags, size), runs, given.jobs)
        rows = [
            {"truth": name, "bad actor": x[:, 0].mean(), "alarm": x[:, 1].mean(), "either": x.any(axis=1).mean()}
            for name, x in found.items()
        ]
        show(f"Share of {runs} sound fleets of {size} systems with a false flag", rows)
        found = gathered(partial(power, size), runs // 2, given.jobs)
        show(f"Power in {runs // 2} fleets", [{"one system has": name, "found": x.mean()} for name, x in found.items()])
        found = gathered(partial(limits, size), runs, given.jobs)
        rows = [
            {"spread": name, "below": x[:, 0].mean(), "above": x[:, 1].mean(), "error": x.std(0).max() / runs**0.5}
            for name, x in found.items()
        ]
        show("True factors outside the 90% limits of the ratio", rows)
    if (paths := sorted((DATA / "dated").glob("*.csv"))[: 1 if given.quick else None]) != []:
        show("Real fleets, forward in time", map(afterwards, paths))


if __name__ == "__main__":
    main()
