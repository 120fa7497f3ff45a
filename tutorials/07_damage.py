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
# In model W a wire has no memory: only its present stress counts. Models M and A add *damage*, the stress summed
# over time, through a third parameter, and both become W when it is 0. The idea here: **test the smaller model
# inside the larger, then ask whether the difference matters for a prediction.**

# %%
import matplotlib.pyplot as plt

import pointproc as pp

try:
    beams = pp.datasets.beams()
except pp.PointprocError as reason:
    print(f"The real beams are not at hand, so this runs on simulated ones. {reason}")
    beams = pp.datasets.simulated_beams()

models = {"W": pp.BasquinW(), "M": pp.MultiplicativeDamage(), "A": pp.AdditiveDamage()}
fits = {name: pp.MaximumLikelihood().fit(model, beams) for name, model in models.items()}
for name, fit in fits.items():
    print(f"{name}: theta {fit.theta.round(3)}, AIC {fit.aic:.1f}")

# %% [markdown]
# ## The test
#
# The likelihood-ratio test compares W with each larger model. Damage cannot heal, so `theta3 = 0` lies on a bound,
# and without damage half of all estimates land exactly there. `boundary=True` allows for that, and halves the p-value.
# M and A are not nested in each other; compare those by AIC, where smaller is better.

# %%
for name in "MA":
    test = pp.likelihood_ratio_test(fits["W"], fits[name], boundary=True)
    print(f"W against {name}: p = {test.pvalue:.2g}")

# %% [markdown]
# Both tests reject W, and M has the smallest AIC. A 95% confidence region tells the same story, as it stays above
# `theta3 = 0`. It also shows that more damage goes with a steeper effect of stress.

# %%
regions = {"likelihood ratio": pp.LikelihoodRatioRegion().build(fits["M"]), "Wald": pp.WaldRegion().build(fits["M"])}
pp.plot.regions(fits["M"], regions, ("theta2", "theta3"))
plt.show()

# %% [markdown]
# ## The restarted beam
#
# One more beam ran at load 50 for 108 million cycles and lost one wire, at 28.6 million. It was then restarted at
# load 120. A change at a system's end is its plan, which predictions follow. To W the beam is as good as a new one of
# 34 wires. M and A know what it has been through. Each interval spans the plug-in limits of all parameters in a region.

# %%
restart = 108_273_608
beam = pp.System([28_616_915], end=restart, load=50, components=35, changes=[pp.Change(restart, load=120)])

union = pp.UnionInterval(pp.LikelihoodRatioRegion(), split="sum")
forecasts = {name: union.predict(fit, beam, range(2, 19, 2)) for name, fit in fits.items()}
if beams.description:
    print("The beams are simulated, so there are no real breaks to set beside the intervals.")
else:
    later = pp.datasets.beams("sb06a")[0]  # its clock starts at the restart
    beam = beam.replace(times=[*beam.times, *(restart + later.times)], end=restart + later.end)
pp.plot.prediction(forecasts, beam).set(xlim=(restart, None), xlabel="time in cycles (markers are medians)")
plt.show()

# %% [markdown]
# The damage models expect the breaks much sooner. With the real beams the figure also has the real breaks. The 18th
# came 2.3 million cycles after the restart: near the lower limits of M and A, and in less than half the time to W's.
#
# ## Exercises
#
# 1. Give a 95% interval for `theta3` in M alone. Why is it narrower than the region's shadow?
# 2. Fit M with `time_scale=1e6`. What changes, and what does not?
#
# ## Solutions
#
# The region must hold all three parameters at once, so its shadow on one of them holds more than 95%. The time scale
# only renames the parameters: the likelihood and all predictions stay the same.

# %%
print("profile interval", pp.profile_intervals(fits["M"])["theta3"], "shadow", regions["likelihood ratio"].bounds()[2])

other = pp.MaximumLikelihood().fit(pp.MultiplicativeDamage(time_scale=1e6), beams)
print("refitted", other.theta, "converted", fits["M"].model.convert_theta(fits["M"].theta, 1e6))
print("log-likelihoods", other.log_likelihood, fits["M"].log_likelihood)
