"""How often the tests of trend reject in each tail when times are rounded to a tick, and the power that is lost."""

from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

import pointproc as pp
from tests.reproduce.common import gathered, options, show

TICKS = (0.01, 0.05, 0.2, 1, 5)  # in mean waits
ROUNDINGS = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
DESIGNS = {"one series": (1, 100), "a fleet": (12, 30)}  # systems, and mean waits for each
# With the methods that claim to hold, apart from the default.
KINDS = {
    "Poisson": ("laplace", "lewis-robinson", "robust"),
    "heterogeneous": ("laplace", "robust"),
    "bursts": ("lewis-robinson", "robust"),
    "clusters": (),
}


def clusters(end, generator):
    starts = generator.uniform(-20, end, generator.poisson((end + 20) / 3))
    times = starts.repeat(generator.geometric(1 / 3, len(starts)))
    times += generator.exponential(1, len(times))
    return times[(times > 0) & (times < end)]


def failures(kind, systems, end, generator):
    """Bursts are gamma waits of shape 1/3, clusters have three failures on average, and a trend is a power law."""
    if kind == "clusters":
        return [clusters(end, generator) for _ in range(systems)]
    shape = 1 / 3 if kind == "bursts" else 1
    rates = generator.gamma(2, 0.5, (systems, 1)) if kind == "heterogeneous" else 1
    times = generator.gamma(shape, 1 / shape, (systems, 8 * end)).cumsum(axis=1) / rates
    return [end * (x[x < end] / end) ** (1 / (1.15 if systems > 1 else 1.3) if kind == "trend" else 1) for x in times]


def statistics(kind, design, tick, run):
    """The runs take the three ways of rounding in turn, and the tests are told neither the way nor the tick."""
    systems, end = DESIGNS[design]
    times, way = failures(kind, systems, end, np.random.default_rng([32, run])), list(ROUNDINGS)[run % 3]
    data = pp.Dataset([pp.System(ROUNDINGS[way](x / tick) * tick if tick else x, end=end) for x in times])
    found = {}
    for method in ("auto", *KINDS.get(kind, ())):
        with suppress(pp.DataError):
            found[method] = pp.trend_test(data, method).statistic
    if kind == "Poisson":
        found["auto, as if exact"] = pp.trend_test(data, rounded="exact").statistic
    return found | {way: found["auto"]} if "auto" in found else found


def harm(systems, end, tick, runs):
    """The mean shift in the default statistic if times that were rounded up are taken as exact."""
    shifts, matters = [], []
    for run in range(runs):
        times = failures("Poisson", systems, end, np.random.default_rng([33, run]))
        exact, data = ([pp.System(np.ceil(x / t) * t if t else x, end=end) for x in times] for t in (0, tick))
        shifts.append(pp.trend_test(data, rounded="exact").statistic - pp.trend_test(exact).statistic)
        matters.append(pp.coarse_clock(data).matters)
    row = {"systems": systems, "waits": end, "tick": tick}
    return row | {"shift": round(np.mean(shifts), 3), "matters": round(np.mean(matters), 2)}


def tails(values):
    error = (0.025 * 0.975 / len(values)) ** 0.5
    return f"{np.mean(values < -1.96):.3f} {np.mean(values > 1.96):.3f} +/- {error:.3f}"


if __name__ == "__main__":
    given, sizes, powers, by_way = options(__doc__), [], [], {}
    runs, jobs = (3, 1) if given.quick else (240, given.jobs)
    for design, kind, tick in product(DESIGNS, [*KINDS, "trend"], (0, *TICKS)):
        if kind == "heterogeneous" and design == "one series":
            continue
        found = gathered(partial(statistics, kind, design, tick), runs, jobs)
        ways = {way: found.pop(way, ()) for way in ROUNDINGS}
        if kind == "trend":
            powers.append({"design": design, "tick": tick, "power": round(np.mean(found["auto"] > 1.96), 3)})
            continue
        names = ("auto", *KINDS["Poisson"], "auto, as if exact")
        sizes.append(
            {"design": design, "kind": kind, "tick": tick} | {x: tails(found[x]) if x in found else "" for x in names}
        )
        for way, values in ways.items():
            by_way.setdefault(tick, {}).setdefault(way, []).extend(values)
    show("The shares below and above, each 0.025 at best. A tick of 0 is exact times", sizes)
    rows = [{"tick": tick} | {way: tails(np.array(x)) for way, x in ways.items()} for tick, ways in by_way.items()]
    show("The default test, by the way of rounding", rows)
    show("The default test's power against a power law", powers)
    cases = product([(1, 100), (12, 30), (200, 4)], (0.002, 0.01, 0.04, 0.2, 1))
    show("When a tick matters", (harm(*design, tick, min(runs, 30)) for design, tick in cases))
