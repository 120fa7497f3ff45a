"""How often the truth lies below and above the 95% limits of a type's cumulative incidence and of its mean count."""

from functools import partial

import numpy as np
from scipy import integrate

import pointproc as pp
from tests.reproduce.common import gathered, options, show

AGES = (0.5, 1.25)  # records end evenly between 0.25 and 1.75, so that a third reach the later age
DEATH, STAYS, VARIANCE = 0.5, 2.0, 0.5  # two rates, and the variance of a gamma frailty that multiplies all


def lifetimes(systems, rare, generator):
    """Shocks come at the rate 0.7, and wear with the hazard 2 t. Three in ten enter late, if they last until then."""
    found = []
    while len(found) < systems:
        lives = generator.exponential(size=3) ** [1, 0.5, 1] / [0.7, 1, rare]
        entry, end = generator.uniform(0, 0.25) * (generator.random() < 0.3), generator.uniform(0.25, 1.75)
        if (life := lives.min()) > entry:
            failure = {"times": [life], "types": [("shock", "wear", "rare")[lives.argmin()]]} if life <= end else {}
            found.append(pp.System(end=min(life, end), entry=entry, components=1, **failure))
    return found


def patients(systems, rare, generator):
    found = []
    for frailty in generator.gamma(1 / VARIANCE, VARIANCE, systems):
        death, end = generator.exponential(1 / (DEATH * frailty)), generator.uniform(0.25, 1.75)
        stays, rares = generator.poisson(frailty * min(death, end) * np.array([STAYS, rare]))
        times = [*generator.uniform(0, min(death, end), stays + rares), *[death] * int(death <= end)]
        types = ["stay"] * stays + ["rare"] * rares + ["death"] * int(death <= end)
        found.append(pp.System(times, end=min(death, end), types=types))
    return found


def truths(rare):
    def incidence(hazard, age):
        return integrate.quad(lambda t: hazard(t) * np.exp(-(0.7 + rare) * t - t * t), 0, age)[0]

    hazards = {"wear": lambda t: 2 * t, "rare": lambda t: rare}
    exposure = {age: (1 - (1 + VARIANCE * DEATH * age) ** (-1 / VARIANCE)) / DEATH for age in AGES}
    return {("incidence", name, age): incidence(hazards[name], age) for name in hazards for age in AGES} | {
        ("mean", name, age): rate * exposure[age] for name, rate in (("stay", STAYS), ("rare", rare)) for age in AGES
    }


def misses(systems, run):
    """A type that never occurred has no curve, and so no entry."""
    generator, rare = np.random.default_rng([systems, run]), 3.3 / systems  # about two failures
    curves = {("incidence", k): v for k, v in pp.cumulative_incidence(lifetimes(systems, rare, generator)).items()}
    data = pp.Dataset(patients(systems, rare, generator))
    for name in {"stay", "rare"}.intersection(data.types):
        curves["mean", name] = pp.mean_cumulative(data, type=name, terminal={"death"}.intersection(data.types))
    found = {}
    for (kind, name, age), truth in truths(rare).items():
        if (curve := curves.get((kind, name))) and (at := curve.times.searchsorted(age, "right") - 1) >= 0:
            found[kind, name, age] = truth < curve.lower[at], truth > curve.upper[at]
    return found


def share(missed):
    return f"{missed.mean():.4f} +/- {missed.std() / len(missed) ** 0.5:.4f}"


if __name__ == "__main__":
    given, rows = options(__doc__), []
    for systems, runs in ((30, 2000), (200, 1000)):
        found = gathered(partial(misses, systems), 3 if given.quick else runs, 1 if given.quick else given.jobs)
        rows += [
            {"curve": kind, "type": name, "age": age, "systems": systems, "runs": len(missed)}
            | {"truth below": share(missed[:, 0]), "truth above": share(missed[:, 1])}
            for (kind, name, age), missed in sorted(found.items())
        ]
    show("The share of runs in each tail, where 0.025 is nominal", rows)
