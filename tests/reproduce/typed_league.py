"""Whether types help the automatic forecast, on five real sets: for the total, the next failure and each type."""

import time
from functools import cache

import numpy as np
from joblib import Parallel, delayed

import pointproc as pp
from tests.reproduce.common import options, show
from tests.reproduce.forward_league import Recording
from tests.support import DATA

SETS = ("lanl-causes", "hfaction", "sumatra-quakes", "device-g", "shock-absorbers")
DATED, LIFETIMES, TAIL = SETS[:3:2], SETS[3:], 0.05


def data_of(name):
    """From the data folder, or else as the publisher has it."""
    if not (path := DATA / ("dated" if name == "lanl-causes" else "types") / f"{name}.csv").is_file():
        return pp.datasets.fetch(name)
    if name in DATED:
        return pp.read(path, columns={"type": "mode", "time_origin": "origin"}, unit="days")
    return pp.read(path, columns={"type": "mode"})


class WithoutTypes(pp.Predictor):
    """The automatic forecast from records without types. It is told which units fail only once."""

    def __init__(self, components):
        self.auto, self.plain = pp.AutoPredictor(), cache(lambda x: x.replace(types=None, components=components))

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        known = data._with_the_rest([system]) or data
        return self.auto.predict(list(map(self.plain, known)), self.plain(system), failures, level)

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        return self.auto.predict_counts(*([*map(self.plain, x)] for x in (data, systems)), horizon, level, rng=rng)


def by_type(recording, data, origins):
    """What came of each type from each origin, and its limits: the forecast's own, or else by constant shares."""
    found, generator = {name: [] for name in data.types}, np.random.default_rng(0)
    for origin, (systems, counts) in zip(origins, recording.forecasts, strict=True):
        past, ahead = data.as_of(origin), np.broadcast_to(counts.horizon, len(systems))
        shares = generator.dirichlet(
            [sum(x.types.count(name) for x in past) + 0.5 for name in found], len(counts.draws)
        )
        split = generator.multinomial(np.minimum(counts.draws, 1e9).astype(int), shares)
        came = [
            t
            for x, lag in zip(systems, ahead, strict=True)
            for t in data[x.name].as_of(x.end + lag).types[x.n_failures :]
        ]
        for name, draws in zip(found, split.T, strict=True):
            limits = np.quantile(draws, [TAIL, 1 - TAIL], method="inverted_cdf")
            if counts.by_type:  # which gives none to a type that it has not met
                limits = (own.lower, own.upper) if (own := counts.by_type.get(name)) else (0, 0)
            found[name].append((came.count(name), *limits))
    return found


def scored(rows):
    """The interval score of log(1 + count), with the misses below and above."""
    came, lower, upper = np.log1p(np.array(rows, dtype=float).T)
    score = upper - lower + (np.maximum(lower - came, 0) + np.maximum(came - upper, 0)) / TAIL
    return f"{score.mean():.2f} ({np.sum(came < lower)}, {np.sum(came > upper)})"


def one_set(name, origins, sample):
    data = data_of(name)
    plain = WithoutTypes(1 if name in LIFETIMES else None)
    predictors = {"with types": pp.AutoPredictor(), "without": plain, "recent rate": pp.RecentRate()}
    recordings = {key: Recording(each) for key, each in predictors.items()}
    totals = pp.backtest(recordings, data, origins)
    if name in LIFETIMES:
        times = pp.cross_validate(predictors, data, groups=max(origins, 2), rng=0).common
    else:
        times = pp.backtest(predictors, data, origins, target="next", distribution=False, sample=sample).common
    types = {key: by_type(each, data, totals.origins) for key, each in recordings.items()}
    rows = [
        {"target": "total", "folds": len(totals.origins)}
        | {key: scored([(x["truth"], x["lower"], x["upper"]) for x in totals[key].rows()]) for key in predictors},
        {"target": "next failure", "folds": times["without"].n}
        | {
            key: f"{x.mean_log_score:.2f} ({x.below:.0%}, {x.above:.0%})".replace("nan%", "untested")
            for key, x in times.items()
        },
        *(
            {"target": each, "folds": len(totals.origins)} | {key: scored(types[key][each]) for key in predictors}
            for each in data.types
        ),
    ]
    return [{"set": name} | row for row in rows], {
        key: [x for own in types[key].values() for x in own] for key in predictors
    }


if __name__ == "__main__":
    given, start = options(__doc__), time.monotonic()
    names, origins, sample, jobs = (SETS[3:4], 1, 5, 1) if given.quick else (SETS, 5, 30, given.jobs)
    found = Parallel(jobs)(delayed(one_set)(name, origins, sample) for name in names)
    show(
        "The interval score on the log scale (with the misses below, and above)", [x for rows, _ in found for x in rows]
    )
    in_all = {key: [x for _, types in found for x in types[key]] for key in found[0][1]}
    show(
        f"All counts of a type, after {time.monotonic() - start:.0f} s",
        [{"forecast": key, "folds": len(rows), "score": scored(rows)} for key, rows in in_all.items()],
    )
