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
# Thirty trucks have been in service for two to four years. Are they getting worse, and
# how many repairs will next year bring? The idea here: **plot the data, test for a
# trend, choose a model, and only then predict.** The trucks are simulated, from a model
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
# Figure: A time line for each of 30 trucks, from 730 to 1,460 days long, with a tick at
# each failure. Some trucks have no failure, and others about a dozen.
plt.show()

# %% [markdown]
# ## Is it getting worse?
#
# Each line ends at a truck's present age. Its last [wait](../docs/glossary.md) is
# *censored*: we know only that it is longer than what we saw. The *mean cumulative
# function* $M(t)$ is the mean number of failures of a truck by age $t$. Nelson's
# estimate needs no model. With $t_i$ the ages at all failures, and $Y(t)$ the number of
# trucks under observation at age $t$, it is
#
# $$\hat M(t) = \sum_{t_i \le t} \frac{1}{Y(t_i)}.$$
#
# A constant rate would make it a straight line. The *trend test* asks whether each
# truck's waits come in a random order. Without a trend, its statistic has approximately
# a standard normal distribution.

# %%
pp.plot.mean_cumulative(data)
# Figure: The mean number of failures per truck against age, with a 95% band. The curve
# bends upwards, and reaches about 9 at 1,460 days.
plt.show()
pp.trend_test(data)

# %% [markdown]
# The curve bends upwards, and the statistic is far above 0: failures come faster with
# age.
#
# ## Which model?
#
# Some trucks fail far more often than others of their age. A *frailty* model gives each
# truck a random effect, an unobserved factor $Z$, drawn once from a gamma distribution
# of mean 1 and variance $v$. Given $Z$, the truck is a Poisson process of intensity
# $Z\,\lambda_0(t)$, with $\lambda_0$ a power law and $\Lambda_0$ its integral. After
# $n$ failures by age $t$, the posterior mean of $Z$ is the fraction in the formula
# below (Lawless, 1987). So the intensity, given the truck's record, is
#
# $$\lambda(t) = \frac{1 + v\,n}{1 + v\,\Lambda_0(t)}\;\lambda_0(t).$$
#
# We rank it against two other models: one power law for all trucks, and a renewal
# process, in which each repair makes a truck as good as new. *AIC* is $-2\ell + 2p$,
# for the largest log-likelihood $\ell$ and $p$ parameters, and smaller is better. In
# the table, `behind` is the difference in AIC from the best model, `weight` is the
# Akaike weight, and `pvalue` belongs to the Q-Q test of tutorial 2.

# %%
models = {
    "power law": pp.PowerLaw(),
    "frailty": pp.Frailty(pp.PowerLaw()),
    "renewal": pp.Renewal("weibull_min"),
}
ranking = pp.rank_models(models, data, rng=0)
ranking

# %% [markdown]
# Frailty wins by far. A much worse model can still pass the Q-Q test, because that test
# pools the residuals, and ignores which truck they belong to and when they occurred.
# Compare the winner's estimates with the truth: a scale of 380 days, a shape of 1.8 and
# a variance of 0.5.

# %%
fit = ranking["frailty"].fit
fit

# %% [markdown]
# ## Next year
#
# `predict_counts` simulates many futures of the fleet, each with its own draw of the
# parameters, so that the interval allows for the error in the estimates. Every truck
# continues from its own record. As we know the true model, we can also simulate the
# year that really follows. Its count falls within the 90% interval about nine times in
# ten.

# %%
counts = pp.predict_counts(fit, data, 365)
later = pp.simulate(true_model, true_theta, data, horizon=ages + 365, rng=1)
print(f"expected {counts.mean:.0f} repairs")
print(f"90% interval {counts.lower:.0f} to {counts.upper:.0f}")
print("the simulated year brings", later.n_failures - data.n_failures)
pp.plot.count_fan(counts)
# Figure: A fan of the fleet's further failures over the next 365 days. The median rises
# almost in a straight line to about 90, and the 90% band widens to about 65 to 115.
plt.show()

# %% [markdown]
# For a fleet of your own, `pp.report(data, "page.html", horizon=365)` takes these steps
# and writes the results to one page.

# %% [markdown]
# ## Exercises
#
# 1. Compute next year's mean for the trucks with the fewest and the most failures, from
#    the formula for $\lambda(t)$.
# 2. The plain power law assumes that the trucks are homogeneous. How well does each
#    model predict the counts of the single trucks?
# 3. With real data: `pp.datasets.fetch("earth-movers")` downloads the maintenance
#    actions on 23 earth-moving machines. Rank the same three models. Are these machines
#    heterogeneous? Would you trust the best model?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The expected count is the posterior mean of $Z$ times the growth of $\Lambda_0$ over
# the year. The package's value is close to it, and also allows for the error in the
# estimates. A truck with a bad record is expected to stay bad.

# %%
scale, shape, variance = fit.theta
by_record = sorted(data, key=lambda truck: truck.n_failures)
for truck in (by_record[0], by_record[-1]):
    now, then = (np.array([truck.end, truck.end + 365]) / scale) ** shape
    mean = (1 + variance * truck.n_failures) / (1 + variance * now) * (then - now)
    package = counts.by_system[truck.name].mean
    print(f"{truck.n_failures} so far: by hand {mean:.1f}, package {package:.1f}")

# %% [markdown]
# ### Solution 2
#
# The frailty model's means lie closer to the counts of the simulated year, and its
# intervals usually cover more of them.

# %%
happened = np.array(
    [
        after.n_failures - before.n_failures
        for before, after in zip(data, later, strict=True)
    ]
)
for name in ("power law", "frailty"):
    each = pp.predict_counts(ranking[name].fit, data, 365).by_system
    inside = np.sum((each.lower <= happened) & (happened <= each.upper))
    error = np.abs(each.mean - happened).mean()
    print(f"{name}: off by {error:.1f} repairs on average; {inside} of 30 inside")

# %% [markdown]
# ### Solution 3
#
# Frailty adds nothing to the power law, so there is no sign that the machines are
# heterogeneous. The renewal process wins by far, because many actions come at regular
# steps, which no Poisson process does. But the Q-Q test rejects all three models: the
# best of a list need not be good. Tutorial 12 shows how to predict with such a model.
# This code needs a download, so copy it into a cell to run it.
#
# ```python
# machines = pp.datasets.fetch("earth-movers")
# pp.plot.events(machines)
# models = {
#     "power law": pp.PowerLaw(),
#     "frailty": pp.Frailty(pp.PowerLaw()),
#     "renewal": pp.Renewal("weibull_min"),
# }
# ranking = pp.rank_models(models, machines, rng=0)
# print(ranking)
# ```
