# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 11. Bayesian inference
#
# The idea here: **the posterior distribution describes which parameters are plausible,
# and every answer is an average over it.** Its density is proportional to the
# likelihood times a *prior*, which states what was known before the data. `Bayes`
# samples from it by Markov chain Monte Carlo, for any model and with no tuning.

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print("The real beams are not at hand, so this runs on simulated ones.")
    print(reason)
    beams = pp.datasets.simulated_beams()

fit = pp.Bayes().fit(pp.MultiplicativeDamage(), beams, rng=0)
fit

# %% [markdown]
# ## Can the draws be trusted?
#
# Four chains ran. R-hat compares them, and should be under 1.01. The effective sample
# size says how many independent draws they are worth. `Bayes` warns if either is poor.
# Chains that have mixed look like one band of noise.

# %%
_, (top, bottom) = plt.subplots(2, figsize=(6.8, 7.5), layout="constrained")
pp.plot.trace(fit, "theta3", ax=top)
pp.plot.pairs(fit, ("theta2", "theta3"), ax=bottom)
# Figure: Above, the draws of theta3 from four chains overlap in one level band of
# noise. Below, the draws of theta2 and theta3 form an elliptical cloud that slopes
# upwards.
plt.show()

# %% [markdown]
# ## Answers from the draws
#
# Any function of the parameters has a posterior: apply it to the draws. A prediction
# averages the model's forecast over them.

# %%
theta1, theta2, theta3 = fit.draws.reshape(-1, 3).T
print("probability that theta3 exceeds 0.25:", np.mean(theta3 > 0.25))
factor = np.quantile(2**theta3, [0.05, 0.95])
print("twice the damage multiplies the rate by", factor.round(2))

new = pp.System(load=50, components=35)
pp.PosteriorPredictiveInterval().predict(fit, new, [1, 5])

# %% [markdown]
# ## When the prior matters
#
# With ten beams the data outweigh any vague prior. With one beam at one load, the power
# of stress is barely known, and a forecast for another load is very wide. Other fatigue
# experiments suggest a power near 3, and a prior can say so. Priors are SciPy
# distributions, by parameter name.

# %%
one_beam = pp.Dataset([beams[0].until(8)], description=beams.description)
priors = {"vague": None, "theta2 near 3": {"theta2": stats.norm(3, 0.3)}}
fits = {
    name: pp.Bayes(prior).fit(pp.BasquinW(), one_beam, rng=0)
    for name, prior in priors.items()
}
lighter = pp.System(load=170, components=35)
forecasts = {
    name: pp.PosteriorPredictiveInterval().predict(each, lighter, [1, 2, 3])
    for name, each in fits.items()
}
pp.plot.prediction(forecasts).set_xlabel("time in cycles (markers are medians)")
# Figure: Intervals for the first three breaks at a lower load, under two priors. With
# the vague prior they are several times as long as with the prior that puts theta2 near
# 3.
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Compare `BasquinW`, `MultiplicativeDamage` and `AdditiveDamage` by DIC and WAIC,
#    two Bayesian counterparts of AIC for which smaller is better. How many parameters
#    does `p_d` count?
# 2. Müller and Meyer (2022) use the prior `1 / theta3`. Try it, and read the warning.
#    What goes wrong?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Both criteria rank `MultiplicativeDamage` first and `BasquinW` last. `p_d`, the
# effective number of parameters, is near 2 for `BasquinW` and 3 for the others.

# %%
for model in (pp.BasquinW(), pp.MultiplicativeDamage(), pp.AdditiveDamage()):
    each = pp.Bayes().fit(model, beams, rng=0)
    name = type(model).__name__
    print(f"{name:21} DIC {each.dic:.1f}, WAIC {each.waic:.1f}, p_D {each.p_d:.1f}")

# %% [markdown]
# ### Solution 2
#
# The likelihood stays positive at `theta3 = 0`, where `1 / theta3` has infinite mass,
# so the posterior is improper. The draws can still look fine, which is why the warning
# matters. `Bayes("paper")` truncates that prior at 0.001. A prior that is no SciPy
# distribution is given by its log density.

# %%
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", pp.PointprocWarning)
    pp.Bayes({"theta3": lambda x: -np.log(x)}).fit(
        pp.MultiplicativeDamage(), beams, rng=0
    )
for warning in caught:
    print(textwrap.fill(f"Warning: {warning.message}", 80))
