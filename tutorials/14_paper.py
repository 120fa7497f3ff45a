# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 14. Write a paper's comparison
#
# In cross-validation a predictor sees the whole record of the other systems, their
# future included. So it is never surprised by a change that affects the whole fleet, as
# it would be in real use. The idea here: **go back to a past date, forecast from what
# was known then, and score the forecast against what followed.** This is a *back-test*,
# and each such date is an *origin*. We build a predictor with scikit-learn
# (`pip install scikit-learn`), compare it with three others, and end with a table and a
# paragraph for a paper. The data are the GPU errors in 100 cabinets of the
# supercomputer Titan.

# %%
import textwrap

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import PoissonRegressor

import pointproc as pp

try:
    fleet = pp.datasets.fetch("titan-gpu-cabinets")
except pp.PointprocError as reason:
    print("The real cabinets are not at hand, so this runs on simulated ones.")
    print(reason)
    rng, days = np.random.default_rng(0), np.arange(2000)
    # All cabinets share one random walk.
    drift = np.exp(np.cumsum(rng.normal(0, 0.03, len(days))))
    daily = rng.poisson(
        np.outer(rng.gamma(5, 1 / 5, 100), 0.015 * drift / drift.mean())
    )
    times = [np.sort(np.repeat(days, row) + rng.random(row.sum())) for row in daily]
    cabinets = [
        pp.System(each, end=len(days), origin="2014-01-01", unit="days")
        for each in times
    ]
    fleet = pp.Dataset(cabinets, description="simulated cabinets")

# %% [markdown]
# ## A predictor from scikit-learn
#
# Cut the past into periods as long as the horizon. A Poisson regression gives a
# cabinet's count in one period from its last count, its mean so far, and the fleet's
# last count. Intervals from Poisson noise alone would be too narrow, since the cabinets
# have bad months together. So each simulated future also draws one past period's ratio
# of observed to fitted failures, for the whole fleet. Busy periods are drawn more
# often, as a ratio of a few failures is mostly noise. `from_draws` makes the prediction
# from these futures.


# %%
def counts_by_period(systems, length):
    # The last period ends at the present.
    edges = np.arange(systems[0].end, 0, -length)[::-1]
    return np.array([np.histogram(system.times, edges)[0] for system in systems])


def features(own, everyone):
    columns = own[:, -1], own.mean(axis=1), np.full(len(own), everyone[:, -1].mean())
    return np.log(np.column_stack(columns) + 0.1)


class LaggedCounts(pp.Predictor):
    def __init__(self, shared_errors=True):
        self.shared_errors = shared_errors

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        periods = {(s.origin, s.entry, s.end) for s in [*data, *systems]}
        if np.ndim(horizon) or len(periods) > 1:
            raise pp.DeclinedError("Needs one horizon, and one period of observation.")
        rng, past = np.random.default_rng(rng), counts_by_period(data, horizon)
        inputs = [features(past[:, :k], past[:, :k]) for k in range(1, past.shape[1])]
        regression = PoissonRegressor(alpha=1e-3).fit(
            np.vstack(inputs), past[:, 1:].T.ravel()
        )
        fitted = np.array([regression.predict(each).sum() for each in inputs])
        ratios = rng.choice(
            past[:, 1:].sum(axis=0) / fitted, 2000, p=fitted / fitted.sum()
        )
        means = regression.predict(features(counts_by_period(systems, horizon), past))
        factors = ratios if self.shared_errors else np.ones(2000)
        draws = rng.poisson(np.outer(factors, means))
        return pp.CountPrediction.from_draws(draws, systems, horizon, level)


# %% [markdown]
# ## The back-test
#
# At each origin a predictor gets only `fleet.as_of(origin)`. `RecentRate` is the
# baseline: the next 60 days will be like the last 60. `AutoPredictor` chooses its
# models anew at each origin. Fix the origins, the horizon and the comparison that you
# will report before you look at any score.

# %%
predictors = {
    "regression": LaggedCounts(),
    "recent rate": pp.RecentRate(),
    "power law": pp.ModelPredictor(pp.PowerLaw(), pp.PosteriorPredictiveInterval()),
    "automatic": pp.AutoPredictor(),
}
table = pp.backtest(predictors, fleet, origins=8, horizon="60 days")
pp.plot.backtest(table).tick_params(labelsize="small")
# Figure: The four predictors' 90% intervals for the fleet's count at eight origins,
# each with the count that was observed. The power law's intervals are narrow and often
# lie above the count. The other three follow its changes more closely.
plt.show()
table

# %% [markdown]
# `mean score` is the interval score, which judges the two limits. `crps`, the
# continuous ranked probability score, judges the whole distribution; for a point
# forecast it is the absolute error. Both are computed for log(1 + count), so a CRPS of
# 0.2 is like being off by about 20%.
#
# ## Calibration
#
# The forecast's distribution function at the observed count is the probability integral
# transform, `table[name].pit`. It is uniform if the forecasts are calibrated, and then
# its curve follows the diagonal. A curve above it means forecasts that are too high,
# and one that is flat in the middle forecasts that are too narrow. With eight origins
# the band is wide, so staying inside it proves little.

# %%
pp.plot.calibration(table)
# Figure: The calibration curves of the four predictors, with the diagonal and a wide
# band around it. The power law's curve jumps up at the far left, since its forecasts
# are often much too high. The others stay nearer the diagonal.
plt.show()

# %% [markdown]
# ## The table and the sentences
#
# `difference` is a paired comparison of two predictors' scores, origin by origin. Its
# standard error rests on eight origins, not on 100 cabinets. Our forecasts do not
# overlap, so it treats them as independent. If the forecast errors are autocorrelated,
# the standard error is too small: look for long runs on one side in the first figure.
# Let the code write the numbers, so that the text follows the data.

# %%
columns = ["predictor", "below", "above", "mean_score", "crps"]
caption = "Forecasts of the failures in 60 days."
print(table.to_latex(columns=columns, digits=2, caption=caption, label="tab:backtest"))

# %%
ours, baseline = table["regression"], table["recent rate"]
gap = table.difference("regression", "recent rate", measure="crps")
verdict = "do not decide"
if gap.upper < 0 or gap.lower > 0:
    verdict = "favour the regression" if gap.mean < 0 else "favour the baseline"
paragraph = f"""\
We forecast the number of failures of a fleet of {len(fleet)} ({fleet.description})
in the next {table.horizon:.0f} days, from {ours.n} origins between
{table.origins[0]:%B %Y} and {table.origins[-1]:%B %Y}, each time from earlier data
alone. The mean CRPS of log(1 + count) was {ours.crps:.2f} for the regression, and
{baseline.crps:.2f} for the baseline of the recent rate. The difference was
{gap.mean:.3f} (standard error {gap.standard_error:.3f}; 95% interval {gap.lower:.3f}
to {gap.upper:.3f}), so these data {verdict}. The regression's 90% intervals
covered {round(ours.coverage * ours.n)} of the {ours.n} counts."""
print(textwrap.fill(paragraph, 80))

# %% [markdown]
# ## Exercises
#
# 1. A referee asks whether the random factor that the fleet shares matters. Leave it
#    out with `shared_errors=False`, and compare coverage and CRPS.
# 2. Back-test each cabinet's *next failure* with the recent rate and the power law. May
#    the paper call the column `mean log score` the log score?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Without the shared factor the intervals allow only for Poisson noise, so they are
# narrower, and miss more often. Report the coverage beside the scores: a score weighs
# width against misses, and does not say whether a 90% interval covers 90% of the time.

# %%
pp.backtest(
    {"shared": LaggedCounts(), "Poisson only": LaggedCounts(False)},
    fleet,
    origins=8,
    horizon="60 days",
)

# %% [markdown]
# ### Solution 2
#
# No. `mean_log_score` is the *interval score of log time*. It is not the log score,
# which is minus the log density at the outcome. For the whole distribution report
# `crps`, here of log time too. Times are censored at the horizon, and an upper limit
# beyond it cannot be checked, so a coverage can be `nan`. `sample` predicts only some
# cabinets, to save time.

# %%
two = {name: predictors[name] for name in ("recent rate", "power law")}
pp.backtest(two, fleet, origins=5, horizon="60 days", target="next", sample=20)
