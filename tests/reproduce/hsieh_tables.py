"""Hsieh (1997), Tables 1 to 3."""

import numpy as np
from scipy import stats

import pointproc as pp
from tests.reproduce.common import interval_rows, runner, show

UNEQUAL = (0.01, 0.09)


def forms(tails):
    return {
        f"{m[:3].upper()}/{e.upper()}": pp.WeibullOrderStatistic(m, e, tails)
        for m in ("unconditional", "conditional")
        for e in ("mle", "blie")
    }


class IndependentLogNormal(pp.IntensityModel):
    """The wrong law of Table 1b. It is only simulated from."""

    parameters = (pp.Parameter("b", lower=0),)

    def intensity(self, theta, state, wait):
        law, time = stats.lognorm(theta[0]), state.start + wait
        return (state.components - state.count) * np.exp(law.logpdf(time) - law.logsf(time))

    def inverse_cumulative_hazard(self, theta, state, hazard):
        left = stats.lognorm.sf(state.start, theta[0]) * np.exp(-hazard / (state.components - state.count))
        return stats.lognorm.isf(left, theta[0]) - state.start


class Using(pp.Predictor):
    """The conditional interval from the previous data, the current data or both."""

    def __init__(self, source):
        self.source = source

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        data, system = (
            [] if self.source == "current" else data,
            system.until(0) if self.source == "previous" else system,
        )
        return pp.WeibullOrderStatistic(tails=UNEQUAL).predict(data, system, failures, level)


def design(components, seen, predict):
    return pp.Design(
        [pp.System(components=10)], failures=8, target=pp.System(components=components), seen=seen, predict=predict
    )


if __name__ == "__main__":
    run, weibull = runner(__doc__), pp.IndependentWeibull()
    for tails in (UNEQUAL, (0.05, 0.05)):
        forecasts = {
            name: each.predict(pp.datasets.airplane(), pp.System(components=4), 3)
            for name, each in forms(tails).items()
        }
        show(f"Table 2, tails {tails}", ({"method": name} | each.rows()[0] for name, each in forecasts.items()))
    tables = {"1a": [], "1b": [], "3a": []}
    for b in (0.5, 1.0, 1.6):
        for k in (3, 4):
            for table, truth in (("1a", (weibull, [1, 1 / b])), ("1b", (IndependentLogNormal(), [b]))):
                tables[table] += interval_rows(
                    run(pp.Study(*truth, design(4, 0, k), predictors=forms(UNEQUAL)), 400), 1, b=b, k=k
                )
        for k in (7, 10):
            predictors = {source: Using(source) for source in ("previous", "current", "both")}
            tables["3a"] += interval_rows(
                run(pp.Study(weibull, [1, 1 / b], design(10, 6, k), predictors=predictors), 400), 1, b=b, k=k
            )
    for table, rows in tables.items():
        show(f"Table {table}", rows)
