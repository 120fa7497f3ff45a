"""The tails and the score of a fleet's count, forward in time, in simulated worlds whose rate is known."""

import datetime as dt
from functools import partial

import numpy as np
from scipy import stats

import pointproc as pp
from tests.reproduce.common import gathered, options, show

DAYS, AHEAD, SYSTEMS, FAILURES = 1200, 120, 40, 500
DAY = np.arange(DAYS + AHEAD) + 0.5


def steady(generator):
    return 0 * DAY


def step(generator):
    return generator.choice([-1, 1]) * np.log(3) * (generator.uniform(0.3, 1) * len(DAY) < DAY)


def walk(generator):
    return np.cumsum(generator.normal(0, 0.8 / np.sqrt(DAYS), len(DAY)))


def wave(period, size, generator):
    return size * np.sin(2 * np.pi * (DAY / period + generator.random()))


def shocks(generator):
    return generator.normal(0, 0.35, len(DAY) // 60 + 2).repeat(60)[generator.integers(60) :][: len(DAY)]


# The log of the fleet's factor by day, the shape of the power law in age, and how late in the record systems start.
WORLDS = {
    "steady": (steady, 1, 0),
    "a growing fleet": (steady, 1, 0.95),
    "wear-out, staggered starts": (steady, 2, 0.7),
    "wear-out, one start": (steady, 2, 0),
    "a season": (partial(wave, 365.25, 0.7), 1, 0),
    "a step, up or down by 3": (step, 1, 0),
    "a random walk": (walk, 1, 0),
    "a slow wave": (partial(wave, 900, 0.5), 1, 0),
    "shocks of 60 days": (shocks, 1, 0),
    "wear-out, staggered starts and a walk": (walk, 2, 0.7),
}


def fleet(name, generator, systems=SYSTEMS, failures=FAILURES):
    """The data, and each system's expected failures within the horizon."""
    logs, shape, late = WORLDS[name]
    starts = np.floor(generator.uniform(0, late * DAYS, systems)) * (np.arange(systems) > 0)
    rates = np.exp(logs(generator)) * np.where(starts[:, None] < DAY, np.abs(DAY - starts[:, None]) ** (shape - 1), 0)
    rates *= failures / rates[:, :DAYS].sum()
    data = []
    for number, (start, counts) in enumerate(zip(starts, generator.poisson(rates[:, :DAYS]), strict=True)):
        times = np.arange(DAYS).repeat(counts) - start + generator.random(counts.sum())
        origin = dt.datetime(2020, 1, 1) + dt.timedelta(start)
        data.append(pp.System(times, end=DAYS - start, origin=origin, unit="days", name=f"P{number}"))
    return pp.Dataset(data), rates[:, DAYS:].sum(axis=1)


def constant(data, drift):
    return pp.predict_counts(
        pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data), data, AHEAD, drift=drift
    )


FORECASTS = {
    "automatic": lambda data: pp.AutoPredictor().predict_counts(data, data, AHEAD),
    "constant, drift=True": partial(constant, drift=True),
    "constant": partial(constant, drift=False),
    "recent rate": lambda data: pp.RecentRate().predict_counts(data, data, AHEAD, rng=0),
}


def one_run(name, run, forecasts=FORECASTS, **size):
    """The count to come is Poisson, so its chances and its mean score need no further simulation."""
    data, means = fleet(name, np.random.default_rng([30, run]), **size)
    truth, found = stats.poisson(means.sum()), {}
    counts = np.log1p(truth.ppf((np.arange(200) + 0.5) / 200))
    for label in forecasts:
        x = FORECASTS[label](data)
        found[label] = (
            truth.cdf(x.lower - 1),
            truth.sf(x.upper),
            pp.interval_score(*np.log1p([x.lower, x.upper]), counts).mean(),
        )
    return found


if __name__ == "__main__":
    given, rows, errors = options(__doc__), [], []
    runs, jobs = (2, 1) if given.quick else (30, given.jobs)
    for name in list(WORLDS)[:2] if given.quick else WORLDS:
        found = gathered(partial(one_run, name), runs, jobs)
        rows.append(
            {"world": name} | {key: "{:.3f}, {:.3f}, {:.2f}".format(*x.mean(axis=0)) for key, x in found.items()}
        )
        errors.append(
            {"world": name} | {key: "{:.3f}, {:.3f}, {:.2f}".format(*stats.sem(x)) for key, x in found.items()}
        )
    show("The chance of a count below the 90% interval, that above it, and the mean score", rows)
    show(f"Their Monte Carlo errors, from {runs} runs", errors)
