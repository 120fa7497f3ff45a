# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 6. Fit the beams, check the model, predict a new beam
#
# Ten beams were tested at high loads, because a test at a bridge's real load takes
# years. When will the fifth wire of a beam at a low load break? The idea here: **fit a
# model, check it, and only then compute a prediction interval.**

# %%
import matplotlib.pyplot as plt

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print("The real beams are not at hand, so this runs on simulated ones.")
    print(reason)
    beams = pp.datasets.simulated_beams()
pp.plot.counting_paths(beams).set_xlabel("time in cycles")
# Figure: The count of broken wires against time for ten beams. Most paths steepen as
# they go. The fastest beams lose their wires within a few million cycles, and the
# slowest takes over 80 million.
plt.show()
beams

# %% [markdown]
# ## Fit
#
# The simplest model, `BasquinW`, follows Basquin's law: the rate of failure is a power
# of the stress on each wire. The power `theta2` is near 3, so twice the stress means
# about eight times the rate.

# %%
fit = pp.MaximumLikelihood().fit(pp.BasquinW(), beams)
fit

# %% [markdown]
# On logarithmic axes, the model's [wait](../docs/glossary.md) is a straight line in the
# stress. Nine in ten of the observed waits should lie within the band.

# %%
pp.plot.waits(fit).set(
    xlabel="stress: the load in MPa over the wires left", ylabel="wait in cycles"
)
# Figure: The waits against the stress, on logarithmic axes. They scatter about a
# falling straight line, mostly within its 90% band. The shortest waits lie well below
# the band.
plt.show()

# %% [markdown]
# ## Check
#
# Under the true model each [spell](../docs/glossary.md)'s cumulative hazard is a
# standard exponential number. The Q-Q plot plots the sorted residuals against the
# quantiles of that distribution. Its band comes from data simulated from the fit and
# fitted again, and is simultaneous: if the model is right, *all* points lie inside with
# probability 90%.

# %%
band = pp.qq_band(fit, level=0.9, rng=0)
pp.plot.qq_band(band)
# Figure: A Q-Q plot of the residuals on logarithmic axes, with its band. Most follow
# the diagonal. For the real beams the smallest fall far below the band, and for the
# simulated ones they stay inside it.
plt.show()
print(f"{band.outside.sum()} residuals lie outside; p = {band.pvalue:.2g}")

# %% [markdown]
# On the real beams the smallest residuals fall far below the band: wires break in
# bursts, which `BasquinW` does not allow for. The simulated beams have no bursts. They
# come from `MultiplicativeDamage`, so `BasquinW` is slightly wrong for them too, and a
# few residuals may lie just outside. A failed check means that intervals may not have
# their nominal coverage. Tutorial 12 shows a remedy, and tutorial 13 measures the
# misses on these beams.
#
# ## Predict
#
# A `System` without failures is a new beam. The plug-in interval treats the estimate as
# the truth. The posterior predictive interval also allows for the error in the
# estimate, so it is a little wider.

# %%
new = pp.System(load=50, components=35)
forecasts = {
    "plug-in": pp.PlugInInterval().predict(fit, new, range(1, 6)),
    "posterior predictive": pp.PosteriorPredictiveInterval().predict(
        fit, new, range(1, 6)
    ),
}
pp.plot.prediction(forecasts).set_xlabel("time in cycles (markers are medians)")
# Figure: 90% intervals for the first five breaks of a new beam, by two methods. They
# move later and widen with each break, and the fifth spans about 30 to 140 million
# cycles. The posterior predictive intervals are a little longer than the plug-in ones.
plt.show()
forecasts["posterior predictive"]

# %% [markdown]
# ## Exercises
#
# 1. The beam has now run for 60 million cycles, with breaks at 20 and 45 million.
#    Predict its fifth break again.
# 2. What is the probability that a new beam has lost five wires by 50 million cycles?
#    Give a 99% lower limit for the time of its fifth break.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The running beam's interval starts after its 60 million cycles. It is shorter than a
# new beam's, since only three waits are left.

# %%
running = pp.System([20e6, 45e6], end=60e6, load=50, components=35)
pp.PosteriorPredictiveInterval().predict(fit, running, 5)

# %% [markdown]
# ### Solution 2
#
# The probability is between a fifth and a third. The lower limit is a little under 20
# million cycles. A one-sided interval has `inf` as its upper limit.

# %%
distribution = pp.PredictiveDistribution(fit, new, averaged=True)
print(f"probability of five breaks: {distribution.cdf(5, 50e6):.2f}")
pp.PosteriorPredictiveInterval().predict(fit, new, 5, level=0.99, side="lower")
