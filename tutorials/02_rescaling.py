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
# The idea here: **on the clock of its own compensator, a point process is a Poisson process of rate 1.** Read forwards,
# that checks a model. Read backwards, it simulates one.
#
# From here on the intensity $\lambda(t)$ may depend on all that happened before $t$, such as the time of the last
# repair. The log-likelihood of tutorial 1 keeps its form (Andersen, Borgan, Gill and Keiding, 1993). The integral
#
# $$\Lambda(t) = \int_0^t \lambda(u)\,du$$
#
# is called the *compensator*: with $N(t)$ the number of failures by time $t$, the difference $N(t) - \Lambda(t)$ has
# mean 0 at every $t$.
#
# A *spell* runs from one failure, at $t_{i-1}$, to the next, at $t_i$, with $t_0 = 0$. Its *cumulative hazard* is
#
# $$H_i = \Lambda(t_i) - \Lambda(t_{i-1}).$$
#
# Whatever came before, the spell lasts until it has gathered a hazard $h$ with chance $e^{-h}$. So the $H_i$ are
# independent and standard exponential, or Exp(1). This is the *time-rescaling theorem*. It needs failures that come one
# at a time, and a compensator that grows without limit.
#
# ## Backwards: simulate
#
# Draw Exp(1) numbers, add them up, and solve $\Lambda(t_i) = H_1 + \dots + H_i$ for $t_i$. For the power law
# $\Lambda(t) = (t/\eta)^\beta$, with scale $\eta$ and shape $\beta$, that takes one line. We simulate 200 failures of a
# machine that wears out fast.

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
ax.set(xlabel="time in days", ylabel=r"compensator $\Lambda(t)$, in failures", title="The first 15 simulated failures")
ax.margins(0)
plt.show()

# %% [markdown]
# The points on the vertical axis come at rate 1. Where the curve is steep, the same gap makes a shorter wait.
#
# ## Forwards: check
#
# The $H_i$ under a fitted model are its *residuals*. Under the true parameters they are exactly our draws. Now fit the
# power law, and a constant rate, which is wrong. Both sets of residuals have mean 1, since the fit sees to that. So the
# mean checks nothing.

# %%
truth = pp.Fit(model=pp.PowerLaw(), data=data, theta=[scale, shape])
print("the true residuals are the draws:", np.allclose(pp.hazard_residuals(truth).hazard, draws))

steady = pp.MaximumLikelihood(fixed={"shape": 1})
fits = {"power law": pp.MaximumLikelihood().fit(pp.PowerLaw(), data), "constant rate": steady.fit(pp.PowerLaw(), data)}
for name, fit in fits.items():
    print(f"{name}: mean residual {pp.hazard_residuals(fit).hazard.mean():.3f}")

# %% [markdown]
# Two figures do check. The first follows $N(t) - \Lambda(t)$ over time, which should wander near 0. The second, a *Q-Q
# plot*, sorts the residuals and sets them against the quantiles of Exp(1). Its band comes from data simulated from the
# fit and fitted again. If the model is right, all points lie inside with chance 90%.

# %%
_, axes = plt.subplots(2, 2, figsize=(10, 7.5), layout="constrained")
for (left, right), (name, fit) in zip(axes, fits.items(), strict=True):
    band = pp.qq_band(fit, replicates=499, rng=0)
    pp.plot.residuals(fit, ax=left).set_title(f"{name}, simulated machine", loc="left")
    pp.plot.qq_band(band, ax=right).set_title(f"Q-Q plot, p = {band.pvalue:.3f}", loc="left")
plt.show()

# %% [markdown]
# A constant rate expects far too many failures early and too few late, and both figures leave their bands by far. The
# power law stays in or near them. The left band holds for each time on its own, so a true model may leave it briefly.
#
# ## Exercises
#
# 1. Shuffle the machine's waits, and fit a constant rate again. What can the Q-Q plot not see?
# 2. Let each repair make the machine as good as new, so that a wait $w$ has the hazard $(w/\eta)^\beta$. This is a
#    *renewal process*, and not a Poisson process. Simulate it from the same draws, and get the draws back.
#
# ## Solutions
#
# The sorted residuals are the same, so the Q-Q plot is too: it is blind to their order. Their correlation with the
# failure's number is clearly negative before the shuffle, and much weaker after it. So always draw both figures.

# %%
waits = np.random.default_rng(1).permutation(np.diff(times, prepend=0))
before = pp.hazard_residuals(fits["constant rate"]).hazard
after = pp.hazard_residuals(steady.fit(pp.PowerLaw(), [pp.System(waits.cumsum())])).hazard
print("the same when sorted:", np.allclose(np.sort(before), np.sort(after)))
print("correlation before and after:", np.corrcoef([np.arange(200), before, after])[0, 1:].round(2))

# %% [markdown]
# Invert first and add up afterwards, since the clock restarts at each failure. The residuals are again the draws.

# %%
renewed = pp.Dataset([pp.System(np.cumsum(scale * draws ** (1 / shape)))], description="simulated renewals")
renewal = pp.Fit(model=pp.Renewal("weibull_min"), data=renewed, theta=[shape, scale])
print("the residuals are the draws:", np.allclose(pp.hazard_residuals(renewal).hazard, draws))
