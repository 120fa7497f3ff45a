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
# A simulation judges methods under a model that we made up. The idea here: **judge them
# on the data themselves, by cross-validation, which holds out each failure in turn.** A
# *predictor* goes from raw data to an interval, so methods without an intensity model
# can compete too.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print("The real beams are not at hand, so this runs on simulated ones.")
    print(reason)
    beams = pp.datasets.simulated_beams()

# %% [markdown]
# ## A predictor of your own
#
# Ours is a rule of thumb: [waits](../docs/glossary.md) shrink with the cube of the
# stress, so scale all earlier waits to the present stress, and take their quantiles.
# `data` holds the other systems, and `system` what is known of this one. A predictor
# that does not apply should decline to answer, by raising `DeclinedError`.


# %%
def stresses(system):
    return system.load / (system.components - np.arange(system.n_failures + 1))


def scaled_waits(system):
    return np.diff(system.times, prepend=0) * stresses(system)[:-1] ** 3


class CubeRule(pp.Predictor):
    def predict(self, data, system, failures, level=0.9, *, rng=None):
        if list(failures) != [system.n_failures + 1]:
            raise pp.DeclinedError("The cube rule predicts only the next failure.")
        scaled = np.concatenate([scaled_waits(each) for each in [*data, system]])
        shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
        waits = np.quantile(scaled, shares) / stresses(system)[-1] ** 3
        lower, median, upper = system.end + waits
        return pp.Prediction(failures, [lower], [median], [upper], level)


# %% [markdown]
# ## Cross-validation
#
# The rule competes with two models. One is `BasquinW`. The other is
# `MultiplicativeDamage` within `TrendRenewal`, which lets any model's failures come in
# bursts. A *fold* is one failure to predict, from the other beams and this beam's
# earlier failures. With `groups=10` each model is fitted once for each beam left out,
# not once for each fold.

# %%
averaged = pp.PosteriorPredictiveInterval()
predictors = {
    "Basquin": pp.ModelPredictor(pp.BasquinW(), averaged),
    "damage, bursts": pp.ModelPredictor(
        pp.TrendRenewal(pp.MultiplicativeDamage(), resolution=1), averaged
    ),
    "cube rule": CubeRule(),
}
table = pp.cross_validate(predictors, beams, ahead=1, level=0.9, groups=10, rng=0)
table

# %% [markdown]
# The score is the interval score of tutorial 10, in cycles. `behind` is the difference
# in mean score from the best predictor, and `se` is its standard error. The folds of
# one beam are correlated, so that error treats each beam as one observation. Read a
# difference of less than two standard errors as a tie. Ten beams decide little, and the
# rule of thumb keeps up with both models.
#
# The tails say more. On the real beams `BasquinW` covers clearly less than 90%, and
# about twice the nominal 5% of the breaks come `below` its lower limit. The model with
# bursts comes closer to 90%, and has the better `mean log score`. That is the interval
# score of log time, which no single long wait decides, and not the log score of a
# density. The simulated beams have no bursts, and there all three cover about 90%.

# %%
ax = pp.plot.comparison(table)
ax.set_xlabel("mean interval score in cycles (smaller is better)")
source = beams.description or "real beams"
ax.set_title(f"The next break\nData: {source}", loc="left")
# Figure: The mean interval score of the three predictors, with error bars for the
# difference from the best. Both bars reach past the best score, so no predictor is
# clearly ahead.
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Which folds contribute most to the mean score of `BasquinW`? List its worst three.
#    Why look at the median score too?
# 2. `WeibullOrderStatistic` assumes that the wires fail independently, and uses only
#    beams at the same load. Compare it with the cube rule, and explain its worst fold.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Scores are in cycles, so slow beams at low loads dominate the mean, while the median
# describes a typical fold.


# %%
def show_worst(record, count):
    answered = [fold for fold in record.rows() if fold["status"] == "answered"]
    for fold in sorted(answered, key=lambda fold: -fold["score"])[:count]:
        name, lower, upper = fold["system"], fold["lower"], fold["upper"]
        print(f"{name} at load {beams[name].load:.0f}, failure {fold['failure']}:")
        print(f"  limits {lower:.2g} to {upper:.2g}, observed {fold['truth']:.2g}")


show_worst(table["Basquin"], 3)

# %% [markdown]
# ### Solution 2
#
# `WeibullOrderStatistic` declines where it has fewer than two failures at that load.
# The ranking then uses only the folds that both answered, so that a predictor gains
# nothing by declining the hard cases. It comes last, for a reason that depends on the
# data:
#
# - On the real beams, its worst fold is a break that came long after its upper limit.
# - On the simulated beams, its worst fold rests on just two failures. They say almost
#   nothing about a Weibull shape, so the upper limit is over $10^{13}$ cycles. A few
#   such lengths make up the huge mean score, and its error is nearly as large. The
#   median score and the interval score of log time are the ones to read then.

# %%
rivals = pp.cross_validate(
    {"cube rule": CubeRule(), "Weibull": pp.WeibullOrderStatistic()}, beams, rng=0
)
show_worst(rivals["Weibull"], 1)
rivals
