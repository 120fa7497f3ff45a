# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2b. The textbook algorithms, step by step
#
# Tutorials 1 and 2 had formulas for the power law. Most models have none, and give only
# their intensity. The idea here: **three short loops turn any intensity into a
# likelihood, a fit and a simulation.**
#
# The package's engine is written for speed, and is harder to read. The module
# `pointproc.textbook` has the same three algorithms as plain loops, and the engine is
# tested against them. We do each by hand, compare all three answers, and then read its
# source. Later tutorials do not depend on this one.
#
# Our case is tiny. A machine fails at the times 1, 3 and 4.5, and is observed until
# time 6. Each repair makes it as good as new, so its intensity depends only on the
# [wait](../docs/glossary.md) $w$ since the last failure. With a shape $\beta$ and a
# scale $\eta$, the intensity and its integral, the cumulative hazard, are
#
# $$\lambda(w) = \frac{\beta}{\eta}\,(w/\eta)^{\beta - 1},
# \qquad H(w) = (w/\eta)^\beta.$$

# %%
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, optimize

import pointproc as pp

model, theta = pp.Renewal("weibull_min"), [2, 2]  # the shape and the scale
machine = pp.System([1, 3, 4.5], end=6)


def intensity(wait, shape, scale):
    return shape / scale * (wait / scale) ** (shape - 1)


def hazard(wait, shape, scale):
    """By quadrature, as if we did not know the formula."""
    return integrate.quad(intensity, 0, wait, args=(shape, scale))[0]


def show_source(function):
    """Print the function without its docstring."""
    source = inspect.getsource(function)
    print(re.sub(r' +r?""".*?"""\n', "", source, count=1, flags=re.S))


# %% [markdown]
# ## The log-likelihood
#
# Each failure adds the log of the intensity, and each spell subtracts its cumulative
# hazard.
#
# Our machine has four [spells](../docs/glossary.md), with the waits 1, 2, 1.5 and 1.5.
# The last is *censored*: it ends with the observation and not with a failure, so it has
# no intensity term. At $\beta = \eta = 2$ we have $\lambda(w) = w/2$ and
# $H(w) = w^2/4$, so
#
# $$\ell = \log(0.5 \cdot 1 \cdot 0.75) - 9.5/4 = -3.3558.$$

# %%
waits = np.diff([0, *machine.times, machine.end])
failed = [True, True, True, False]


def spell_terms(theta):
    for wait, has_failed in zip(waits, failed, strict=True):
        log_intensity = np.log(intensity(wait, *theta)) if has_failed else 0.0
        yield wait, log_intensity, hazard(wait, *theta)


def log_likelihood(theta):
    return sum(gain - loss for _, gain, loss in spell_terms(theta))


print("wait  log intensity  cumulative hazard")
for wait, gain, loss in spell_terms(theta):
    print(f"{wait:4.1f} {gain:14.4f} {loss:18.4f}")
print(f"by hand  {log_likelihood(theta):.6f}")
print(f"textbook {pp.textbook.log_likelihood(model, theta, machine):.6f}")
print(f"engine   {pp.log_likelihood(model, theta, [machine]):.6f}")

# %% [markdown]
# The textbook's function does the same for any model. Its first lines check the
# arguments. The algorithm is the inner loop, which walks through one system's events in
# the order of time. `path` keeps the state of the system, and an event is a `dict` if
# it is a failure. The lines on `resolution` serve only tied times.

# %% tags=["prints-source"]
show_source(pp.textbook.log_likelihood)

# %% [markdown]
# ## The fit
#
# The fit hands $-\ell$ to a general optimiser, the simplex method of Nelder and Mead,
# which needs no derivatives. By hand we keep its best point after each step.

# %%
steps = [theta]
result = optimize.minimize(
    lambda point: -log_likelihood(point),
    theta,
    method="Nelder-Mead",
    bounds=[(0.1, None)] * 2,
    callback=steps.append,
)
plain = pp.textbook.fit(model, machine, start=theta)
engine = pp.MaximumLikelihood(information="observed").fit(model, [machine])
print("by hand ", result.x.round(3))
print("textbook", plain.theta.round(3), "errors", plain.standard_errors.round(3))
print("engine  ", engine.theta.round(3), "errors", engine.standard_errors.round(3))

shapes, scales = np.linspace(1, 9, 40), np.linspace(1.2, 2.6, 40)
surface = [[log_likelihood([shape, scale]) for shape in shapes] for scale in scales]
_, ax = plt.subplots(figsize=(6.8, 4), layout="constrained")
levels = [-6, -4, -3, -2.6]
ax.clabel(ax.contour(shapes, scales, surface, levels, colors="grey", linestyles="-"))
ax.plot(*np.transpose(steps), ".-", label="the optimiser's steps")
ax.plot(*engine.theta, "k*", markersize=12, label="the engine's estimate")
ax.set(xlabel="shape", ylabel="scale", title="Contours of the log-likelihood")
ax.legend()
# Figure: Contours of the log-likelihood over shape and scale, long in the direction of
# the shape. The optimiser's steps lead from a shape and scale of 2 to the engine's
# estimate, at a shape of 4.7 and a scale of 1.7.
plt.show()

# %% [markdown]
# All three agree. Three failures say little about the shape, so the contours are long
# in that direction, and its standard error is large. (A fit's `params` call the shape
# `c`, as SciPy does.)
#
# The textbook's function restarts the optimiser until that gains nothing. The
# covariance of the estimates is the inverse of the Hessian of $-\ell$ at the maximum,
# which `_covariance` takes by finite differences.

# %% tags=["prints-source"]
show_source(pp.textbook.fit)

# %% [markdown]
# ## The simulation
#
# This is the time rescaling of tutorial 2, one spell at a time. Draw an Exp(1) number.
# Find the wait at which the cumulative hazard reaches the draw. Add that failure, and
# draw again, until a failure would come after the horizon.
#
# With the same seed, our loop and the textbook's give the same failure times.

# %%
rng, times, now = np.random.default_rng(1), [], 0.0
while (draw := rng.standard_exponential()) < hazard(6 - now, *theta):
    wait = optimize.brentq(lambda wait: hazard(wait, *theta) - draw, 0, 6 - now)
    now += wait
    times.append(now)
    print(f"draw {draw:.3f} gives the wait {wait:.3f}, and a failure at {now:.3f}")
print(f"draw {draw:.3f} is not reached by time 6")
print("by hand ", np.round(times, 3))
print("textbook", pp.textbook.simulate(model, theta, pp.System(), 6, 1).times.round(3))

# %% [markdown]
# In the textbook's function, `wait_for` does the root finding. If a change of load
# interrupts a spell, the hazard so far is subtracted from the draw.

# %% tags=["prints-source"]
show_source(pp.textbook.simulate)

# %% [markdown]
# The engine simulates many systems at once, so it need not use the random numbers in
# the same order, and we compare distributions instead. The cumulative hazards of its
# waits should be Exp(1), with mean 1 and variance 1.

# %%
fleet = pp.simulate(model, theta, [pp.System()] * 100, failures=20, rng=1)
all_waits = np.concatenate([np.diff(each.times, prepend=0) for each in fleet])
draws = [hazard(wait, *theta) for wait in all_waits]
print(f"engine: mean {np.mean(draws):.2f}, variance {np.var(draws):.2f}")

# %% [markdown]
# When you write a model of your own, as in tutorial 9, these three functions give you a
# second opinion on the engine's results. They are slow, so use them on small data.

# %% [markdown]
# ## Exercises
#
# 1. Suppose that the machine had been observed until time 8, with no further failure.
#    By how much does the log-likelihood at $\beta = \eta = 2$ change? Work it out on
#    paper first.
# 2. A common mistake is to leave out the censored spell. Fit the machine as if its
#    observation had ended at the last failure. Which way does the scale move, and why?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Only the censored spell changes. Its wait grows from 1.5 to 3.5, so the log-likelihood
# falls by $(3.5^2 - 1.5^2)/4 = 2.5$.

# %%
longer = machine.replace(end=8)
print(f"{pp.textbook.log_likelihood(model, theta, longer) - log_likelihood(theta):.4f}")

# %% [markdown]
# ### Solution 2
#
# The scale falls. The censored spell is time without a failure, so leaving it out makes
# the machine look less reliable than it is.

# %%
shorter = pp.textbook.fit(model, machine.replace(end=4.5), start=theta)
print(f"scale {shorter.params['scale']:.3f}, against {plain.params['scale']:.3f}")
