# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 5. Load sharing
#
# A concrete beam holds 35 wires. When one breaks, the others share its load, and the
# next break comes sooner. The idea here: **each failure changes the state, and the
# state sets the intensity of the next.**
#
# The *stress* is the load divided by the number of wires left, and the *damage* is the
# integral of the stress over time. Within one [spell](../docs/glossary.md), from one
# break to the next, the intensity is a function of the [wait](../docs/glossary.md) so
# far. In the model `MultiplicativeDamage` (Müller and Meyer, 2022) it is
#
# $$\lambda = e^{-\theta_1}\,\text{stress}^{\theta_2}\,
# (\text{damage}/\tau)^{\theta_3} / \tau.$$
#
# Here $\theta_1$ sets the rate, $\theta_2$ and $\theta_3$ are the powers of stress and
# damage, and $\tau$ is a fixed time scale. We count time in millions of load cycles.
# All beams in this tutorial are simulated.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

model = pp.MultiplicativeDamage(time_scale=16)
theta = np.array([1.7, 3.5, 0.4])
# A state is what the model knows at the start of a spell.
new = pp.State(load=200, components=35)
print(f"Each wire carries {new.stress:.2f}.")

# %% [markdown]
# ## From intensity to a wait
#
# As in tutorial 2, the cumulative hazard $H$ is the intensity's integral over the
# spell, and at the moment of failure it is a standard exponential number. To simulate,
# draw that number, and find the wait at which $H$ reaches it.

# %%
waits = np.linspace(0, 2.5, 200)
draw = 1.3
wait = model.inverse_cumulative_hazard(theta, new, draw)

rates = model.intensity(theta, new, waits)
_, (top, bottom) = plt.subplots(2, figsize=(6.8, 6), sharex=True, layout="constrained")
top.plot(waits, rates)
top.fill_between(waits, rates, where=waits <= wait, alpha=0.3)
top.set(ylabel="breaks per million cycles", title=f"The shaded area is {draw}")
bottom.plot(waits, model.cumulative_hazard(theta, new, waits))
bottom.plot([0, wait, wait], [draw, draw, 0], "k:")
bottom.set(xlabel="wait in million cycles", ylabel="cumulative hazard")
bottom.set_title(f"so the wait is {wait:.2f}")
# Figure: Above, the intensity rises from 0 with the wait, and the area under it is
# shaded up to a wait of 0.64. Below, the cumulative hazard reaches the draw of 1.3 at
# that same wait.
plt.show()

# %% [markdown]
# ## A whole system
#
# After the failure there is one wire fewer and some damage more, and the next spell
# begins. `simulate` repeats the step, up to a number of failures or a horizon in time.
# A beam that reaches the horizon is *censored*: we know only that its next failure
# comes later.

# %%
systems = [
    pp.System(load=load, components=35, name=f"load {load}")
    for load in (200, 150, 100, 80)
]
data = pp.simulate(model, theta, systems, failures=25, horizon=20, rng=1)
pp.plot.counting_paths(data).set_xlabel("time in million cycles")
# Figure: The count of breaks against time for four beams. At the loads 200 and 150 it
# shoots up to 25 within 5 million cycles. At the loads 100 and 80 it reaches only 7 by
# the horizon of 20 million.
plt.show()
data

# %% [markdown]
# The paths bend upwards, since each break hastens the next. The intensity along one
# path shows both causes: it jumps at a break, as load is shared, and rises slowly
# between breaks, as damage accumulates.

# %%
truth = pp.Fit(model=model, data=data, theta=theta)
pp.plot.intensity(truth, data["load 200"].until(10)).set(
    xlabel="time in million cycles", ylabel="breaks per million cycles"
)
# Figure: The intensity of the beam at load 200 over its first ten breaks. It climbs
# from 0 to 14 breaks per million cycles, smoothly between breaks and with a jump at
# each.
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. By what factor does doubling the load shorten the median first wait? Guess from the
#    formula, then compute it.
# 2. Simulate 200 beams, and check that the cumulative hazards of their spells have mean
#    1 and median ln 2.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The first spell has
# $H \propto \text{load}^{\theta_2 + \theta_3}\,\text{wait}^{1 + \theta_3}$, and the
# median wait is where $H = \ln 2$. So the factor is $2^{3.9/1.4}$, or about 7.

# %%
both = pp.State(load=np.array([100, 200]), components=35)
medians = model.inverse_cumulative_hazard(theta, both, np.log(2))
print(f"computed {medians[0] / medians[1]:.3f}, by the formula {2 ** (3.9 / 1.4):.3f}")

# %% [markdown]
# ### Solution 2
#
# The mean and the median match those of Exp(1), up to a simulation error of about 0.02.

# %%
many = pp.simulate(model, theta, systems * 50, failures=20, rng=2)
hazards = pp.hazard_residuals(pp.Fit(model=model, data=many, theta=theta)).hazard
print(f"mean {hazards.mean():.3f}, median {np.median(hazards):.3f}")
print(f"ln 2 is {np.log(2):.3f}")
