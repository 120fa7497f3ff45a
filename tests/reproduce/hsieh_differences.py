"""Hsieh (1997): why the lower limits of Table 2 and of section 2.5 differ from ours."""

import numpy as np
from scipy import optimize

import pointproc as pp
from pointproc.predictors.extreme_value import maximum_likelihood
from tests.reproduce.common import options, show
from tests.support import DATA

PAPERS_QUANTILE = -4.344


def airplane_limits(samples, size, generator):
    """The unconditional lower limit at 0.01 from each of several simulated samples, with the MLE."""
    location, scale = pp.WeibullOrderStatistic().estimate(pp.datasets.airplane())
    for _ in range(samples):
        first_ten = np.log(np.sort(generator.exponential(size=(size, 13)))[:, :10])
        simulated_location, simulated_scale = maximum_likelihood(first_ten, np.append(np.ones(9), 4), np.ones(10))
        third = np.log(np.sort(generator.exponential(size=(size, 4)))[:, 2])
        pivots = np.sort((third - simulated_location) / simulated_scale)
        yield np.exp(location + scale * pivots[size // 100 - 1])


def airplane_rows(designs):
    for samples, size in designs:
        limits = np.array([*airplane_limits(samples, size, np.random.default_rng(0))])
        spread = limits.std(ddof=1)
        errors = {"its error": spread / samples**0.5, "error of a mean of 100": spread / 10}
        yield {"samples": samples, "size": size, "mean": limits.mean(), **errors}


def bearing_rows():
    data = pp.read(DATA / "ball-bearings.csv")
    location, scale = pp.WeibullOrderStatistic().estimate(data)

    def limit(chance):
        return pp.WeibullOrderStatistic().predict(data, pp.System(components=100), 5, 1 - chance, side="lower").lower[0]

    papers = np.exp(location + PAPERS_QUANTILE * scale)
    chance = optimize.brentq(lambda chance: limit(chance) - papers, 0.05, 0.2)
    yield {"quantile of": "ours", "t": (np.log(limit(0.1)) - location) / scale, "limit": limit(0.1), "below": 0.1}
    yield {"quantile of": "the paper", "t": PAPERS_QUANTILE, "limit": papers, "below": chance}


if __name__ == "__main__":
    designs = [(2, 1000)] if options(__doc__).quick else [(2000, 1000), (20, 100_000)]
    show("Table 2: the lower limit at 0.01, averaged over simulated samples", airplane_rows(designs))
    show("Section 2.5: the lower limit for the ball bearings, with our estimate", bearing_rows())
