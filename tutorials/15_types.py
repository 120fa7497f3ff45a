# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 15. Failure modes, mutual excitation and death
#
# A pump fails by its seal or its bearing. The idea here: **each type of failure has an
# intensity of its own. Their sum says when the next failure comes, and their shares say
# of which type it is.** This tutorial needs only the first six. All data here are
# simulated.
#
# ## Failure modes
#
# A seal that fails is replaced, so the seals form a renewal process. A bearing is only
# patched, so it keeps its age, and its failures follow a power law. `Competing` joins
# the two models, and each sees only the failures of its own type.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

ml = pp.MaximumLikelihood()
model = pp.Competing({"seal": pp.Renewal("weibull_min"), "bearing": pp.PowerLaw()})
pumps = pp.simulate(
    model, [2.5, 2.0, 5.0, 2.0], [pp.System(unit="years")] * 15, horizon=10, rng=1
)
fit = ml.fit(model, pumps)
pp.plot.intensity(fit, pumps[0])
# Figure: One pump's intensities over ten years. The bearing's rises in a straight line.
# The seal's is a sawtooth that returns to 0 at each failure of the seal. A thin line
# shows their sum.
plt.show()
fit

# %% [markdown]
# In the log-likelihood of tutorial 1, a failure of type $k$ now contributes the log of
# that type's intensity, and the integral is that of all types together:
#
# $$\ell = \sum_k \left(\sum_{i \text{ of type } k} \log\lambda_k(t_i)
# - \int_0^T \lambda_k(t)\,dt\right).$$
#
# Here the types share no parameter, so each bracket can be maximised alone. `of_type`
# keeps the failures of one type, and gives the same estimates.

# %%
ml.fit(pp.PowerLaw(), pumps.of_type("bearing"))

# %% [markdown]
# The joint model answers what separate fits cannot. Which part of this pump will fail
# next, and by when? How many repairs will the fleet need in two years, of each kind and
# in all?

# %%
pp.plot.type_chances(pp.type_chances(fit, pumps[0], np.linspace(0, 2, 11)))
# Figure: The probability that the pump's next failure is of each type and has come by a
# given time. After two years it is about 0.55 for the bearing and 0.43 for the seal,
# and that of no failure has fallen to near 0.
plt.show()

# %%
counts = pp.predict_counts(fit, pumps, horizon=2)
pp.plot.type_counts(counts)
# Figure: 90% intervals for the fleet's failures in two years: 17 to 42 bearings, 12 to
# 21 seals, and 32 to 59 in all.
plt.show()
counts.by_type

# %% [markdown]
# ## Mutual excitation
#
# In `MutualHawkes` an event raises the intensity of every type for a while. The ratio
# `south.from_north` is the mean number of events in the south that one in the north
# sets off directly. We make it 0.6, and the reverse 0.

# %%
mutual = pp.MutualHawkes(["north", "south"])
quakes = pp.simulate(
    mutual,
    [0.4, 0.1, 0.2, 0.0, 0.6, 0.2, 1.5],
    pp.System(unit="days"),
    horizon=600,
    rng=1,
)
together = ml.fit(mutual, quakes)
together

# %% [markdown]
# The fit recovers the direction of the excitation. The time rescaling of tutorial 2
# holds for each type: its cumulative hazard, from one of its events to the next, is
# Exp(1) under the true model. So a Q-Q plot by type shows *where* a model fails. The
# upper plot is for the true model. The lower one is for a model without excitation, and
# the data have far more short [waits](../docs/glossary.md) than it expects, in both
# regions.

# %%
poisson = pp.Competing({"north": pp.Renewal("expon"), "south": pp.Renewal("expon")})
steady = ml.fit(poisson, quakes)
_, axes = plt.subplots(2, figsize=(6.8, 8), layout="constrained")
for each, ax in zip([together, steady], axes, strict=True):
    pp.plot.type_residuals(each, ax=ax)
# Figure: Q-Q plots of the residuals in the north and the south. Above, with mutual
# excitation, they follow the diagonal. Below, without excitation, the smaller residuals
# of both regions fall under the band.
plt.show()

# %% [markdown]
# ## Death
#
# A patient is admitted to hospital again and again, until death. A `terminal` type ends
# the system's record. With $S(t)$ the probability of being alive, the mean number of
# stays by time $t$ is
#
# $$\mu(t) = \int_0^t S(u)\,\lambda_\text{stay}(u)\,du.$$
#
# Treating death as censoring drops $S$ from this formula, and so estimates the mean for
# patients who never die. Take one stay a year and a mean life of four years. Then
# $\mu(t) = 4\,(1 - e^{-t/4})$, which is 2.85 at five years, and not 5.

# %%
course = pp.Competing(
    {"stay": pp.Renewal("expon"), "death": pp.Renewal("expon")}, terminal="death"
)
patients = pp.simulate(
    course, [1, 4], [pp.System(unit="years")] * 200, horizon=5, rng=2
)
right = pp.mean_cumulative(patients, type="stay", terminal="death")
wrong = pp.mean_cumulative(patients, type="stay", terminal=())
print(f"stays by five years: {right.mean[-1]:.2f}")
print(f"with death as censoring: {wrong.mean[-1]:.2f}")

cared_for = ml.fit(course, patients)
pp.plot.mean_cumulative(patients, cared_for, type=patients.types)
# Figure: The mean numbers of stays and of deaths per patient over five years. Both
# curves flatten, stays at about 2.7 and deaths at about 0.75, and the fitted curves lie
# on the nonparametric ones.
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Add the lower limits of the two types' counts for the pumps, and the upper ones.
#    Why is the total's interval shorter than that?
# 2. What is the probability that a new patient dies without any stay? Work it out, and
#    compare with `type_chances` and with the nonparametric estimate,
#    `cumulative_incidence`.
# 3. With real data: `pp.datasets.fetch("hfaction")` downloads the hospital stays and
#    deaths of 426 heart patients. How much does it matter here whether death is treated
#    as censoring?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# A sum of limits supposes that both types have a bad year at once. Here they are
# independent, so their variances add, and not their widths. `draws` has each type's
# count in the same simulated futures, so any sum of them, such as a cost, gets a proper
# interval.

# %%
seals, bearings = counts.by_type["seal"], counts.by_type["bearing"]
lower, upper = seals.lower + bearings.lower, seals.upper + bearings.upper
costs = 200 * seals.draws + 900 * bearings.draws
print(f"sum of the limits: {lower} to {upper}")
print(f"the total's own:   {counts.lower} to {counts.upper}")
print("cost in euros:    ", np.quantile(costs, [0.05, 0.95]))

# %% [markdown]
# ### Solution 2
#
# With constant intensities, the probability that the first event is of a given type is
# that type's share of the total intensity. So the answer is $0.25 / 1.25 = 0.2$. The
# cumulative incidence of death as the first event levels off near there, far below the
# probability of dying at all.

# %%
pp.plot.cumulative_incidence(patients, fit=cared_for)
# Figure: The cumulative incidence of each type as a patient's first event. It levels
# off near 0.8 for a stay and near 0.2 for death, in the data and in the fit.
plt.show()
pp.type_chances(cared_for, pp.System(unit="years"))

# %% [markdown]
# ### Solution 3
#
# Treating death as censoring overstates the mean number of stays by the end of the
# study, by about a fifth. This code needs a download, so copy it into a cell to run it.
#
# ```python
# heart = pp.datasets.fetch("hfaction")
# right = pp.mean_cumulative(heart, type="hospital", terminal="death")
# wrong = pp.mean_cumulative(heart, type="hospital", terminal=())
# print(f"{right.mean[-1]:.2f} stays, or {wrong.mean[-1]:.2f} with death as censoring")
# ```
