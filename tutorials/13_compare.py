# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 13. Compare predictors
#
# A simulation judges methods under a model that we made up. The idea here: **judge them on the data themselves, by
# hiding each failure in turn.** A *predictor* goes from raw data to an interval, so methods without an intensity
# model can compete too.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print(f"The real beams are not at hand, so this runs on simulated ones. {reason}")
    beams = pp.datasets.simulated_beams()

# %% [markdown]
# ## A predictor of your own
#
# Ours is a rule of thumb: waits shrink with the cube of the stress, so scale all earlier waits to the present stress,
# and take their quantiles. `data` holds the other systems, and `system` what is known of this one. A predictor that
# does not apply should decline.


# %%
def stresses(system):
    return system.load / (system.components - np.arange(system.n_failures + 1))


class CubeRule(pp.Predictor):
    def predict(self, data, system, failures, level=0.9, *, rng=None):
        if list(failures) != [system.n_failures + 1]:
            raise pp.DeclinedError("The cube rule predicts only the next failure.")
        scaled = np.concatenate([np.diff(s.times, prepend=0) * stresses(s)[:-1] ** 3 for s in [*data, system]])
        waits = np.quantile(scaled, [(1 - level) / 2, 0.5, (1 + level) / 2]) / stresses(system)[-1] ** 3
        lower, median, upper = system.end + waits
        return pp.Prediction(failures, [lower], [median], [upper], level)


# %% [markdown]
# ## The contest
#
# `TrendRenewal` lets any model's failures come in bursts. The Weibull baseline assumes that wires fail independently,
# and uses only beams at the same load, so it must decline where there are too few.

# %%
averaged = pp.PosteriorPredictiveInterval()
predictors = {
    "W": pp.ModelPredictor(pp.BasquinW(), averaged),
    "M with bursts": pp.ModelPredictor(pp.TrendRenewal(pp.MultiplicativeDamage(), resolution=1), averaged),
    "Weibull": pp.WeibullOrderStatistic(),
    "cube rule": CubeRule(),
}
table = pp.cross_validate(predictors, beams, ahead=1, level=0.9, rng=0)
table

# %% [markdown]
# The ranking uses only the folds that all answered, since declining the hard cases must not pay. `behind` is the gap in
# mean score to the best, and `se` its standard error. Folds of one beam are alike, so that error treats each beam as
# one observation, and ten beams decide little: read a gap of less than two errors as a draw.

# %%
pp.plot.comparison(table)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Which folds drive W's mean score? List its worst three. Why look at the median score too?
# 2. Compare W and M with bursts on *all* folds, with an interval for the difference.
#
# ## Solutions
#
# Scores are in cycles, so the slow beams at low load dominate the mean, while the median speaks for a typical fold.

# %%
for fold in sorted(table["W"].rows(), key=lambda row: -row["score"])[:3]:
    print(fold["system"], f"failure {fold['failure']}: score {fold['score']:,.0f}")

for name in ("W", "M with bursts"):
    print(name, f"covers {table[name].coverage:.1%} of {table[name].n} folds")
print(table.difference("M with bursts", "W"))
