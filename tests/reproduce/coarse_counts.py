"""How often the automatic count misses in each tail on a coarse clock, and how it does forward in time on counts."""

import time
from functools import partial

import numpy as np
from scipy import stats

import pointproc as pp
from tests.reproduce.common import gathered, options, show
from tests.support import DATA

TICKS = (0.01, 0.05, 0.2, 1, 5)  # in mean waits
FLEET = 6, 20, 5, 1.0  # systems, the time observed, the horizon and the rate
CABLES = 12, 20, 6, 0.6  # in years, with an inspection in every second
REAL = {
    "skin-tumours": (DATA / "counts" / "skin-tumours.csv", "counts"),
    "tohma": (DATA / "counts" / "tohma.csv", "counts"),
    "Nevada chart": (DATA.parent / "inputs" / "nevada.csv", "nevada"),
}


def fleet(systems, end, rate, tick, rounding, seed):
    """Poisson processes, with rounded times."""
    generator = np.random.default_rng([34, seed])
    times = [generator.uniform(0, end, count) for count in generator.poisson(rate * end, systems)]
    return pp.Dataset([pp.System(rounding(x / tick) * tick, end=end) for x in times])


def tails(design, tick, roundings, run):
    """The true chances beyond each limit, so that only the luck of the data is left.

    Runs take the roundings in turn. Only times that were rounded up are also taken as exact.
    """
    systems, end, horizon, rate = design
    data, found = fleet(systems, end, rate, tick, roundings[run % len(roundings)], run), {}
    future = stats.poisson(systems * horizon * rate)
    ways = {"automatic": data} | ({} if run % len(roundings) else {"as if exact": data.rounded("exact")})
    for name, given in ways.items():
        counts = pp.AutoPredictor().predict_counts(given, given, horizon)
        found[name] = future.cdf(counts.lower - 1), future.sf(counts.upper)
    return found


def row(label, found):
    def shown(values):
        errors = values.std(axis=0) / max(len(values) - 1, 1) ** 0.5
        return " / ".join(f"{100 * x:.1f} +/- {100 * e:.1f}" for x, e in zip(values.mean(axis=0), errors, strict=True))

    return {"tick": label} | {name: shown(values) for name, values in found.items()}


def forward(name):
    path, layout = REAL[name]
    table = pp.backtest({"automatic": pp.AutoPredictor(), "recent rate": pp.RecentRate()}, pp.read(path, layout=layout))
    for predictor, x in table.items():
        misses = {side: round(getattr(x, side) * x.n) for side in ("below", "above")}
        yield {"data": name, "forecast": predictor, "origins": x.n, **misses, "score": round(x.mean_score, 2)}


if __name__ == "__main__":
    given, start = options(__doc__), time.process_time()
    runs, jobs, ticks = (1, 1, TICKS[-1:]) if given.quick else (24, given.jobs, TICKS)
    rows = [row(tick, gathered(partial(tails, FLEET, tick, (np.ceil, np.floor)), runs, jobs)) for tick in ticks]
    if not given.quick:
        rows.append(row("inspections", gathered(partial(tails, CABLES, 2, (np.ceil,)), runs, jobs)))
    show("The percentages below / above the 90% interval", rows)
    names = [name for name in (["tohma"] if given.quick else REAL) if REAL[name][0].is_file()]
    if names:
        show("Back-tests, with the interval score of log(1 + count)", (x for name in names for x in forward(name)))
    print(f"{time.process_time() - start:.0f} s of this process")
