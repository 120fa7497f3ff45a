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
# `TrendRenewal` lets any model's failures come in bursts. A *fold* is one failure to predict, from the other beams and
# this beam's earlier failures. With `groups=10` each model is fitted once for each beam left out, not once for each
# fold.

# %%
averaged = pp.PosteriorPredictiveInterval()
predictors = {
    "W": pp.ModelPredictor(pp.BasquinW(), averaged),
    "M with bursts": pp.ModelPredictor(pp.TrendRenewal(pp.MultiplicativeDamage(), resolution=1), averaged),
    "cube rule": CubeRule(),
}
table = pp.cross_validate(predictors, beams, ahead=1, level=0.9, groups=10, rng=0)
table

# %% [markdown]
# Scores are those of tutorial 10, in cycles. `behind` is the gap in mean score to the best, and `se` its standard
# error. Folds of one beam are alike, so that error treats each beam as one observation. Read a gap of less than two
# errors as a draw. Ten beams decide little, and the rule of thumb keeps up with both models.
#
# The tails say more. On the real beams W covers clearly less than 90%, and about twice too many breaks come `below` its
# lower limit. The model with bursts comes closer to 90%, and has the better `mean log score`. That is the interval
# score of log time, which no single long wait decides, and not the log score of a density. The simulated beams have no
# bursts, and there all three cover about 90%.

# %%
ax = pp.plot.comparison(table)
ax.set_xlabel("mean interval score in cycles (smaller is better)")
ax.set_title(f"Predicting the next break: {beams.description or 'real beams'}", loc="left")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Which folds drive W's mean score? List its worst three. Why look at the median score too?
# 2. `WeibullOrderStatistic` takes the wires to fail independently, and uses only beams at the same load. Set it against
#    the cube rule, and explain its worst fold.
#
# ## Solutions
#
# Scores are in cycles, so slow beams at low loads dominate the mean, while the median speaks for a typical fold.


# %%
def show_worst(record, count):
    answered = [fold for fold in record.rows() if fold["status"] == "answered"]
    for fold in sorted(answered, key=lambda fold: -fold["score"])[:count]:
        where = f"{fold['system']} at load {beams[fold['system']].load:.0f}, failure {fold['failure']}"
        print(f"{where}: limits {fold['lower']:.2g} to {fold['upper']:.2g}, truth {fold['truth']:.2g}")


show_worst(table["W"], 3)

# %% [markdown]
# It declines where it has under two failures at that load. The ranking then uses only the folds that both answered,
# since declining the hard cases must not pay. It comes last, for a reason that depends on the data:
#
# - On the real beams, its worst fold is a break that came long after its upper limit.
# - On the simulated beams, its worst fold rests on just two failures. They say almost nothing about a Weibull shape, so
#   the upper limit is over $10^{13}$ cycles. A few such lengths make up the huge mean score, and its error is nearly as
#   large. The median score and the interval score of log time are the ones to read then.

# %%
rivals = pp.cross_validate({"cube rule": CubeRule(), "Weibull": pp.WeibullOrderStatistic()}, beams, rng=0)
show_worst(rivals["Weibull"], 1)
rivals
