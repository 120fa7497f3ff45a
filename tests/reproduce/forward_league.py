"""Forecasts of the counts of seven real dated fleets, from five dates each, beside the last period's rate."""

import time

import numpy as np

import pointproc as pp
from tests.reproduce.common import options, show
from tests.support import DATA

FLEETS = (
    "lanl-nodes",
    "titan-gpu-cabinets",
    "alpine-disk-enclosures",
    "water-mains",
    "elevators",
    "excavators",
    "lanl-causes",
)
PREDICTORS = {"auto": pp.AutoPredictor(), "recent rate": pp.RecentRate(), "constant rate": pp.RecentRate(np.inf)}


def data_of(name):
    """From the data folder, or else as the publisher has it; ``None`` if neither has the set."""
    if (path := DATA / "dated" / f"{name}.csv").is_file():
        return pp.read(path, columns={"time_origin": "origin"}, unit="days", ignore=["mode"] * (name == "lanl-causes"))
    return pp.datasets.fetch(name) if name in pp.datasets.catalogue() else None


def totals(tables):
    for name in next(iter(tables.values())):
        scores = [table[name] for table in tables.values()]
        sizes = [each.n for each in scores]
        yield (
            {"forecast": name, "folds": sum(sizes)}
            | {side: round(sum(getattr(x, side) * x.n for x in scores)) for side in ("below", "above")}
            | {
                measure: round(np.average([getattr(x, measure) for x in scores], weights=sizes), 2)
                for measure in ("mean_score", "mean_error", "crps")
            }
        )


if __name__ == "__main__":
    given, start, tables = options(__doc__), time.monotonic(), {}
    for name in FLEETS[4:5] if given.quick else FLEETS:
        if (data := data_of(name)) is None:
            print(f"{name} is left out: it is not in the data folder, and has no download.")
        else:
            tables[name] = pp.backtest(PREDICTORS, data, 1 if given.quick else 5, n_jobs=given.jobs)
    rows = [{"score on": key} | {name: round(x.mean_score, 2) for name, x in t.items()} for key, t in tables.items()]
    show("The interval score of log(1 + count)", rows)
    show(f"In all, after {time.monotonic() - start:.0f} s", totals(tables))
