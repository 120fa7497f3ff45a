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
# A pump fails by its seal or its bearing. The idea here: **each type of failure has an intensity of its own. Their sum
# says when the next failure comes, and their shares say of which type it is.** This tutorial needs only the first six.
# All data here are simulated.
#
# ## Failure modes
#
# A seal that fails is replaced, so the seals form a renewal process. A bearing is only patched, and ages on by a power
# law. `Competing` joins the two models, and each sees only the failures of its own type.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

ml = pp.MaximumLikelihood()
model = pp.Competing({"seal": pp.Renewal("weibull_min"), "bearing": pp.PowerLaw()})
pumps = pp.simulate(model, [2.5, 2.0, 5.0, 2.0], [pp.System(unit="years")] * 15, horizon=10, rng=1)
fit = ml.fit(model, pumps)
pp.plot.intensity(fit, pumps[0])
plt.show()
fit

# %% [markdown]
# A failure of type $k$ adds the log of that type's intensity to the likelihood of tutorial 1, and time subtracts the
# integral of them all:
#
# $$\ell = \sum_k \left(\sum_{\text{failures of type } k} \log\lambda_k(t_i) - \int_0^T \lambda_k(t)\,dt\right).$$
#
# Here the types share no parameter, so each bracket can be maximised alone. `of_type` keeps the failures of one type,
# and gives the same estimates.

# %%
ml.fit(pp.PowerLaw(), pumps.of_type("bearing"))

# %% [markdown]
# The joint model answers what separate fits cannot. Which part of this pump will fail next, and by when? How many
# repairs will the fleet need in two years, of each kind and in all?

# %%
pp.plot.type_chances(pp.type_chances(fit, pumps[0], np.linspace(0, 2, 11)))
counts = pp.predict_counts(fit, pumps, horizon=2)
pp.plot.type_counts(counts)
plt.show()
counts.by_type

# %% [markdown]
# ## Mutual excitation
#
# In `MutualHawkes` an event raises the intensity of every type for a while. The ratio `south.from_north` is the mean
# number of events in the south that one in the north sets off directly. We make it 0.6, and the reverse 0.

# %%
mutual = pp.MutualHawkes(["north", "south"])
quakes = pp.simulate(mutual, [0.4, 0.1, 0.2, 0.0, 0.6, 0.2, 1.5], pp.System(unit="days"), horizon=600, rng=1)
together = ml.fit(mutual, quakes)
together

# %% [markdown]
# The fit finds the direction. The rescaling of tutorial 2 holds for each type: its own hazard, from one of its events
# to the next, is Exp(1) under the true model. So a Q-Q plot by type shows *where* a model fails. On the right, a model
# without any excitation meets far too many short waits, in both regions.

# %%
steady = ml.fit(pp.Competing({"north": pp.Renewal("expon"), "south": pp.Renewal("expon")}), quakes)
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
for each, ax in zip([together, steady], axes, strict=True):
    pp.plot.type_residuals(each, ax=ax)
plt.show()

# %% [markdown]
# ## Death
#
# A patient is admitted to hospital again and again, until death. A `terminal` type ends the system. With $S(t)$ the
# chance of being alive, the mean number of stays by time $t$ is
#
# $$\mu(t) = \int_0^t S(u)\,\lambda_\text{stay}(u)\,du.$$
#
# To treat death as censoring is to drop $S$, and so to count the stays of patients who never die. Take one stay a
# year and a mean life of four years. Then $\mu(t) = 4\,(1 - e^{-t/4})$, which is 2.85 at five years, and not 5.

# %%
course = pp.Competing({"stay": pp.Renewal("expon"), "death": pp.Renewal("expon")}, terminal="death")
patients = pp.simulate(course, [1, 4], [pp.System(unit="years")] * 200, horizon=5, rng=2)
right = pp.mean_cumulative(patients, type="stay", terminal="death")
wrong = pp.mean_cumulative(patients, type="stay", terminal=())
print(f"stays by five years: {right.mean[-1]:.2f}, or {wrong.mean[-1]:.2f} with death as censoring")

cared_for = ml.fit(course, patients)
pp.plot.mean_cumulative(patients, cared_for, type=patients.types)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Add the lower limits of the two types' counts for the pumps, and the upper ones. Why is the total's interval
#    shorter than that?
# 2. What is the chance that a new patient dies without any stay? Work it out, and compare with `type_chances` and with
#    the estimate that needs no model, `cumulative_incidence`.
#
# ## Solutions
#
# A sum of limits supposes that both types have a bad year at once. Here they are independent, so their variances add,
# and not their widths. `draws` has each type's count in the same simulated futures, so any sum of them, such as a
# cost, gets a proper interval.

# %%
seals, bearings = counts.by_type["seal"], counts.by_type["bearing"]
print(f"sum of the limits: {seals.lower + bearings.lower} to {seals.upper + bearings.upper}")
print(f"the total's own:   {counts.lower} to {counts.upper}")
print("cost in euros:    ", np.quantile(200 * seals.draws + 900 * bearings.draws, [0.05, 0.95]))

# %% [markdown]
# With constant intensities the first event has the chances of their shares at any time, so the answer is
# $0.25 / 1.25 = 0.2$. The curve of death levels off near there, far below the chance of dying at all.

# %%
pp.plot.cumulative_incidence(patients, fit=cared_for)
plt.show()
pp.type_chances(cared_for, pp.System(unit="years"))
