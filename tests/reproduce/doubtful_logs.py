"""How often the reader calls a sound log late or repeated, and how often it finds one that is."""

import datetime as dt
import tempfile
from pathlib import Path

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import options

FIRST, YEAR, SPAN = dt.date(2010, 1, 1), 365, 3650
# Each gives a model and its parameters, for a mean number of failures in ten years.
TRUTHS = {
    "steady": lambda n: (pp.PowerLaw(), [SPAN / n, 1]),
    "improving": lambda n: (pp.PowerLaw(), [SPAN / n**2, 0.5]),
    "wearing out, shape 3": lambda n: (pp.PowerLaw(), [SPAN / n ** (1 / 3), 3]),
    "heterogeneous systems": lambda n: (pp.Frailty(pp.PowerLaw()), [SPAN / n**0.5, 2, 2]),
    "regular waits": lambda n: (pp.Renewal("lognorm"), [0.3, SPAN / (n + 0.5)]),
    "regular, wearing out": lambda n: (pp.TrendRenewal(pp.PowerLaw()), [SPAN / (n + 0.5) ** 0.5, 2, 0.2]),
    "clusters": lambda n: (pp.Hawkes(), [0.3 * n / SPAN, 0.35, 0.5]),
}


def fleet(truth, generator, *, least_systems=1):
    """Rows of a name, a start and a failure, in days: of 1 to 300 systems, built together or over eight years."""
    systems = int(generator.choice([each for each in (1, 3, 10, 30, 300) if each >= least_systems]))
    built = generator.integers(0, generator.choice([1, 8 * YEAR]), systems)
    failures = generator.choice([1, 5, 20] if systems > 10 else [5, 20, 60]) / (4 if systems == 300 else 1)
    data = pp.simulate(*TRUTHS[truth](failures), [pp.System()] * systems, horizon=SPAN - built, rng=generator)
    return built, [(at, int(built[at] + time)) for at, system in enumerate(data) for time in system.times]


def doubts_about(built, failures, path, *, by_month=False):
    def date(day):
        return FIRST + dt.timedelta(int(day))

    def written(day):
        return date(day).replace(day=1) if by_month else date(day)

    rows = [f"{at},{written(built[at])},{written(day)},1" for at, day in failures]
    rows += [f"{at},{written(day)},{date(SPAN)},0" for at, day in enumerate(built)]
    path.write_text("\n".join(["system,installed,time,event", *rows]))
    with collected_warnings() as warnings:
        pp.read(path, columns={"origin": "installed"}, unit="days")
    return [any(each.kind == kind for each in warnings) for kind in ("late_start", "repeated_rows")]


def false_alarms(truth, runs, path):
    """By day or by month, and sorted by system, by date or not at all."""
    generator, found = np.random.default_rng(list(TRUTHS).index(truth)), []
    for run in range(runs):
        built, failures = fleet(truth, generator)
        keys = [np.arange(len(failures)), [day for _, day in failures], generator.random(len(failures))][run % 3]
        found.append(doubts_about(built, [failures[at] for at in np.argsort(keys)], path, by_month=run % 2))
    return np.mean(found, axis=0)


def finds(runs, path):
    """In steady fleets of ten or more: a log that misses the first five years, and a last half year listed twice."""
    generator, found = np.random.default_rng(100), []
    for _ in range(runs):
        built, failures = fleet("steady", generator, least_systems=10)
        late = doubts_about(built, [each for each in failures if each[1] > 5 * YEAR], path)[0]
        again = [each for each in failures if each[1] > SPAN - YEAR / 2]
        found.append([late, doubts_about(built, failures + again, path)[1] if again else np.nan])
    return np.nanmean(found, axis=0)


if __name__ == "__main__":
    runs = 10 if options(__doc__).quick else 1000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        print(f"Shares of {runs} logs, with a Monte Carlo error of {np.sqrt(0.0099 / runs):.3f} at 0.01")
        print(f"{'':24}late  repeated")
        for truth in TRUTHS:
            print(f"{truth:24}" + "  ".join(f"{x:.3f}" for x in false_alarms(truth, runs, path)), flush=True)
        print(f"{'found where they are':24}" + "  ".join(f"{x:.3f}" for x in finds(runs, path)))
