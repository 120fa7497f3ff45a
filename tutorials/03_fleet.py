# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3. A repairable fleet
#
# Thirty trucks have been in service for two to four years. Are they getting worse, and how many repairs will next year
# bring? The idea here: **look, test, choose a model, and only then predict.** The trucks are simulated, from a model
# that we will find again below.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

true_model, true_theta = pp.Frailty(pp.PowerLaw()), [380, 1.8, 0.5]
trucks = [pp.System(name=f"truck {i}", unit="days") for i in range(1, 31)]
ages = np.linspace(730, 1460, 30).round()
data = pp.simulate(true_model, true_theta, trucks, horizon=ages, rng=0)
pp.plot.events(data)
plt.show()

# %% [markdown]
# ## Is it getting worse?
#
# Each line ends at a truck's present age. Its last wait is *censored*: we know only that it is longer than what we saw.
# The *mean cumulative function* $M(t)$ is the mean number of failures of a truck by age $t$. Nelson's estimate needs no
# model. With $t_i$ the ages at all failures, and $Y(t)$ the number of trucks watched at age $t$, it is
#
# $$\hat M(t) = \sum_{t_i \le t} \frac{1}{Y(t_i)}.$$
#
# A constant rate would make it a straight line. The *trend test* asks whether each truck's waits come in a random
# order. Without a trend its statistic is about standard normal.

# %%
pp.plot.mean_cumulative(data)
plt.show()
pp.trend_test(data)

# %% [markdown]
# The curve bends upwards, and the statistic is far above 0: failures come faster with age.
#
# ## Which model?
#
# Some trucks fail far more often than others of their age. A *frailty* model gives each truck a hidden factor $Z$,
# drawn once from a gamma law of mean 1 and variance $v$. Given $Z$, the truck is a Poisson process of intensity
# $Z\,\lambda_0(t)$, with $\lambda_0$ a power law and $\Lambda_0$ its integral. After $n$ failures by age $t$, Bayes's
# rule turns the mean of $Z$ into the fraction below (Lawless, 1987). So the intensity, given the truck's record, is
#
# $$\lambda(t) = \frac{1 + v\,n}{1 + v\,\Lambda_0(t)}\;\lambda_0(t).$$
#
# We rank it against a power law for all, and a renewal process. *AIC* is $-2\ell + 2p$, for the largest log-likelihood
# $\ell$ and $p$ parameters, and smaller is better. The table also has the p-value of tutorial 2's Q-Q test.

# %%
models = {"power law": pp.PowerLaw(), "frailty": pp.Frailty(pp.PowerLaw()), "renewal": pp.Renewal("weibull_min")}
ranking = pp.rank_models(models, data, rng=0)
ranking

# %% [markdown]
# Frailty wins by far. A model far behind can still pass the Q-Q test, which sees neither whose residuals are large nor
# when. Compare the winner's estimates with the truth: a scale of 380 days, a shape of 1.8 and a variance of 0.5.

# %%
fit = ranking["frailty"].fit
fit

# %% [markdown]
# ## Next year
#
# `predict_counts` simulates many futures of the fleet, each at one plausible set of parameters. Every truck goes on
# from its own record. As the trucks are simulated, we can also let the year happen. It falls within the 90% interval
# about nine times in ten.

# %%
counts = pp.predict_counts(fit, data, 365)
later = pp.simulate(true_model, true_theta, data, horizon=ages + 365, rng=1)
print(f"expected {counts.mean:.0f} repairs, 90% interval {counts.lower:.0f} to {counts.upper:.0f}")
print("the simulated year brings", later.n_failures - data.n_failures)
pp.plot.count_fan(counts)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Compute next year's mean for the trucks with the fewest and the most failures, from the formula for $\lambda(t)$.
# 2. The plain power law takes all trucks to be alike. How well does each model predict the single trucks?
#
# ## Solutions
#
# The mean is the fraction times the growth of $\Lambda_0$ over the year. The package's is close to it, and also allows
# for the error in the estimates. A truck with a bad record is expected to stay bad.

# %%
scale, shape, variance = fit.theta
by_record = sorted(data, key=lambda truck: truck.n_failures)
for truck in (by_record[0], by_record[-1]):
    now, then = (np.array([truck.end, truck.end + 365]) / scale) ** shape
    mean = (1 + variance * truck.n_failures) / (1 + variance * now) * (then - now)
    print(f"{truck.n_failures} so far: by hand {mean:.1f}, by the package {counts.by_system[truck.name].mean:.1f}")

# %% [markdown]
# The frailty model's means lie closer to the simulated year, and its intervals usually hold more of the trucks.

# %%
happened = np.array([after.n_failures - before.n_failures for before, after in zip(data, later, strict=True)])
for name in ("power law", "frailty"):
    each = pp.predict_counts(ranking[name].fit, data, 365).by_system
    inside = np.sum((each.lower <= happened) & (happened <= each.upper))
    print(f"{name}: off by {np.abs(each.mean - happened).mean():.1f} repairs on average; {inside} of 30 inside")

# %% [markdown]
# For a fleet of your own, `pp.report(data, "page.html", horizon=365)` takes these steps and writes them to one page.
