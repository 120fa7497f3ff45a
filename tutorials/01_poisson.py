# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1. The Poisson process and its likelihood
#
# A pump fails, is repaired at once, and runs on. Its failure times $t_1 < \dots < t_n$, watched from 0 to an end $T$,
# are a *point process*. The idea here: **a rate of failure gives a likelihood, and the likelihood gives the rest.**
# You need only calculus, basic probability and some NumPy.
#
# The *intensity* $\lambda(t)$ is that rate: a short step from $t$ to $t + dt$ holds a failure with chance
# $\lambda(t)\,dt$. In a *Poisson process* this chance does not depend on earlier failures. The number of failures by
# time $t$ then has the Poisson law with mean $\Lambda(t) = \int_0^t \lambda(u)\,du$. A common choice is the *power
# law*, with a scale $\eta$ and a shape $\beta$:
#
# $$\Lambda(t) = (t/\eta)^\beta, \qquad \lambda(t) = \frac{\beta}{\eta}\,(t/\eta)^{\beta - 1}.$$
#
# At $\beta = 1$ the rate is constant, and above 1 the pump wears out. Our data are simulated, with $\eta = 120$ days
# and $\beta = 2$. In the package a pump is a `System`, and `theta` is the vector of parameters.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

theta, end = [120, 2], 730
data = pp.simulate(pp.PowerLaw(), theta, [pp.System(name="pump", unit="days")], horizon=end, rng=0)
times, n = data[0].times, data.n_failures

ax = pp.plot.counting_paths(data)
days = np.linspace(0, end, 200)
ax.plot(days, (days / 120) ** 2, "k--", label=r"true mean $\Lambda(t)$")
ax.set_title("One simulated pump that wears out", loc="left")
ax.legend()
plt.show()

# %% [markdown]
# ## The likelihood
#
# Cut the time into short steps. A step with a failure has the chance $\lambda(t_i)\,dt$. Each other step has the chance
# $1 - \lambda(t)\,dt \approx e^{-\lambda(t)\,dt}$, and their product tends to $e^{-\Lambda(T)}$. Multiply, and drop the
# factors $dt$, which hold no parameter. That is the *likelihood* $L$, and $\ell$ is its logarithm:
#
# $$L = \prod_{i=1}^n \lambda(t_i)\;e^{-\Lambda(T)}, \qquad \ell = \sum_{i=1}^n \log\lambda(t_i) - \Lambda(T).$$
#
# The first term rewards a high rate where failures came. The second charges for the rate over all the time watched.


# %%
def log_likelihood(scale, shape):
    intensity = shape / scale * (times / scale) ** (shape - 1)
    return np.log(intensity).sum() - (end / scale) ** shape


print(f"by hand {log_likelihood(*theta):.6f}, by the package {pp.log_likelihood(pp.PowerLaw(), theta, data):.6f}")

# %% [markdown]
# ## Its maximum
#
# The *maximum likelihood estimate* makes $\ell$ largest. Setting both derivatives to zero gives
#
# $$\hat\beta = \frac{n}{\sum_i \log(T/t_i)}, \qquad \hat\eta = \frac{T}{n^{1/\hat\beta}}.$$
#
# Few models have such a formula, so the package climbs $\ell$ numerically. It reaches the same point. A *standard
# error* says how far an estimate typically lies from the truth. The curvature of $\ell$ at its maximum, the *observed
# information*, gives $\hat\beta/\sqrt{n}$ for the shape.

# %%
shape = n / np.log(end / times).sum()
print(f"by hand: scale {end / n ** (1 / shape):.2f}, shape {shape:.3f} with standard error {shape / np.sqrt(n):.3f}")
fit = pp.MaximumLikelihood(information="observed").fit(pp.PowerLaw(), data)
fit

# %% [markdown]
# ## Which shapes are plausible?
#
# Hold $\beta$ fixed, and take the best scale for it, $T / n^{1/\beta}$. The value of $\ell$ there is the *profile
# likelihood* of $\beta$. At the true shape, twice its drop from the maximum is about chi-square with one degree of
# freedom, whose 95% point is 3.84. So the shapes with a drop under 1.92 form a 95% confidence interval.

# %%
shapes = np.linspace(0.5, 5, 4501)
profile = np.array([log_likelihood(end / n ** (1 / each), each) for each in shapes])
plausible = shapes[profile.max() - profile < 1.92]
print("by hand", plausible[[0, -1]].round(2), "by the package", pp.profile_intervals(fit)["shape"].round(2))

pp.plot.profile(fit, "shape")
plt.show()

# %% [markdown]
# The interval lies above 1, so the data show the wear. It is wide, since one pump has few failures.
#
# ## Exercises
#
# 1. For a constant rate $\lambda$, show that $\ell = n \log\lambda - \lambda T$, and find its maximum. Test a constant
#    rate against the power law.
# 2. A Poisson count has a variance equal to its mean. Check that on 2,000 simulated pumps.
#
# ## Solutions
#
# The derivative $n/\lambda - T$ is zero at $\hat\lambda = n/T$. The *likelihood-ratio test* compares twice the gap
# between the two maxima with the chi-square law. Its small p-value rejects a constant rate, as the interval did.

# %%
constant = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data)
print(f"failures a day: by hand {n / end:.5f}, by the package {1 / constant.params['scale']:.5f}")
print(f"twice the gap: {2 * (fit.log_likelihood - (n * np.log(n / end) - n)):.3f}")
pp.likelihood_ratio_test(constant, fit)

# %% [markdown]
# The mean and the variance both lie near $\Lambda(T)$. Tutorials 3 and 4 have counts that vary far more.

# %%
counts = [pump.n_failures for pump in pp.simulate(pp.PowerLaw(), theta, [pp.System()] * 2000, horizon=end, rng=1)]
print(f"mean {np.mean(counts):.1f}, variance {np.var(counts):.1f}, Lambda(T) {(end / 120) ** 2:.1f}")
