# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Load steps and maintenance
#
# Real systems change their load, and are serviced. The idea here: **what was done to a
# system belongs to its data, and what will be done is its plan.** Both are lists of
# `Change`, and the model stays as it is. All data here are simulated.
#
# ## A step in load
#
# Twelve presses run at load 1 for 200 days, and then at load 2 for 100 more. They are
# repaired after each failure, so the stress is the load $x$ itself. `BasquinW` with a
# time scale of one day has the intensity $e^{-\theta_1} x^{\theta_2}$. We take
# $\theta_1 = 4$ and the power $\theta_2 = 3$, so the step multiplies the rate by 8.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

press = pp.System(load=1, changes=[pp.Change(200, load=2)], unit="days")
presses = pp.simulate(
    pp.BasquinW(time_scale=1), [4, 3], [press] * 12, horizon=300, rng=0
)
stepped = pp.MaximumLikelihood().fit(pp.BasquinW(time_scale=1), presses)
stepped

# %% [markdown]
# The step cuts a [spell](../docs/glossary.md) into *pieces*, and the compensator adds
# up over them. Say that $n_j$ failures came in a total time $T_j$ at the load $x_j$,
# where the intensity is $\lambda_j$. The log-likelihood of tutorial 1 becomes
#
# $$\ell = \sum_j \left(n_j \log\lambda_j - \lambda_j T_j\right).$$
#
# With two loads and two parameters, each rate can take any value, so
# $\hat\lambda_j = n_j / T_j$. Solving for the parameters gives the same estimates as
# the fit.

# %%
times = np.concatenate([each.times for each in presses])
low, high = np.sum(times <= 200) / (12 * 200), np.sum(times > 200) / (12 * 100)
print(f"by hand: theta1 {-np.log(low):.4f}, theta2 {np.log2(high / low):.4f}")

# %% [markdown]
# ## Maintenance
#
# `ImperfectRepair` takes the power law's intensity at a *virtual age*, which grows with
# time like the real one (Kijima, 1989). With `"all"`, a repair removes the share
# `repair` of that age, and a service the share `maintenance`. A share of 0 leaves the
# system as bad as old, and 1 makes it as good as new.
#
# Twenty compressors are observed for two years, and serviced every 120, 180 or 240
# days. The true scale is 120 days and the shape 2.5. A repair removes 10% of the age,
# and a service 70%.


# %%
def services(start, stop, every):
    return [pp.Change(day, maintenance=True) for day in range(start, stop, every)]


model = pp.ImperfectRepair("all", maintenance=True)
fleet = [
    pp.System(changes=services(gap, 730, gap), unit="days")
    for gap in np.resize([120, 180, 240], 20)
]
data = pp.simulate(model, [120, 2.5, 0.1, 0.7], fleet, horizon=730, rng=1)
fit = pp.MaximumLikelihood().fit(model, data)

ax = pp.plot.intensity(fit, data[2])
ax.vlines([240, 480, 720], *ax.get_ylim(), color="grey", ls=":", label="services")
ax.set(xlabel="time in days", ylabel="failures per day")
ax.set_title("One simulated compressor", loc="left")
ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
# Figure: One compressor's intensity over 730 days. It rises with age, drops a little at
# each repair, and falls to near 0 at the services on days 240, 480 and 720.
plt.show()
fit

# %% [markdown]
# The intensity drops a little at each repair, and much at each service.
#
# ## Plans
#
# Changes from a system's `end` on are its plan, and every prediction follows it. So we
# can ask what a schedule would do before we adopt it. Here are three schedules for that
# compressor, up to day 1,090. `count_pmf` gives the probability of each total number of
# failures by then. It treats the estimates as the true parameters, whereas
# `predict_counts` would also allow for their error.

# %%
plans = {
    "no service": [],
    "every 120 days": services(730, 1090, 120),
    "every 30 days": services(730, 1090, 30),
}
compressor, means = data[2], {}
_, ax = plt.subplots(figsize=(6.8, 3.5), layout="constrained")
for name, plan in plans.items():
    planned = compressor.replace(changes=[*compressor.changes, *plan])
    distribution = pp.PredictiveDistribution(fit, planned)
    chances = distribution.count_pmf(1090)[compressor.n_failures :]
    means[name] = chances @ np.arange(len(chances))
    ax.plot(chances[:25], "o-", label=f"{name}: mean {means[name]:.1f}")
ax.set(
    xlabel="failures in the next 360 days",
    ylabel="probability",
    title="Three plans for the simulated compressor",
)
ax.legend()
# Figure: The distribution of the number of failures in 360 days under three plans. It
# peaks at 0 with a service every 30 days, at 5 with one every 120 days, and at 14 with
# none.
plt.show()

# %% [markdown]
# More services mean fewer failures. The first and the last plan extrapolate beyond the
# data, since no compressor was left alone for a year, or serviced every 30 days.

# %% [markdown]
# ## Exercises
#
# 1. A failure and a service each cost 1,000 euros. Which of the three plans is cheapest
#    on average?
# 2. Drop the step from the presses' records, and fit a power law. What would you
#    conclude?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The middle plan is the cheapest. Beyond some point, a further service prevents less
# than it costs.

# %%
for name, plan in plans.items():
    print(f"{name:15} costs {1000 * (means[name] + len(plan)):6,.0f} euros")

# %% [markdown]
# ### Solution 2
#
# The shape lies far above 1, which reads as wear. Yet these presses do not age at all.
# A change that is not recorded is mistaken for a property of the system.

# %%
unrecorded = pp.Dataset(
    [each.replace(changes=[]) for each in presses],
    description="simulated, without the step",
)
pp.MaximumLikelihood().fit(pp.PowerLaw(), unrecorded)
