# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 9. Write a custom model
#
# The idea here: **one formula is a whole model.** Pumps wear out, faster when they run
# hot. We write that intensity, and the package supplies its integral, the simulation,
# the starting values and all the inference. The pumps are simulated, with ages in years
# and temperatures in degrees Celsius.

# %%
import textwrap

import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp


class HotWear(pp.IntensityModel):
    parameters = (
        pp.Parameter("rate", lower=0),
        pp.Parameter("growth"),
        pp.Parameter("heat"),
    )

    def intensity(self, theta, state, wait):
        rate, growth, heat = theta
        age = state.start + wait
        return rate * np.exp(growth * age + heat * state.covariates["temperature"])


# %% [markdown]
# `state` describes the start of the [spell](../docs/glossary.md), and `wait` is the
# time since then. Every argument is an array, because the package evaluates many spells
# and many parameter vectors in one call. So write NumPy: `np.where` for `if`, `np.exp`
# for `math.exp`, and no `sum` or `mean` over the arguments.
#
# ## Check it
#
# `check_model` simulates from the model and tests it in many ways. It is silent if all
# is well. The second model below has a mistake: its `mean` mixes the different spells
# of one call. Without the check, that would give wrong numbers and no error.

# %%
theta = [0.05, 0.1, 0.03]
pumps = [
    pp.System(covariates={"temperature": degrees}, unit="years")
    for degrees in np.linspace(20, 80, 12)
]
pp.testing.check_model(HotWear(), theta, pumps)


class Centred(HotWear):
    def intensity(self, theta, state, wait):
        rate, growth, heat = theta
        temperature = state.covariates["temperature"]
        return rate * np.exp(
            growth * (state.start + wait) + heat * (temperature - temperature.mean())
        )


try:
    pp.testing.check_model(Centred(), theta, pumps)
except pp.ModelError as error:
    print(textwrap.fill(str(error), 80))

# %% [markdown]
# ## Use it
#
# The estimates lie within about two standard errors of the true `theta`. A
# likelihood-ratio test then rejects the hypothesis of no wear, and we predict the next
# three failures of one pump.

# %%
data = pp.simulate(HotWear(), theta, pumps, horizon=15, rng=0)
fit = pp.MaximumLikelihood().fit(HotWear(), data)
fit

# %%
print(pp.likelihood_ratio_test({"growth": 0}, fit))
pump = data[6]
forecast = pp.PosteriorPredictiveInterval().predict(
    fit, pump, pump.n_failures + np.arange(1, 4)
)

_, (top, bottom) = plt.subplots(2, figsize=(6.8, 7.5), layout="constrained")
pp.plot.intensity(fit, pump, ax=top)
pp.plot.prediction(forecast, pump, ax=bottom)
# Figure: Above, one pump's fitted intensity rises smoothly from 0.2 to 1 failure a year
# over 15 years. Below are its seven failures so far, and the intervals for the next
# three, which lie between years 15 and 20.
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Add the cumulative hazard in closed form, which makes the model faster. Check it,
#    and fit again.
# 2. A repair makes a pump younger: it keeps only the share `kept` of its age. The model
#    must then carry that age from one spell to the next, as its *memory*. Write the
#    model with `initial_memory` and `update_memory`; the second returns the age just
#    after a repair.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# `exprel(x)` is $(e^x - 1)/x$, and stays accurate when the growth is 0. The closed form
# gives the same estimates.

# %%
from scipy.special import exprel


class FastWear(HotWear):
    def cumulative_hazard(self, theta, state, wait):
        return self.intensity(theta, state, 0.0) * wait * exprel(theta[1] * wait)


pp.testing.check_model(FastWear(), theta, pumps)
print("closed form", pp.MaximumLikelihood().fit(FastWear(), data).theta)
print("numerical  ", fit.theta)

# %% [markdown]
# ### Solution 2
#
# The memory is the pump's virtual age at the start of the spell. The fit recovers the
# simulation's rate of 1 and share of 0.6, to within about two standard errors.


# %%
class Repaired(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("kept", lower=0, upper=1))

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        return theta[1] * (state.memory + wait)

    def intensity(self, theta, state, wait):
        return theta[0] * (state.memory + wait) ** 2


repairs = pp.simulate(Repaired(), [1.0, 0.6], [pp.System()] * 20, failures=10, rng=0)
pp.MaximumLikelihood().fit(Repaired(), repairs)
