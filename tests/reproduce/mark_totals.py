"""How often the total cost of the failures to come falls below and above its 90% interval."""

import warnings
from functools import partial

import numpy as np

import pointproc as pp
from tests.reproduce.common import gathered, options, show
from tests.support import DATA

TYPES, SHARES, MEANS = np.array(["seal", "bearing", "impeller"]), [0.45, 0.45, 0.1], np.array([1.0, 2.0, 6.0])
SYSTEMS, PAST = 10, 4  # the future has the length 1
# Each gives factors of mean 1 on the types' mean costs, for failures at these times.
COSTS = {
    "fixed prices": lambda times, generator: np.ones(len(times)),
    "exponential": lambda times, generator: generator.exponential(1, len(times)),
    "lognormal, sigma 0.5": lambda times, generator: generator.lognormal(-0.125, 0.5, len(times)),
    "lognormal, sigma 1.5": lambda times, generator: generator.lognormal(-1.125, 1.5, len(times)),
    "half are free": lambda times, generator: generator.integers(0, 2, len(times)) * 2.0,
    "rising by 5% a period": lambda times, generator: 1.05**times * generator.lognormal(-0.125, 0.5, len(times)),
}


def misses(failures, run):
    warnings.simplefilter("ignore")
    generator, found = np.random.default_rng(run), {}
    for name, factors in COSTS.items():
        whole = []
        for _ in range(SYSTEMS):
            times = generator.uniform(0, PAST + 1, generator.poisson(failures / SYSTEMS * (PAST + 1) / PAST))
            kinds = generator.choice(len(TYPES), len(times), p=SHARES)
            marks = {"cost": MEANS[kinds] * factors(times, generator)}
            whole.append(pp.System(times, end=PAST + 1, types=TYPES[kinds], marks=marks))
        if (past := pp.Dataset(whole).as_of(PAST)).n_failures >= 3:
            truth = sum(system.marks["cost"][system.times > PAST].sum() for system in whole)
            fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), past)
            total = pp.predict_counts(fit, past, 1, total="cost", rng=run).total
            found[name] = truth < total.lower * (1 - 1e-6), truth > total.upper * (1 + 1e-6)
    return found


def earth_movers(origins):
    """The cost of the next 1,000 hours, beside that of the last 1,000 for the same time at work."""
    data = pp.read(DATA / "fleets" / "earth-movers.csv", marks=["cost"])
    for origin in origins:
        past, going = data.as_of(origin), [system for system in data if system.end > origin]
        horizons = [min(system.end - origin, 1000) for system in going]
        total = pp.AutoPredictor().predict_counts(past, [x.as_of(origin) for x in going], horizons, total="cost").total
        came, last = (
            sum(x.marks["cost"][(x.times > begin) & (x.times <= begin + 1000)].sum() for x in going)
            for begin in (origin, origin - 1000)
        )
        row = {"origin": origin, "came": came, "forecast": total.mean, "lower": total.lower, "upper": total.upper}
        row |= {"as in the last period": last * np.mean(horizons) / 1000}
        yield {name: round(value) for name, value in row.items()}


def main():
    given = options(__doc__)
    for failures, runs in [(40, 2)] if given.quick else [(6, 1000), (40, 1000), (400, 400)]:
        found = gathered(partial(misses, failures), runs, given.jobs)
        rows = [
            {"costs": name, "runs": len(x), "below": x[:, 0].mean(), "above": x[:, 1].mean()}
            for name, x in found.items()
        ]
        show(f"With about {failures} failures in the past", rows)
    if (DATA / "fleets" / "earth-movers.csv").exists():
        show("Earth movers, forward in time", earth_movers([4000] if given.quick else range(2000, 8001, 1000)))


if __name__ == "__main__":
    main()
