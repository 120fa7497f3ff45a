# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Self-excitation
#
# One fault in a network often sets off others, as an earthquake sets off aftershocks.
# The idea here: **let each event add to the intensity, and one number then says what
# share of the events were set off by earlier ones.**
#
# In a *Hawkes process* (Hawkes, 1971) the intensity is a baseline $\mu$, plus a
# *kernel* $g$ for each earlier event at a time $t_i$. The usual kernel jumps by $J$,
# and decays at the rate $\delta$:
#
# $$\lambda(t) = \mu + \sum_{t_i < t} g(t - t_i), \qquad g(u) = J\,e^{-\delta u}.$$
#
# We simulate 600 hours of faults, with $\mu = 0.2$, $J = 1.2$ and $\delta = 2$, all per
# hour. The figure shows the fitted intensity over the first 40 faults.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import gammainc

import pointproc as pp

theta = [0.2, 1.2, 2.0]
data = pp.simulate(pp.Hawkes(), theta, [pp.System(unit="hours")], horizon=600, rng=0)
fit = pp.MaximumLikelihood().fit(pp.Hawkes(), data)

ax = pp.plot.intensity(fit, data[0].until(40))
ax.set(xlabel="time in hours", ylabel="faults per hour", ylim=(None, 4))
ax.set_title("Simulated faults come in bursts", loc="left")
# Figure: The fitted intensity over 115 hours. It rests at 0.2 faults per hour, jumps at
# each fault and decays within a few hours. Clusters of faults pile up to peaks as high
# as 3.
plt.show()
fit

# %% [markdown]
# ## The branching ratio
#
# The process is also a branching process. *Background* events arrive at the rate $\mu$.
# Each event, of whatever origin, sets off a Poisson number of *offspring*, whose mean
# is the area under the kernel. That is the *branching ratio*
#
# $$\rho = \int_0^\infty g(u)\,du = J/\delta.$$
#
# If $\rho < 1$, a background event and its descendants form a cluster of
# $1 + \rho + \rho^2 + \dots = 1/(1 - \rho)$ events on average. The long-run rate is
# then $\mu/(1 - \rho)$, and the share $\rho$ of all events are offspring. From
# $\rho = 1$ on, the rate grows without limit. Our true $\rho$ is 0.6. The *delta
# method* gives a standard error, and so an interval, for any function of the
# parameters.

# %%
baseline, jump, decay = fit.theta
lower, upper = pp.delta_confidence_interval(
    fit, lambda theta: theta[1] / theta[2], bounds=(0, None)
)
print(f"branching ratio {jump / decay:.2f}, 95% interval {lower:.2f} to {upper:.2f}")
print(f"{data.n_failures} faults, of which about {baseline * 600:.0f} are background")

# %% [markdown]
# ## A kernel of your own
#
# Suppose that a fault needs time to spread, so that its effect first rises and then
# falls. The kernel $g(u) = \rho\,u\,e^{-u/d} / d^2$ peaks at the delay $d$, and has the
# area $\rho$. Subclass `SelfExciting`, and write the baseline and the kernel; `age` is
# $u$. The rest is optional, and makes the fit faster. It gives the two integrals and
# starting values, and `single_peak` declares that the likelihood has only one maximum.
# `gammainc(2, x)` is $1 - (1 + x)\,e^{-x}$.


# %%
class Delayed(pp.SelfExciting):
    parameters = (
        pp.Parameter("baseline", lower=0),
        pp.Parameter("ratio", lower=0),
        pp.Parameter("delay", lower=0),
    )
    single_peak = True

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        _, ratio, delay = theta
        return ratio * age / delay**2 * np.exp(-age / delay)

    def cumulative_baseline(self, theta, state, wait):
        return theta[0] * wait

    def cumulative_kernel(self, theta, age, marks):
        return theta[1] * gammainc(2, age / theta[2])

    def initial_theta(self, data):
        return [0.2, 0.5, 0.3]


fits = {
    "Hawkes": fit,
    "delayed": pp.MaximumLikelihood().fit(Delayed(), data),
    "Poisson": pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data),
}
for name, each in fits.items():
    print(f"{name:8} AIC {each.aic:.1f}")
print(f"branching ratio of the delayed model: {fits['delayed'].params['ratio']:.2f}")

# %% [markdown]
# AIC prefers the true kernel, and both are far ahead of a Poisson process. The two
# kernels nearly agree on the branching ratio: the amount of excitation is easier to
# estimate than its shape.

# %% [markdown]
# ## Exercises
#
# 1. Show that the compensator at the end $T$ is
#    $\mu T + \rho \sum_i (1 - e^{-\delta (T - t_i)})$. Compute the log-likelihood by
#    hand.
# 2. Count the faults in windows of 20 hours. Compare the variance with the mean.
# 3. With real data: `pp.datasets.fetch("quake-miyagi")` downloads an earthquake and its
#    aftershocks. Compare `Hawkes` with `ETAS`, the seismologists' model, whose kernel
#    grows with an event's magnitude and decays as a power of time.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Integrate each kernel from its event to $T$, and use the formula of tutorial 1. The
# two values agree.

# %%
times = data[0].times
intensities = [
    baseline + jump * np.exp(-decay * (time - times[times < time])).sum()
    for time in times
]
compensator = baseline * 600 + jump / decay * (1 - np.exp(-decay * (600 - times))).sum()
print(f"by hand        {np.log(intensities).sum() - compensator:.4f}")
print(f"by the package {fit.log_likelihood:.4f}")

# %% [markdown]
# ### Solution 2
#
# The variance is several times the mean, where a Poisson process would make them equal.
# For long windows their ratio tends to $1/(1 - \rho)^2$, which is 6.25 here; 30 windows
# give only a rough estimate of it.

# %%
counts, _ = np.histogram(times, np.arange(0, 601, 20))
print(f"mean {counts.mean():.1f}, variance {counts.var(ddof=1):.1f}")

# %% [markdown]
# ### Solution 3
#
# `ETAS` has by far the smaller AIC, and its power `p` is near 1, as Omori's law of
# aftershocks says. The main shock is at time 0 and has magnitude 6.2. With `entry`, the
# events of the first 0.01 days excite later ones, but are not themselves fitted. This
# code needs a download, so copy it into a cell to run it.
#
# ```python
# shocks = pp.datasets.fetch("quake-miyagi")[0].replace(entry=0.01)
# hawkes = pp.MaximumLikelihood().fit(pp.Hawkes(), [shocks])
# etas = pp.MaximumLikelihood().fit(pp.ETAS(reference=6.2), [shocks])
# print(hawkes, etas, sep="\n\n")
# ```
