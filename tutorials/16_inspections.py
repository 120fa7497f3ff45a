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
# On a bridge nobody hears a wire break. An inspector finds three more than last time. The idea here: **the likelihood
# is the chance of the counts, over all the times at which the wires may have broken.** This tutorial needs the first
# seven. All data here are simulated.
#
# Eight cables of 60 wires each carry different loads, and gather damage by model M. We simulate 30 years, and keep only
# what an inspection every six years would have found.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

ml, damage, truth = pp.MaximumLikelihood(), pp.MultiplicativeDamage(time_scale=1), [4.6, 3, 1]
new = [pp.System(load=load, components=60, unit="years") for load in np.linspace(48, 76, 8)]
heard = pp.simulate(damage, truth, new, horizon=30, rng=1)


def inspected(cable, every):
    visits = np.arange(every, 31, every)
    counts, _ = np.histogram(cable.times, [0, *visits])
    return pp.System.from_counts(visits, counts, load=cable.load, components=60, unit="years")


bridge = pp.Dataset([inspected(cable, every=6) for cable in heard], description="simulated")
pp.plot.events(bridge)
plt.show()

# %% [markdown]
# ## The tempting mistake
#
# Why not date each break at the inspection that found it? Then a cable seems to stand quiet for six years and to lose
# several wires in one instant, as if each break had set off the next. The fit answers with a far too steep effect of
# stress, `theta2`, which is truly 3.

# %%
dated = ml.fit(damage, [cable.replace(intervals=()) for cable in bridge])
print(f"theta2 = {dated.params['theta2']:.1f}, with a standard error of {dated.standard_errors[1]:.1f}")

# %% [markdown]
# ## The chance of the counts
#
# Under model W the rate depends only on how many wires have gone. That is a birth process, and the chance of going
# from $n$ breaks to $n + k$ between two inspections has a closed form. The likelihood is the product of those chances.
#
# Under M it matters *when* each wire broke, since the others have gathered damage faster ever since. With $L$ the
# likelihood of exact times, the hidden times must be integrated out:
#
# $$P(\text{counts}) = \int_{\text{times that give these counts}} L(t_1, \dots, t_n)\,dt_1 \cdots dt_n.$$
#
# The call is the same for both. The fit tries the model, and takes the route that it needs.

# %%
fits = {"W": ml.fit(pp.BasquinW(time_scale=1), bridge), "M": ml.fit(damage, bridge)}
for name, fit in fits.items():
    print(f"{name}: log-likelihood {fit.log_likelihood:.2f}, Monte Carlo error {fit.monte_carlo_error:.1g}")
print(f"W against M: p = {pp.likelihood_ratio_test(fits['W'], fits['M'], boundary=True).pvalue:.1g}")
fits["M"]

# %% [markdown]
# Now all three estimates are within a standard error of the truth. The integral is a mean over simulated paths, so it
# has a Monte Carlo error. Judge that against the differences of log-likelihoods that you care about: a test at 5% turns
# on one or two units, and this error is far smaller.
#
# The intensity of a cable depends on its hidden times too, so it is known only within a band.

# %%
pp.plot.intensity(fits["M"], bridge[6])
plt.show()

# %% [markdown]
# ## Checking
#
# Residuals need times, so `qq_band` draws them from their distribution given the counts. Under the true model such
# *randomised* residuals are Exp(1), as real ones are. But the drawn times come from the model under test, so they
# flatter it. Here the band passes W, which the likelihood-ratio test rejected. Compare models as well, and set the
# counts beside those that a fit expects.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
pp.plot.qq_band(pp.qq_band(fits["W"], replicates=19, rng=0), ax=left)  # few replicates, for speed
pp.plot.mean_cumulative(bridge, fits["M"], ax=right)
plt.show()

# %% [markdown]
# ## When will the fifth go, and how many by the next inspection?
#
# The second cable has lost three wires. A prediction starts at its last inspection, and averages over the times at
# which they may have broken. For the whole bridge, the dated breaks would have us expect far more than the counts do.
#
# For speed, both answers take the estimate for the truth. In earnest use `PosteriorPredictiveInterval` and
# `predict_counts`, which allow for its error, and here take a quarter of a minute.

# %%
pp.plot.prediction(pp.PlugInInterval().predict(fits["M"], bridge[1], [4, 5]), bridge[1])
plt.show()


def lost_by(year, fit, cables):
    futures = pp.simulate(fit.model, fit.theta, list(cables) * 200, horizon=year, rng=0)
    totals = np.reshape([cable.n_failures for cable in futures], (200, -1)).sum(axis=1)
    return np.quantile(totals, [0.05, 0.5, 0.95]).round()


so_far = sum(cable.n_failures for cable in bridge)
for name, fit in {"the counts": fits["M"], "the dated breaks": dated}.items():
    print(f"further breaks by year 36, from {name} (5%, median, 95%):", lost_by(36, fit, fit.data) - so_far)

# %% [markdown]
# ## Exercises
#
# 1. What would closer inspections buy? Fit M to inspections every two years, and to the exact times in `heard`.
#    Compare the standard errors.
# 2. Suppose that the last inspection had been missed. With the same fit, how many wires will the seventh cable have
#    lost by year 33? Use `as_of`, and compare with the answer from the whole record.
#
# ## Solutions
#
# For the estimates they buy little. Most of the information is in how many wires each load has cost, and in roughly
# when. Even a microphone on every cable would shrink these errors by less than a sixth.

# %%
closer = ml.fit(damage, [inspected(cable, every=2) for cable in heard])
for name, fit in {"every 6 years": fits["M"], "every 2 years": closer, "exact times": ml.fit(damage, heard)}.items():
    print(f"{name:14} standard errors {fit.standard_errors.round(2)}")

# %% [markdown]
# What an inspection buys is knowledge of the present. Without the last one, nobody would know that this cable has had
# a run of bad luck. Between two inspections `as_of` ends a record at the earlier one.

# %%
for cable in bridge[6].as_of(29), bridge[6]:
    print(f"last seen in year {cable.end:g} (5%, median, 95%):", lost_by(33, fits["M"], [cable]))
