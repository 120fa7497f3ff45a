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
# Ten beams were tested at high loads, because a test at a bridge's real load takes years. When will the fifth wire
# of a beam at a low load break? The idea here: **a prediction is a fit, a check and an interval, in that order.**

# %%
import matplotlib.pyplot as plt

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print(f"The real beams are not at hand, so this runs on simulated ones. {reason}")
    beams = pp.datasets.simulated_beams()
pp.plot.counting_paths(beams).set_xlabel("time in cycles")
plt.show()
beams

# %% [markdown]
# ## Fit
#
# The simplest model, W, follows Basquin's law: the rate of failure is a power of the stress on each wire. The power
# `theta2` is near 3, so twice the stress means about eight times the rate.

# %%
fit = pp.MaximumLikelihood().fit(pp.BasquinW(), beams)
fit

# %% [markdown]
# On log axes the model is a straight line through the waits. The band should hold nine of ten.

# %%
pp.plot.waits(fit).set(xlabel="stress: the load in MPa over the wires left", ylabel="wait in cycles")
plt.show()

# %% [markdown]
# ## Check
#
# Under the true model each spell's cumulative hazard is a standard exponential number. The Q-Q plot sorts those
# residuals against that law. Its band comes from data simulated from the fit and fitted again, and is simultaneous:
# if the model is right, *all* points lie inside with chance 90%.

# %%
band = pp.qq_band(fit, level=0.9, rng=0)
pp.plot.qq_band(band)
plt.show()
print(f"{band.outside.sum()} residuals lie outside; p = {band.pvalue:.2g}")

# %% [markdown]
# On the real beams the smallest residuals fall far below the band: wires break in bursts, which W does not know.
# The simulated beams have no bursts. They come from model M, so W is slightly wrong for them too, and a few residuals
# may lie just outside. A failed check means that intervals may miss their level. Tutorial 12 shows a remedy, and
# tutorial 13 measures the misses on these beams.
#
# ## Predict
#
# A `System` without failures is a new beam. The plug-in interval treats the estimate as the truth. The posterior
# predictive interval also allows for the error in the estimate, so it is a little wider.

# %%
new = pp.System(load=50, components=35)
forecasts = {
    "plug-in": pp.PlugInInterval().predict(fit, new, range(1, 6)),
    "posterior predictive": pp.PosteriorPredictiveInterval().predict(fit, new, range(1, 6)),
}
pp.plot.prediction(forecasts).set_xlabel("time in cycles (markers are medians)")
plt.show()
forecasts["posterior predictive"]

# %% [markdown]
# ## Exercises
#
# 1. The beam has now run for 60 million cycles, with breaks at 20 and 45 million. Predict its fifth break again.
# 2. What is the chance that a new beam has lost five wires by 50 million cycles? Up to when is it safe, with 99%?
#
# ## Solutions
#
# The running beam's interval starts after its 60 million cycles. It is shorter than a new beam's, since only three
# waits are left. A new beam has lost five wires by 50 million cycles with a chance between a fifth and a third. With
# 99% it keeps the fifth wire for a little under 20 million cycles. A one-sided interval has `inf` as its upper limit.

# %%
running = pp.System([20e6, 45e6], end=60e6, load=50, components=35)
print(pp.PosteriorPredictiveInterval().predict(fit, running, 5))

print(f"chance of five breaks: {pp.PredictiveDistribution(fit, new, averaged=True).cdf(5, 50e6):.2f}")
print(pp.PosteriorPredictiveInterval().predict(fit, new, 5, level=0.99, side="lower"))
