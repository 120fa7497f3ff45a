# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 7. Does damage accumulate?
#
# In `BasquinW` a wire has no memory: only its present stress counts. Two larger models
# add *damage*, the integral of the stress over time. `MultiplicativeDamage` multiplies
# the rate by a power of the damage, and `AdditiveDamage` adds a multiple of the damage
# to the stress. Each has a third parameter, `theta3`, and becomes `BasquinW` when that
# is 0. The idea here: **test the smaller model against the larger, then ask whether the
# difference matters for a prediction.**

# %%
import matplotlib.pyplot as plt

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print("The real beams are not at hand, so this runs on simulated ones.")
    print(reason)
    beams = pp.datasets.simulated_beams()

models = {
    "no damage": pp.BasquinW(),
    "multiplicative": pp.MultiplicativeDamage(),
    "additive": pp.AdditiveDamage(),
}
fits = {
    name: pp.MaximumLikelihood().fit(model, beams) for name, model in models.items()
}
for name, fit in fits.items():
    print(f"{name:14} theta {fit.theta.round(3)}, AIC {fit.aic:.1f}")

# %% [markdown]
# ## The test
#
# The likelihood-ratio test compares the model without damage with each larger one.
# Damage cannot heal, so `theta3 = 0` lies on the boundary of the parameter space. If
# there is no damage, half of all estimates are exactly 0. `boundary=True` allows for
# that, and halves the p-value. The two damage models are not nested in each other, so
# compare those by AIC, where smaller is better.

# %%
for name in ("multiplicative", "additive"):
    test = pp.likelihood_ratio_test(fits["no damage"], fits[name], boundary=True)
    print(f"no damage against {name}: p = {test.pvalue:.2g}")

# %% [markdown]
# Both tests reject the model without damage, and the multiplicative model has the
# smallest AIC. A 95% confidence region for its parameters tells the same story, as it
# stays above `theta3 = 0`. It also shows that more damage goes with a steeper effect of
# stress.

# %%
best = fits["multiplicative"]
regions = {
    "likelihood ratio": pp.LikelihoodRatioRegion().build(best),
    "Wald": pp.WaldRegion().build(best),
}
pp.plot.regions(best, regions, ("theta2", "theta3"))
# Figure: The likelihood-ratio and Wald regions for theta2 and theta3. They are nearly
# the same ellipse, which slopes upwards and lies wholly above theta3 = 0.
plt.show()

# %% [markdown]
# ## The restarted beam
#
# One more beam ran at load 50 for 108 million cycles and lost one wire, at 28.6
# million. It was then restarted at load 120. A `Change` at or after the end of a
# system's record is a plan, and predictions follow it. Without damage, the beam is as
# good as a new one of 34 wires. The damage models take its past into account.
#
# We use a `UnionInterval`, which is conservative. It takes the plug-in interval of
# every parameter vector in a confidence region, and reports the union of them all. With
# `split="sum"`, the region and those intervals each get half of the 10% chance of a
# miss.

# %%
restart = 108_273_608
beam = pp.System(
    [28_616_915],
    end=restart,
    load=50,
    components=35,
    changes=[pp.Change(restart, load=120)],
)

union = pp.UnionInterval(pp.LikelihoodRatioRegion(), split="sum")
forecasts = {
    name: union.predict(fit, beam, range(2, 19, 2)) for name, fit in fits.items()
}
if beams.description:
    print("The beams are simulated, so there are no real breaks to show.")
else:
    later = pp.datasets.beams("sb06a")[0]  # its clock starts at the restart
    beam = beam.replace(
        times=[*beam.times, *(restart + later.times)], end=restart + later.end
    )
ax = pp.plot.prediction(forecasts, beam)
ax.set(xlim=(restart, None), xlabel="time in cycles (markers are medians)")
# Figure: Intervals for every second break of the restarted beam, up to the 18th, under
# three models. Those without damage lie latest. The real breaks, if they are shown, lie
# at or before the early ends of the intervals.
plt.show()

# %% [markdown]
# The damage models expect the breaks much sooner. With the real beams the figure also
# has the real breaks. The 18th came 2.3 million cycles after the restart: near the
# lower limits of the two damage models. The lower limit without damage is more than
# twice as long after the restart.

# %% [markdown]
# ## Exercises
#
# 1. Give a 95% interval for `theta3` alone, in the multiplicative model. Why is it
#    narrower than the projection of the confidence region onto that axis?
# 2. Fit the multiplicative model with `time_scale=1e6`. What changes, and what does
#    not?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The region must cover all three parameters at once, so its projection covers any one
# of them with a probability above 95%.

# %%
print("profile interval", pp.profile_intervals(best)["theta3"])
print("projection      ", regions["likelihood ratio"].bounds()[2])

# %% [markdown]
# ### Solution 2
#
# Another time scale is only a reparametrisation. The estimate of `theta1` changes, and
# the likelihood and all predictions stay the same.

# %%
other = pp.MaximumLikelihood().fit(pp.MultiplicativeDamage(time_scale=1e6), beams)
print("refitted ", other.theta)
print("converted", best.model.convert_theta(best.theta, 1e6))
print("log-likelihoods", other.log_likelihood, best.log_likelihood)
