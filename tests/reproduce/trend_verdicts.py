"""How often the report gives each verdict on a trend, where the truth is known."""

import datetime as dt
from functools import partial

import numpy as np

import pointproc as pp
from pointproc.report.ageing import ageing_test
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from tests.reproduce.common import gathered, options, show

FIRST, DAYS, STEP = dt.date(2019, 1, 1), 2160, 1660  # the records end on 30 November
RATE = 1 / 300
DATES = np.arange(DAYS) + 0.5


def step(generator):
    return np.where(DATES > STEP, 3.0, 1.0)


def winter(generator):
    return np.exp(np.cos(2 * np.pi * DATES / 365.25))


def walk(generator):
    path = np.cumsum(generator.normal(0, DAYS**-0.5, DAYS))
    return np.exp(path - path.mean())


def wave(generator):
    return np.exp(0.6 * np.sin(2 * np.pi * (DATES / 2500 + generator.random())))


# Each rule gives the number of failures after which a system is scrapped, or one that it does not reach.
def third(times, generator):
    return 3


def write_off(times, generator):
    return generator.geometric(0.5)


def short_wait(times, generator):
    return 2 + np.argmax(np.append(np.diff(times) < 50, True))


def fleet(size, generator, together=False, shape=1, variance=0, waits=1, echoes=0, dates=None, scrap=None, build=0):
    """The rate is a power of age, times a factor for each date and a lognormal one for each system.

    ``waits`` is the shape of their gamma distribution, ``echoes`` the mean number of failures that each one sets off
    within weeks, and ``build`` how much lower the log rate is for a system built at the end than at the beginning.
    """
    factors, systems = dates(generator) if dates else np.ones(DAYS), []
    for start in np.zeros(size, int) if together else generator.integers(0, DAYS - 365, size):
        ages = np.arange(DAYS - start + 1)
        own = np.exp(generator.normal(-variance / 2, variance**0.5) - build * (start / DAYS - 0.5))
        hazard = np.append(0, np.cumsum(RATE * own * factors[start:] * np.diff(1200 * (ages / 1200) ** shape)))
        drawn = np.cumsum(generator.gamma(waits, 1 / waits, int(3 * hazard[-1]) + 40))
        times = new = np.interp(drawn[drawn < hazard[-1]], hazard, ages)
        while len(new := new.repeat(generator.poisson(echoes, len(new)))):
            times = np.append(times, new := new + generator.exponential(10, len(new)))
        times, end = np.sort(times[times < ages[-1]]), ages[-1]
        if scrap and (last := scrap(times, generator)) <= len(times):
            times, end = times[:last], min(times[last - 1] + 7, end)
        systems.append(pp.System(times, end=end, origin=FIRST + dt.timedelta(int(start)), unit="days"))
    return pp.Dataset(systems)


WORLDS = {
    "steady": {},
    "heterogeneous": {"variance": 0.7},
    "bursts": {"echoes": 0.5},
    "regular waits": {"waits": 4},
    "step at a date": {"dates": step, "variance": 0.3},
    "step, started together": {"dates": step, "variance": 0.3, "together": True},
    "winter peak": {"dates": winter},
    "random walk": {"dates": walk, "variance": 0.3},
    "slow wave": {"dates": wave, "variance": 0.3},
    "later builds are better": {"build": 1.5},
    "written off at the third failure": {"scrap": third, "variance": 0.3},
    "written off by chance": {"scrap": write_off, "together": True},
    "lemons": {"scrap": short_wait},
    "lemons, started together": {"scrap": short_wait, "together": True},
    "wear-out": {"shape": 1.6, "variance": 0.3},
    "wear-out, started together": {"shape": 1.6, "variance": 0.3, "together": True},
    "wear-out and a step": {"shape": 1.6, "variance": 0.3, "dates": step},
    "wear-out and lemons": {"shape": 1.6, "variance": 0.3, "scrap": short_wait},
}


def findings(data):
    subject = Subject.of(data, None)
    return Findings(subject, 0.9, trend=ageing_test(subject))


def one_run(world, size, run):
    found = findings(fleet(size, np.random.default_rng([23, size, run]), **WORLDS[world]))
    kind, is_worse = found.verdict.kind, found.verdict.sign > 0
    shares = {
        "faster with age": kind == "age" and is_worse,
        "the date": found.verdict.by_date is not None,
        "faster, cause untold": kind == "age_or_date" and is_worse,
        "no sign": kind == "none",
    }
    named = {"season": found.verdict.season is not None, "scrapped": "scrapped" in [x.kind for x in found.trend.notes]}
    return shares | {"other": not any(shares.values())} | named


if __name__ == "__main__":
    given = options(__doc__)
    for size, runs in {15: 2}.items() if given.quick else {15: 400, 60: 200, 500: 50}.items():
        rows = []
        for world in WORLDS:
            found = gathered(partial(one_run, world, size), runs, 1 if given.quick else given.jobs)
            rows.append(
                {"world": world} | {k: f"{x.mean():.2f} +/- {x.std() / runs**0.5:.2f}" for k, x in found.items()}
            )
        show(f"{size} systems, {runs} fleets", rows)
