"""How often each trend test rejects at 5%, and how often the mean cumulative function's 95% limits miss."""

from contextlib import suppress

import numpy as np

import pointproc as pp
from tests.reproduce.common import options, show

METHODS = ("auto", "laplace", "lewis-robinson", "robust")
# The gamma shape of the waits, the variance of the systems' factors, and the power of time.
WORLDS = {
    "Poisson": (1, 0, 1),
    "heterogeneous systems": (1, 1, 1),
    "regular waits": (4, 0, 1),
    "bursts": (0.4, 0, 1),
    "heterogeneous and regular": (4, 1, 1),
    "getting worse": (1, 0, 1.3),
    "getting better": (1, 0, 0.75),
}
FLEETS = [(1, 40), (4, 15), (30, 6), (100, 2)]  # systems, and the failures that each expects


def fleet(world, systems, failures, generator):
    """Each system is observed to a time between 0.7 and 1.3."""
    shape, variance, power = WORLDS[world]
    factors = generator.gamma(1 / variance, variance, systems) if variance and systems > 1 else np.ones(systems)
    data = []
    for factor, end in zip(factors, generator.uniform(0.7, 1.3, systems), strict=True):
        waits = generator.gamma(shape, 1 / shape, int(40 + 4 * failures * factor))
        times = (waits.cumsum() / (failures * factor)) ** (1 / power)
        data.append(pp.System(times[times <= end], end=end))
    return pp.Dataset(data)


def rejections(world, systems, failures, runs, methods=METHODS):
    generator, found = np.random.default_rng([list(WORLDS).index(world), systems]), {name: [] for name in methods}
    for _ in range(runs):
        data = fleet(world, systems, failures, generator)
        for name in methods:
            with suppress(pp.DataError):  # the robust test needs several systems that fail
                found[name].append(pp.trend_test(data, name).pvalue <= 0.05)
    return {name: round(float(np.mean(each)), 3) if each else None for name, each in found.items()}


def misses(world, systems, failures, runs):
    """The shares of runs in which the true mean at time 0.8 lies below and above the limits."""
    generator, found = np.random.default_rng([list(WORLDS).index(world), systems]), []
    for _ in range(runs):
        curve = pp.mean_cumulative(fleet(world, systems, failures, generator))
        at = curve.times.searchsorted(0.8, "right") - 1
        found.append([0.8 * failures < curve.lower[at], 0.8 * failures > curve.upper[at]])
    return np.mean(found, axis=0)


if __name__ == "__main__":
    runs = 3 if options(__doc__).quick else 2000
    for systems, failures in FLEETS:
        rows = [{"world": world, **rejections(world, systems, failures, runs)} for world in WORLDS]
        show(f"trend tests on {systems} systems of {failures} failures", rows)
    rows = [
        {"world": world, "systems": systems, "below, above": "{:.3f}, {:.3f}".format(*misses(world, systems, 6, runs))}
        for world in ("Poisson", "heterogeneous systems")
        for systems in (6, 30, 100)
    ]
    show("mean cumulative function", rows)
