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
# One fault in a network often sets off others, as an earthquake sets off aftershocks. The idea here: **let each event
# add to the intensity, and one number says how much of the activity is echo.**
#
# In a *Hawkes process* (Hawkes, 1971) the intensity is a baseline $\mu$, plus a *kernel* $g$ for each earlier event at
# a time $t_i$. The usual kernel jumps by $J$, and decays at the rate $\delta$:
#
# $$\lambda(t) = \mu + \sum_{t_i < t} g(t - t_i), \qquad g(u) = J\,e^{-\delta u}.$$
#
# We simulate 600 hours of faults, with $\mu = 0.2$, $J = 1.2$ and $\delta = 2$, all per hour. The figure shows the
# fitted intensity over the first 40 faults.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import gammainc

import pointproc as pp

theta = [0.2, 1.2, 2.0]
data = pp.simulate(pp.Hawkes(), theta, [pp.System(unit="hours")], horizon=600, rng=0)
fit = pp.MaximumLikelihood().fit(pp.Hawkes(), data)

ax = pp.plot.intensity(fit, data[0].until(40))
ax.set(xlabel="time in hours", ylabel="faults per hour")
ax.set_title("Simulated faults come in bursts", loc="left")
plt.show()
fit

# %% [markdown]
# ## The branching ratio
#
# Think of the events as families. Founders arrive at the rate $\mu$. Each event has a Poisson number of children, whose
# mean is the area under the kernel. That is the *branching ratio*
#
# $$\rho = \int_0^\infty g(u)\,du = J/\delta.$$
#
# If $\rho < 1$, a family has $1 + \rho + \rho^2 + \dots = 1/(1 - \rho)$ members on average. The long-run rate is then
# $\mu/(1 - \rho)$, and the share $\rho$ of all events are children. From $\rho = 1$ on, the rate grows without limit.
# Our true $\rho$ is 0.6. The *delta method* carries the standard errors over to any function of the parameters.

# %%
baseline, jump, decay = fit.theta
lower, upper = pp.delta_confidence_interval(fit, lambda theta: theta[1] / theta[2], bounds=(0, None))
print(f"branching ratio {jump / decay:.2f}, 95% interval {lower:.2f} to {upper:.2f}")
print(f"{data.n_failures} faults, of which about {baseline * 600:.0f} are founders")

# %% [markdown]
# ## A kernel of your own
#
# Suppose that a fault needs time to spread, so that its effect first rises and then falls. The kernel
# $g(u) = \rho\,u\,e^{-u/d} / d^2$ peaks at the delay $d$, and has the area $\rho$. Subclass `SelfExciting`, and write
# the baseline and the kernel; `age` is $u$. The rest is optional, and makes the fit faster: the
# two integrals, and a start from which one climb reaches the maximum. `gammainc(2, x)` is $1 - (1 + x)\,e^{-x}$.


# %%
class Delayed(pp.SelfExciting):
    parameters = (pp.Parameter("baseline", lower=0), pp.Parameter("ratio", lower=0), pp.Parameter("delay", lower=0))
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
# AIC prefers the true kernel, and both are far ahead of a Poisson process. The two kernels nearly agree on the
# branching ratio: that there is an echo is easier to learn than its shape.
#
# ## Exercises
#
# 1. Show that the compensator at the end $T$ is $\mu T + \rho \sum_i (1 - e^{-\delta (T - t_i)})$. Compute the
#    log-likelihood by hand.
# 2. Count the faults in windows of 20 hours. Compare the variance with the mean.
#
# ## Solutions
#
# Integrate each kernel from its event to $T$, and use the formula of tutorial 1. The two values agree.

# %%
times = data[0].times
intensities = [baseline + jump * np.exp(-decay * (time - times[times < time])).sum() for time in times]
compensator = baseline * 600 + jump / decay * (1 - np.exp(-decay * (600 - times))).sum()
print(f"by hand {np.log(intensities).sum() - compensator:.4f}, by the package {fit.log_likelihood:.4f}")

# %% [markdown]
# The variance is several times the mean, where a Poisson process would make them equal. For long windows their ratio
# tends to $1/(1 - \rho)^2$, which is 6.25 here; 30 windows give only a rough estimate of it.

# %%
counts, _ = np.histogram(times, np.arange(0, 601, 20))
print(f"mean {counts.mean():.1f}, variance {counts.var(ddof=1):.1f}")
