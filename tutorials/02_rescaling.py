# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2. The compensator and time rescaling
#
# The idea here: **if time is measured by the integral of its intensity, a point process
# becomes a Poisson process of rate 1.** Going from failure times to that time scale
# checks a model. Going the other way simulates one.
#
# From here on the intensity $\lambda(t)$ may depend on all that happened before $t$,
# such as the time of the last repair. The log-likelihood of tutorial 1 keeps its form
# (Andersen, Borgan, Gill and Keiding, 1993). The integral
#
# $$\Lambda(t) = \int_0^t \lambda(u)\,du$$
#
# is called the *compensator*: with $N(t)$ the number of failures by time $t$, the
# difference $N(t) - \Lambda(t)$ has mean 0 at every $t$.
#
# A *[spell](../docs/glossary.md)* runs from one failure, at $t_{i-1}$, to the next, at
# $t_i$, with $t_0 = 0$. Its length is the [wait](../docs/glossary.md) for failure $i$,
# and its *cumulative hazard* is
#
# $$H_i = \Lambda(t_i) - \Lambda(t_{i-1}).$$
#
# Whatever came before, the probability that a spell's cumulative hazard exceeds $h$ is
# $e^{-h}$. So the $H_i$ are independent and standard exponential, or Exp(1). This is
# the *time-rescaling theorem*. It needs failures that come one at a time, and a
# compensator that grows without limit.
#
# ## Simulating a process
#
# Draw Exp(1) numbers, add them up, and solve $\Lambda(t_i) = H_1 + \dots + H_i$ for
# $t_i$. For the power law $\Lambda(t) = (t/\eta)^\beta$, with scale $\eta$ and shape
# $\beta$, that takes one line. We simulate 200 failures of a machine that wears out
# fast.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

scale, shape = 150, 3
draws = np.random.default_rng(0).exponential(size=200)
rescaled = draws.cumsum()
times = scale * rescaled ** (1 / shape)
data = pp.Dataset([pp.System(times, unit="days")], description="simulated machine")

_, ax = plt.subplots(figsize=(6.8, 4), layout="constrained")
days = np.linspace(0, times[14], 200)
ax.plot(days, (days / scale) ** shape)
for time, height in zip(times[:15], rescaled[:15], strict=True):
    ax.plot([0, time, time], [height, height, 0], "k:", lw=0.8)
ax.set(
    xlabel="time in days",
    ylabel=r"compensator $\Lambda(t)$, in failures",
    title="The first 15 simulated failures",
)
ax.margins(0)
# Figure: The compensator, a curve that rises ever more steeply over 400 days. Dotted
# lines carry 15 random points from the vertical axis to the curve and down to the time
# axis, where they are sparse early and dense later.
plt.show()

# %% [markdown]
# The points on the vertical axis are a Poisson process of rate 1. Where the curve is
# steep, the same gap makes a shorter wait.
#
# ## Checking a model
#
# The $H_i$ under a fitted model are its *residuals*. Under the true parameters they are
# exactly our draws. Now fit the power law, and a constant rate, which is wrong. Both
# sets of residuals have mean 1, because maximum likelihood chooses the scale that makes
# it so. The mean therefore says nothing about whether a model is right.

# %%
truth = pp.Fit(model=pp.PowerLaw(), data=data, theta=[scale, shape])
residuals = pp.hazard_residuals(truth).hazard
print("the true residuals are the draws:", np.allclose(residuals, draws))

steady = pp.MaximumLikelihood(fixed={"shape": 1})
fits = {
    "power law": pp.MaximumLikelihood().fit(pp.PowerLaw(), data),
    "constant rate": steady.fit(pp.PowerLaw(), data),
}
for name, fit in fits.items():
    print(f"{name}: mean residual {pp.hazard_residuals(fit).hazard.mean():.3f}")

# %% [markdown]
# Two plots do show the goodness of fit. The first follows $N(t) - \Lambda(t)$ over
# time, which should wander near 0. The second, a *Q-Q plot*, plots the sorted residuals
# against the quantiles of Exp(1). Its band is a parametric bootstrap: data are
# simulated from the fit, and fitted again. If the model is right, all points lie inside
# the band with probability 90%.


# %%
def check(name):
    band = pp.qq_band(fits[name], replicates=499, rng=0)
    _, (top, bottom) = plt.subplots(2, figsize=(6.8, 7.5), layout="constrained")
    pp.plot.residuals(fits[name], ax=top)
    pp.plot.qq_band(band, ax=bottom)
    top.set_title(f"The {name}, fitted to the simulated machine", loc="left")
    bottom.set_title(f"Q-Q plot, p = {band.pvalue:.3f}", loc="left")
    plt.show()


# Figure: Two checks of the power law. Above, observed less expected failures wander
# about 0, almost always within their band. Below, the Q-Q plot follows the diagonal
# within its band.
check("power law")

# %% [markdown]
# The power law stays in or near both bands. The upper band is pointwise: it holds for
# each time on its own, so a true model may leave it briefly.

# %%
# Figure: The same checks of the constant rate. Above, observed less expected failures
# fall to nearly -80 in mid-life, far below their band. Below, the Q-Q plot sags under
# its band in the middle, and its largest residuals lie above it.
check("constant rate")

# %% [markdown]
# A constant rate expects far too many failures early and too few late, and both plots
# go far outside their bands.

# %% [markdown]
# ## Exercises
#
# 1. Shuffle the machine's waits, and fit a constant rate again. What can the Q-Q plot
#    not see?
# 2. Let each repair make the machine as good as new, so that a wait $w$ has the
#    cumulative hazard $(w/\eta)^\beta$. This is a *renewal process*, and not a Poisson
#    process. Simulate it from the same draws, and recover the draws as residuals.
# 3. With real data: `pp.datasets.fetch("halfbeak")` downloads the maintenance record of
#    a submarine's diesel engine. Fit a power law. Does the engine wear out, and does
#    the model describe how?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The sorted residuals are the same, so the Q-Q plot is too: it is blind to their order.
# Their correlation with the failure's number is clearly negative before the shuffle,
# and much weaker after it. So always draw both plots.

# %%
waits = np.random.default_rng(1).permutation(np.diff(times, prepend=0))
before = pp.hazard_residuals(fits["constant rate"]).hazard
after = pp.hazard_residuals(
    steady.fit(pp.PowerLaw(), [pp.System(waits.cumsum())])
).hazard
print("the same when sorted:", np.allclose(np.sort(before), np.sort(after)))
correlations = np.corrcoef([np.arange(200), before, after])[0, 1:]
print("correlation before and after:", correlations.round(2))

# %% [markdown]
# ### Solution 2
#
# The age returns to 0 at each failure, so turn each draw into a wait first, and add the
# waits up afterwards. The residuals are again the draws.

# %%
renewed = pp.Dataset(
    [pp.System(np.cumsum(scale * draws ** (1 / shape)))],
    description="simulated renewals",
)
renewal = pp.Fit(model=pp.Renewal("weibull_min"), data=renewed, theta=[shape, scale])
residuals = pp.hazard_residuals(renewal).hazard
print("the residuals are the draws:", np.allclose(residuals, draws))

# %% [markdown]
# ### Solution 3
#
# The interval for the shape lies well above 1, so the engine wears out. Yet the Q-Q
# test rejects the power law. The counting path shows why: the rate is low and steady
# for most of the record, and then rises abruptly, which no power of age can follow.
# This code needs a download, so copy it into a cell to run it.
#
# ```python
# engine = pp.datasets.fetch("halfbeak")
# fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), engine)
# print(pp.profile_intervals(fit))
# band = pp.qq_band(fit, rng=0)
# print("Q-Q test: p =", band.pvalue)
# pp.plot.counting_paths(engine)
# pp.plot.residuals(fit)
# ```
