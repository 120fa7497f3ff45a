"""Forecasts of the counts of seven real dated fleets, from five dates each, beside the last period's rate."""

import time

import numpy as np
from joblib import Parallel, delayed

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
BASELINES = {"recent rate": pp.RecentRate(), "constant rate": pp.RecentRate(np.inf)}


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


class Recording(pp.Predictor):
    """It keeps each forecast of counts, with the systems that it was for."""

    def __init__(self, predictor):
        self.predictor, self.forecasts = predictor, []

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        self.forecasts.append((systems, self.predictor.predict_counts(data, systems, horizon, level, rng=rng)))
        return self.forecasts[-1][1]


def log_share(recording, data):
    """The mean log of a failure's predicted share among the systems, less that under equal rates."""
    terms = []
    for systems, counts in recording.forecasts:
        ahead, means = np.broadcast_to(counts.horizon, len(systems)), counts.by_system.mean + 0.5 / len(counts.draws)
        came = [
            data[x.name].as_of(x.end + time).n_failures - x.n_failures for x, time in zip(systems, ahead, strict=True)
        ]
        terms.append(np.log(means / means.sum() * ahead.sum() / ahead).repeat(came))
    return np.concatenate(terms).mean()


def one_fleet(name, origins):
    """The back-test of its count; and a row on its systems' shares, and on their next failures' lower limits."""
    if (data := data_of(name)) is None:
        return None
    automatic = {"automatic": pp.AutoPredictor(), "without drift": pp.AutoPredictor(drift=False)}
    recordings = {key: Recording(each) for key, each in automatic.items()}
    counts = pp.backtest(recordings | BASELINES, data, origins)
    settings = {"horizon": counts.horizon, "target": "next", "distribution": False, "sample": 100}
    times = [pp.backtest({"a": automatic["automatic"]}, data, [at], **settings)["a"] for at in counts.origins]
    row = {"fleet": name} | {f"share, {key}": round(log_share(each, data), 2) for key, each in recordings.items()}
    return counts, row | {
        "below, by origin": " ".join(f"{x.below:.2f}" for x in times),
        "folds": sum(x.n for x in times),
    }


if __name__ == "__main__":
    given, start = options(__doc__), time.monotonic()
    names, origins, jobs = (FLEETS[4:5], 1, 1) if given.quick else (FLEETS, 5, given.jobs)
    found = dict(zip(names, Parallel(jobs)(delayed(one_fleet)(name, origins) for name in names), strict=True))
    for name in names:
        if found[name] is None:
            print(f"{name} is left out: it is not in the data folder, and has no download.")
    tables = {name: each[0] for name, each in found.items() if each}
    rows = [{"fleet": key} | {name: round(x.mean_score, 2) for name, x in t.items()} for key, t in tables.items()]
    show("The interval score of log(1 + count)", rows)
    show("Which systems fail, and how often the next failure comes too early", [x[1] for x in found.values() if x])
    show(f"In all, after {time.monotonic() - start:.0f} s", totals(tables))
