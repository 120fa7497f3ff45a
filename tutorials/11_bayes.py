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
# The idea here: **the posterior is a cloud of plausible parameters, and every answer is an average over it.** Its
# density is the likelihood times a *prior*, which states what was known before the data. `Bayes` draws that cloud for
# any model, with no tuning.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print(f"The real beams are not at hand, so this runs on simulated ones. {reason}")
    beams = pp.datasets.simulated_beams()

fit = pp.Bayes().fit(pp.MultiplicativeDamage(), beams, rng=0)
fit

# %% [markdown]
# ## Can the draws be trusted?
#
# Four chains ran. R-hat compares them, and should be under 1.01. The effective sample size says how many independent
# draws they are worth. `Bayes` warns if either is poor. Chains that have mixed look like one band of noise.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
pp.plot.trace(fit, "theta3", ax=left)
pp.plot.pairs(fit, ("theta2", "theta3"), ax=right)
plt.show()

# %% [markdown]
# ## Questions become counting
#
# Any function of the parameters has a posterior: apply it to the draws. A prediction averages the model's forecast over
# them.

# %%
theta1, theta2, theta3 = fit.draws.reshape(-1, 3).T
print("chance that theta3 exceeds 0.25:", np.mean(theta3 > 0.25))
print("twice the damage multiplies the rate by", np.quantile(2**theta3, [0.05, 0.95]).round(2))

new = pp.System(load=50, components=35)
pp.PosteriorPredictiveInterval().predict(fit, new, [1, 5])

# %% [markdown]
# ## When the prior matters
#
# With ten beams the data outweigh any vague prior. With one beam at one load, the power of stress is barely known, and
# a forecast for another load is very wide. Other tests suggest a power near 3, and a prior can say so. Priors are
# SciPy distributions, by parameter name.

# %%
one_beam = pp.Dataset([beams[0].until(8)], description=beams.description)
priors = {"vague": None, "theta2 near 3": {"theta2": stats.norm(3, 0.3)}}
fits = {name: pp.Bayes(prior).fit(pp.BasquinW(), one_beam, rng=0) for name, prior in priors.items()}
lighter = pp.System(load=170, components=35)
forecasts = {name: pp.PosteriorPredictiveInterval().predict(each, lighter, [1, 2, 3]) for name, each in fits.items()}
pp.plot.prediction(forecasts).set_xlabel("time in cycles (markers are medians)")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Compare models W, M and A by DIC and WAIC, where smaller is better. How many parameters does `p_d` count?
# 2. Müller and Meyer (2022) use the prior `1 / theta3`. Try it, and read the warning. What goes wrong?
#
# ## Solutions
#
# Both criteria rank M first and W last. `p_d`, the effective number of parameters, is near 2 for W and 3 for the
# others.
#
# The likelihood stays positive at `theta3 = 0`, where `1 / theta3` has infinite mass, so there is no posterior at all.
# The draws can still look fine, which is why the warning matters. `Bayes("paper")` cuts that prior off at 0.001.

# %%
for model in (pp.BasquinW(), pp.MultiplicativeDamage(), pp.AdditiveDamage()):
    each = pp.Bayes().fit(model, beams, rng=0)
    print(f"{type(model).__name__:21} DIC {each.dic:.1f}, WAIC {each.waic:.1f}, p_D {each.p_d:.1f}")

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", pp.PointprocWarning)
    pp.Bayes({"theta3": lambda x: -np.log(x)}).fit(pp.MultiplicativeDamage(), beams, rng=0)
for warning in caught:
    print("Warning:", warning.message)
