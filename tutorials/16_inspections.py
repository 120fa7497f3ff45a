# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 16. An inspected bridge
#
# On a bridge nobody hears a wire break. An inspector finds three more than last time,
# so the failure times are *interval-censored*, and the data are *panel counts*. The
# idea here: **the likelihood is the probability of the counts, integrated over all the
# times at which the wires may have broken.** This tutorial needs the first seven. All
# data here are simulated.
#
# Eight cables of 60 wires each carry different loads, and accumulate damage as in
# `MultiplicativeDamage`. We simulate 30 years, and keep only what an inspection every
# six years would have found.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

ml = pp.MaximumLikelihood()
damage, truth = pp.MultiplicativeDamage(time_scale=1), [4.6, 3, 1]
new = [
    pp.System(load=load, components=60, unit="years") for load in np.linspace(48, 76, 8)
]
heard = pp.simulate(damage, truth, new, horizon=30, rng=1)


def inspected(cable, every):
    visits = np.arange(every, 31, every)
    counts, _ = np.histogram(cable.times, [0, *visits])
    return pp.System.from_counts(
        visits, counts, load=cable.load, components=60, unit="years"
    )


bridge = pp.Dataset(
    [inspected(cable, every=6) for cable in heard], description="simulated"
)
pp.plot.events(bridge)
# Figure: A time line of 30 years for each of eight cables, with the number of breaks
# found at each inspection. Most counts are 5 or fewer, and they grow with time. The
# seventh cable has 17 in its last six years.
plt.show()

# %% [markdown]
# ## The tempting mistake
#
# Why not date each break at the inspection that found it? Then a cable seems to stand
# quiet for six years and to lose several wires in one instant, as if each break had set
# off the next. The fit then greatly overestimates the power of stress, `theta2`, whose
# true value is 3.

# %%
dated = ml.fit(damage, [cable.replace(intervals=()) for cable in bridge])
print(f"theta2 {dated.theta[1]:.1f}, standard error {dated.standard_errors[1]:.1f}")

# %% [markdown]
# ## The probability of the counts
#
# Under `BasquinW` the rate depends only on how many wires have broken. That is a pure
# birth process, and the probability of going from $n$ breaks to $n + k$ between two
# inspections has a closed form. The likelihood is the product of those probabilities.
#
# Under `MultiplicativeDamage` it matters *when* each wire broke, since the others have
# accumulated damage faster ever since. With $L$ the likelihood of exact times, and $A$
# the set of times that give the counts, the unobserved times must be integrated out:
#
# $$P(\text{counts}) = \int_A L(t_1, \dots, t_n)\,dt_1 \cdots dt_n.$$
#
# The call is the same for both. The package finds out by itself whether a model has the
# closed form.

# %%
basquin, fit = ml.fit(pp.BasquinW(time_scale=1), bridge), ml.fit(damage, bridge)
for name, each in {"no damage": basquin, "damage": fit}.items():
    print(f"{name}: log-likelihood {each.log_likelihood:.2f}", end=", ")
    print(f"Monte Carlo error {each.monte_carlo_error:.1g}")
test = pp.likelihood_ratio_test(basquin, fit, boundary=True)
print(f"likelihood-ratio test: p = {test.pvalue:.1g}")
fit

# %% [markdown]
# Now all three estimates are within a standard error of the truth. The integral is a
# mean over simulated paths, so it has a Monte Carlo error. Judge that against the
# differences of log-likelihoods that you care about: a test at 5% is decided by a
# difference of one or two, and this error is far smaller.
#
# The intensity of a cable depends on its unobserved failure times too, so it is known
# only within a band.

# %%
pp.plot.intensity(fit, bridge[6])
# Figure: The seventh cable's intensity, with a band for its unobserved failure times.
# It rises slowly to 1 break a year by year 24, and then steeply to nearly 5. The band
# is widest between the last two inspections.
plt.show()

# %% [markdown]
# ## Checking
#
# Residuals need times, so `qq_band` draws them from their distribution given the
# counts. Under the true model such *randomised* residuals are Exp(1), as real ones are.
# But the drawn times come from the model under test, so the check has little power.
# Here the band passes `BasquinW`, which the likelihood-ratio test rejected. So compare
# models as well, and plot the counts beside those that a fit expects.

# %%
_, (top, bottom) = plt.subplots(2, figsize=(6.8, 8), layout="constrained")
band = pp.qq_band(basquin, replicates=19, rng=0)  # few replicates, for speed
pp.plot.qq_band(band, ax=top)
pp.plot.mean_cumulative(bridge, fit, ax=bottom)
# Figure: Above, the Q-Q plot of the model without damage stays within its band. Below,
# the damage model's mean number of breaks curves upwards, close to the observed means
# at all five inspections.
plt.show()

# %% [markdown]
# ## Predicting the next breaks
#
# The second cable has lost three wires. A prediction starts at its last inspection, and
# averages over the times at which they may have broken. For the whole bridge, we
# predict the number of breaks by the next inspection. The mistaken fit, to the breaks
# dated at the inspections, expects far more of them.
#
# For speed, both answers treat the estimates as the true parameters. In real work use
# `PosteriorPredictiveInterval` and `predict_counts`, which allow for their error, and
# here take a quarter of a minute.

# %%
pp.plot.prediction(pp.PlugInInterval().predict(fit, bridge[1], [4, 5]), bridge[1])
# Figure: The second cable's three past breaks, each known only to a period of six
# years, and 90% intervals for the next two. The fourth is expected in about years 30 to
# 44, and the fifth in years 32 to 50.
plt.show()


def lost_by(year, fit, cables):
    futures = pp.simulate(fit.model, fit.theta, list(cables) * 200, horizon=year, rng=0)
    totals = np.reshape([cable.n_failures for cable in futures], (200, -1)).sum(axis=1)
    return np.quantile(totals, [0.05, 0.5, 0.95]).round()


so_far = sum(cable.n_failures for cable in bridge)
print("further breaks by year 36 (5%, median, 95%)")
for name, each in {"the counts": fit, "the dated breaks": dated}.items():
    print(f"from {name}:", lost_by(36, each, each.data) - so_far)

# %% [markdown]
# ## Exercises
#
# 1. What would closer inspections gain? Fit the damage model to inspections every two
#    years, and to the exact times in `heard`. Compare the standard errors.
# 2. Suppose that the last inspection had been missed. With the same fit, how many wires
#    will the seventh cable have lost by year 33? Use `as_of`, and compare with the
#    answer from the whole record.
# 3. With real data: `pp.datasets.fetch("skin-tumours")` downloads the new skin cancers
#    of 290 patients, counted at visits. Does the treatment, the covariate `dfmo`, lower
#    the rate? Fit a proportional-intensity model with and without a frailty.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# They improve the estimates only a little. Most of the information is in how many wires
# each load has cost, and in roughly when. Even a microphone on every cable would shrink
# these errors by less than a sixth.

# %%
closer = ml.fit(damage, [inspected(cable, every=2) for cable in heard])
exact = ml.fit(damage, heard)
fits = {"every 6 years": fit, "every 2 years": closer, "exact times": exact}
for name, each in fits.items():
    print(f"{name:14} standard errors {each.standard_errors.round(2)}")

# %% [markdown]
# ### Solution 2
#
# An inspection matters most for what it says about a cable's present state. Without the
# last one, nobody would know that this cable has had a run of bad luck, and is about to
# lose all its 60 wires. Between two inspections `as_of` ends a record at the earlier
# one.

# %%
print("breaks by year 33 (5%, median, 95%)")
for cable in bridge[6].as_of(29), bridge[6]:
    print(f"last seen in year {cable.end:g}:", lost_by(33, fit, [cable]))

# %% [markdown]
# ### Solution 3
#
# Without a frailty, the effect of `dfmo` is more than two standard errors below 0. But
# the patients are heterogeneous, as the note under that fit warns, and the frailty
# model has by far the smaller AIC. In it the effect is well within one standard error
# of 0, so these data do not show that the treatment works. This code needs a download,
# so copy it into a cell to run it.
#
# ```python
# patients = pp.datasets.fetch("skin-tumours")
# regression = pp.Proportional(pp.PowerLaw(), ["dfmo", "prior"])
# plain = pp.MaximumLikelihood().fit(regression, patients)
# frail = pp.MaximumLikelihood().fit(pp.Frailty(regression), patients)
# print(plain, frail, sep="\n\n")
# ```
