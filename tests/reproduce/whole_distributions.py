"""Whether the true distribution has the best CRPS and a uniform transform, and how often a difference is false."""

from functools import partial

import numpy as np
from scipy import special, stats

import pointproc as pp
from tests.reproduce.common import gathered, options, show
from tests.support import Constant

S = pp.System
# A wait is Exp(1). A rival multiplies it by the first number, after raising its ratio to the median to the second.
RIVALS = {"truth": (1, 1), "early": (0.6, 1), "late": (1.6, 1), "narrow": (1, 0.6), "wide": (1, 1.6)}
CENSORING = {
    "repaired, observed for 6": (None, 6),
    "repaired, observed for 0.5": (None, 0.5),
    "one life, observed for 0.1 to 4": (1, (0.1, 4)),
}


class Weibull(pp.Predictor):
    def __init__(self, factor, power):
        self.factor, self.power = factor, power

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        chances = np.array([[0.5 - level / 2], [0.5], [0.5 + level / 2]])
        lags = self.factor * np.log(2) * (-np.log1p(-chances) / np.log(2)) ** self.power
        return pp.Prediction(failures, *system.end + lags, level)

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        """The total is Poisson for the truth; a rival's is moved and stretched on the log scale."""
        mean = np.broadcast_to(horizon, len(systems)).sum()
        totals = mean / self.factor * (np.random.default_rng(rng).poisson(mean, 500) / mean) ** self.power
        draws = np.column_stack([totals.round(), np.zeros((500, len(systems) - 1))])
        return pp.CountPrediction.from_draws(draws, systems, horizon, level)


def scored(name, target, systems, rivals=RIVALS):
    """For ``target`` None it is cross-validation."""
    (components, ends), generator = CENSORING[name], np.random.default_rng(29)
    ends = generator.uniform(*ends, systems) if np.ndim(ends) else ends
    data = pp.simulate(Constant(), [1], [S(components=components)] * systems, horizon=ends, rng=generator)
    predictors = {rival: Weibull(*RIVALS[rival]) for rival in rivals}
    if target is None:
        return pp.cross_validate(predictors, data, groups=2, rng=0, distribution=True)
    return pp.backtest(predictors, data, target=target)


def counted(origins):
    data = pp.simulate(Constant(), [1], [S()], horizon=5 * origins + 5, rng=29)
    return pp.backtest({key: Weibull(*x) for key, x in RIVALS.items()}, data, 5 * np.arange(1, origins + 1), 5)


def lead_of_the_truth(table):
    """By how many standard errors each rival is worse; and the truth's transform."""
    gaps = {name: table.difference(name, "truth", measure="crps") for name in table if name != "truth"}
    pit = table["truth"].pit
    tails = {"below 0.05": np.mean(pit < 0.05), "above 0.95": np.mean(pit > 0.95)}
    uniform = {"error": np.sqrt(0.05 * 0.95 / len(pit)), "KS p": stats.kstest(pit, "uniform").pvalue}
    return {name: gap.mean / gap.standard_error for name, gap in gaps.items()} | tails | uniform


class Fickle(pp.Predictor):
    """It takes the rate for 1 times a wave in time, whose phase is drawn with the data. So two are equally good."""

    def __init__(self, generator, period):
        self.phase, self.period = generator.uniform(0, 2 * np.pi), period * generator.uniform(0.7, 1.4)

    def rate(self, time):
        return np.exp(0.4 * np.sin(self.phase + 2 * np.pi * time / self.period))

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        lags = special.gammaincinv(failures[0] - system.n_failures, [[0.5 - level / 2], [0.5], [0.5 + level / 2]])
        return pp.Prediction(failures, *system.end + lags / self.rate(system.end), level)

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        rates = np.broadcast_to(horizon, len(systems)) * self.rate(systems[0].end)
        return pp.CountPrediction.from_draws(rng.poisson(rates, (200, len(systems))), systems, horizon, level)


def series(ahead, pair, generator):
    data = pp.simulate(Constant(), [1], [S()], failures=200, rng=generator)
    return pp.cross_validate(pair, data, ahead, rng=0)


def forward(systems, origins, horizon, target, pair, generator):
    data = pp.simulate(Constant(), [1], [S()] * systems, horizon=100, rng=generator)
    return pp.backtest(pair, data, origins, horizon, target=target, distribution=False)


def study(pair, generator):
    design = pp.Design([S()], failures=1, target=S(), seen=3, predict=4)
    return pp.Study(Constant(), [1], design, predictors=pair).run(50, rng=generator)


# The comparison, and the period of the predictors' errors.
COMPARISONS = {
    "one series of 200, 1 ahead": (partial(series, 1), 0.01),
    "one series of 200, 5 ahead": (partial(series, 5), 0.01),
    "one series of 200, errors that last 10 failures": (partial(series, 1), 20),
    "counts from 5 origins": (partial(forward, 3, 5, None, "count"), 0.01),
    "counts from 20 origins, whose horizons overlap": (partial(forward, 3, 20, None, "count"), 0.01),
    "the same, with errors that last a horizon": (partial(forward, 3, 20, None, "count"), 20),
    "next failures of 20 systems from 5 origins": (partial(forward, 20, 5, None, "next"), 0.01),
    "a study of 50 runs": (study, 0.01),
}


def false_difference(name, run):
    (compare, period), generator = COMPARISONS[name], np.random.default_rng([29, run])
    gap = compare({key: Fickle(generator, period) for key in "ab"}, generator).difference("a", "b")
    assert gap.standard_error > 0
    return {"below": gap.upper < 0, "above": gap.lower > 0}


if __name__ == "__main__":
    given = options(__doc__)
    size, runs, jobs = (30, 2, 1) if given.quick else (3000, 1000, given.jobs)
    tables = {f"cross-validation: {x}": scored(x, None, size // 5 if x.endswith("6") else size) for x in CENSORING}
    tables |= {f"back-test: {x}": scored(x, "next", size) for x in list(CENSORING)[::2]} | {
        "counts": counted(size // 3)
    }
    rows = [{"comparison": name} | lead_of_the_truth(table) for name, table in tables.items()]
    show("Standard errors by which each rival's CRPS is worse, and the truth's transform", rows)
    found = {name: gathered(partial(false_difference, name), runs, jobs) for name in COMPARISONS}
    rows = [{"comparison": name} | {side: x.mean() for side, x in each.items()} for name, each in found.items()]
    show(f"Shares of {runs} runs whose 95% interval lies below and above a true difference of 0", rows)
