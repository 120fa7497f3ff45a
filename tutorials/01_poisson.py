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
# A pump fails, is repaired at once, and runs on. Its failure times $t_1 < \dots < t_n$,
# observed from time 0 to an end $T$, are a *point process*. The idea here: **a rate of
# failure defines a likelihood, and the likelihood gives estimates, intervals and
# tests.** You need only calculus, basic probability and some NumPy.
#
# The *intensity* $\lambda(t)$ is that rate: a failure occurs in the short step from $t$
# to $t + dt$ with probability $\lambda(t)\,dt$. In a *Poisson process* this probability
# does not depend on earlier failures. The number of failures by time $t$ then has a
# Poisson distribution with mean $\Lambda(t) = \int_0^t \lambda(u)\,du$. A common choice
# is the *power law*, with a scale $\eta$ and a shape $\beta$:
#
# $$\Lambda(t) = (t/\eta)^\beta,
# \qquad \lambda(t) = \frac{\beta}{\eta}\,(t/\eta)^{\beta - 1}.$$
#
# At $\beta = 1$ the rate is constant, and above 1 the pump wears out. Our data are
# simulated, with $\eta = 120$ days and $\beta = 2$. In the package a pump is a
# `System`, and `theta` is the vector of parameters.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

theta, end = [120, 2], 730
data = pp.simulate(
    pp.PowerLaw(), theta, [pp.System(name="pump", unit="days")], horizon=end, rng=0
)
times, n = data[0].times, data.n_failures

ax = pp.plot.counting_paths(data)
days = np.linspace(0, end, 200)
ax.plot(days, (days / 120) ** 2, "k--", label=r"true mean $\Lambda(t)$")
ax.set_title("One simulated pump that wears out", loc="left")
ax.legend()
# Figure: The pump's count of failures against time, a staircase that steepens and
# reaches 32 by day 730. It roughly follows the dashed parabola of the true mean.
plt.show()

# %% [markdown]
# ## The likelihood
#
# Cut the time into short steps. A step with a failure has the probability
# $\lambda(t_i)\,dt$. Each other step has the probability
# $1 - \lambda(t)\,dt \approx e^{-\lambda(t)\,dt}$, and the product of those tends to
# $e^{-\Lambda(T)}$. Multiply all steps together, and drop the factors $dt$, which do
# not depend on the parameters. The result is the *likelihood* $L$, and $\ell$ is its
# logarithm:
#
# $$L = \prod_{i=1}^n \lambda(t_i)\;e^{-\Lambda(T)},$$
#
# $$\ell = \sum_{i=1}^n \log\lambda(t_i) - \Lambda(T).$$
#
# The first term of $\ell$ rewards a high rate at the times of the failures. The second
# penalises a high rate over the whole time observed.


# %%
def log_likelihood(scale, shape):
    intensity = shape / scale * (times / scale) ** (shape - 1)
    return np.log(intensity).sum() - (end / scale) ** shape


print(f"by hand        {log_likelihood(*theta):.6f}")
print(f"by the package {pp.log_likelihood(pp.PowerLaw(), theta, data):.6f}")

# %% [markdown]
# ## Its maximum
#
# The *maximum likelihood estimate* makes $\ell$ largest. Setting both derivatives to
# zero gives
#
# $$\hat\beta = \frac{n}{\sum_i \log(T/t_i)},
# \qquad \hat\eta = \frac{T}{n^{1/\hat\beta}}.$$
#
# Few models have such a formula, so the package maximises $\ell$ numerically, and
# reaches the same point. A *standard error* says how far an estimate typically lies
# from the truth. The curvature of $\ell$ at its maximum, the *observed information*,
# gives the shape a standard error of $\hat\beta/\sqrt{n}$.

# %%
shape = n / np.log(end / times).sum()
scale, error = end / n ** (1 / shape), shape / np.sqrt(n)
print(f"by hand: scale {scale:.2f}, shape {shape:.3f} with standard error {error:.3f}")
fit = pp.MaximumLikelihood(information="observed").fit(pp.PowerLaw(), data)
fit

# %% [markdown]
# ## Which shapes are plausible?
#
# Hold $\beta$ fixed, and take the best scale for it, $T / n^{1/\beta}$. The value of
# $\ell$ there is the *profile likelihood* of $\beta$. At the true shape, twice its drop
# from the maximum has approximately a chi-square distribution with one degree of
# freedom, whose 95% point is 3.84. So the shapes with a drop under 1.92 form a 95%
# confidence interval.

# %%
shapes = np.linspace(0.5, 5, 4501)
profile = np.array([log_likelihood(end / n ** (1 / each), each) for each in shapes])
plausible = shapes[profile.max() - profile < 1.92]
print("by hand       ", plausible[[0, -1]].round(2))
print("by the package", pp.profile_intervals(fit)["shape"].round(2))

pp.plot.profile(fit, "shape")
# Figure: The profile log-likelihood of the shape, an arch with its peak at 2.0. A
# horizontal line 1.92 below the peak cuts it at 1.39 and 2.78.
plt.show()

# %% [markdown]
# The interval lies above 1, so the data show the wear. It is wide, since one pump has
# few failures.

# %% [markdown]
# ## Exercises
#
# 1. For a constant rate $\lambda$, show that $\ell = n \log\lambda - \lambda T$, and
#    find its maximum. Test a constant rate against the power law.
# 2. A Poisson count has a variance equal to its mean. Check that on 2,000 simulated
#    pumps.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# The derivative $n/\lambda - T$ is zero at $\hat\lambda = n/T$. The *likelihood-ratio
# test* compares twice the gap between the two maxima with the chi-square distribution.
# Its small p-value rejects a constant rate, as the interval did.

# %%
constant = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data)
rate = 1 / constant.params["scale"]
print(f"failures a day: by hand {n / end:.5f}, by the package {rate:.5f}")
print(f"twice the gap: {2 * (fit.log_likelihood - (n * np.log(n / end) - n)):.3f}")
pp.likelihood_ratio_test(constant, fit)

# %% [markdown]
# ### Solution 2
#
# The mean and the variance both lie near $\Lambda(T)$. Tutorials 3 and 4 have counts
# that vary far more.

# %%
pumps = pp.simulate(pp.PowerLaw(), theta, [pp.System()] * 2000, horizon=end, rng=1)
counts = [pump.n_failures for pump in pumps]
print(f"mean {np.mean(counts):.1f}, variance {np.var(counts):.1f}")
print(f"Lambda(T) {(end / 120) ** 2:.1f}")
