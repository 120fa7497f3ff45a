# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 9. Write your own model
#
# The idea here: **one formula is a whole model.** Pumps wear out, faster when they run hot. We write that
# intensity, and the library supplies the integral, the inverse, the start values and all the inference. The pumps are
# simulated, with ages in years and temperatures in degrees Celsius.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp


class HotWear(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("growth"), pp.Parameter("heat"))

    def intensity(self, theta, state, wait):
        rate, growth, heat = theta
        age = state.start + wait
        return rate * np.exp(growth * age + heat * state.covariates["temperature"])


# %% [markdown]
# `state` describes the start of the spell, and `wait` is the time since then. Every argument is an array, because
# the library evaluates many spells and many parameter vectors in one call. So write NumPy: `np.where` for `if`,
# `np.exp` for `math.exp`, and no `sum` or `mean` over the arguments.
#
# ## Check it
#
# `check_model` simulates from the model and tries it in many ways. It is silent if all is well. The second model has
# a slip that would raise no error by itself, and give wrong numbers.

# %%
theta = [0.05, 0.1, 0.03]
pumps = [pp.System(covariates={"temperature": degrees}, unit="years") for degrees in np.linspace(20, 80, 12)]
pp.testing.check_model(HotWear(), theta, pumps)


class Centred(HotWear):
    def intensity(self, theta, state, wait):
        rate, growth, heat = theta
        temperature = state.covariates["temperature"]
        return rate * np.exp(growth * (state.start + wait) + heat * (temperature - temperature.mean()))


try:
    pp.testing.check_model(Centred(), theta, pumps)
except pp.ModelError as error:
    print(error)

# %% [markdown]
# ## Use it
#
# The estimates lie within about two standard errors of the true `theta`. The test then rejects pumps that do not wear.

# %%
data = pp.simulate(HotWear(), theta, pumps, horizon=15, rng=0)
fit = pp.MaximumLikelihood().fit(HotWear(), data)
fit

# %%
print(pp.likelihood_ratio_test({"growth": 0}, fit))
pump = data[6]
forecast = pp.PosteriorPredictiveInterval().predict(fit, pump, pump.n_failures + np.arange(1, 4))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
pp.plot.intensity(fit, pump, ax=left)
pp.plot.prediction(forecast, pump, ax=right)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Add the cumulative hazard in closed form, which makes the model faster. Check it, and fit again.
# 2. A repair makes a pump younger: it keeps only the share `kept` of its age. That needs a memory. Write the model with
#    `initial_memory` and `update_memory`; the second returns the age just after a repair.
#
# ## Solutions
#
# `exprel(x)` is $(e^x - 1)/x$, and stays right at a growth of 0. The closed form gives the same estimates. The second
# fit finds the simulation's rate of 1 and share of 0.6, to within about two standard errors.

# %%
from scipy.special import exprel


class FastWear(HotWear):
    def cumulative_hazard(self, theta, state, wait):
        return self.intensity(theta, state, 0.0) * wait * exprel(theta[1] * wait)


pp.testing.check_model(FastWear(), theta, pumps)
print(pp.MaximumLikelihood().fit(FastWear(), data).theta, "as before:", fit.theta)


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
