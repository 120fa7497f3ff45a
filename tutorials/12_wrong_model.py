# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 12. When the model is wrong
#
# A 90% interval has its nominal coverage if the model is true, and no model is quite
# true. The idea here: **a model's own residuals can correct its interval, as long as
# the future is like the past.**
#
# We always fit a Poisson process of constant rate, to ten simulated systems of 15
# failures. We then predict the next failure of one of them. The data come from four
# true processes in turn. The first is that Poisson process. In the second the
# [waits](../docs/glossary.md) are regular, and in the third they come in bursts; both
# are renewal processes with gamma waits. In the fourth the systems wear out.

# %%
import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

truths = {
    "Poisson": (pp.PowerLaw(), [1, 1]),
    "regular": (pp.Renewal("gamma"), [4, 0.25]),
    "bursts": (pp.Renewal("gamma"), [0.4, 2.5]),
    "wear": (pp.PowerLaw(), [1, 3]),
}
steady = pp.MaximumLikelihood(fixed={"shape": 1})
own = pp.ModelPredictor(pp.PowerLaw(), pp.PosteriorPredictiveInterval(), steady)

# %% [markdown]
# ## Measure each tail
#
# An interval from $l$ to $u$ can miss on two sides, and they differ in cost: a failure
# before $l$ takes you by surprise. We know the true distribution function $F$ of the
# next failure. So each run gives both probabilities exactly, $F(l)$ and $1 - F(u)$,
# which is far more precise than counting misses. Each should be 0.05 on average. The
# *Monte Carlo error* of a mean over $R$ runs is their standard deviation over
# $\sqrt{R}$.


# %%
def tails(predictor, truth, runs=30, systems=10, failures=15):
    model, theta = truths[truth]
    rng, misses, coming = np.random.default_rng(0), [], failures + 1
    for _ in range(runs):
        fleet = [pp.System()] * systems
        data = pp.simulate(model, theta, fleet, failures=failures, rng=rng)
        forecast = predictor.predict(data[1:], data[0], coming, level=0.9, rng=rng)
        true_fit = pp.Fit(model=model, data=data, theta=theta)
        cdf = pp.PredictiveDistribution(true_fit, data[0]).cdf
        lower, upper = forecast.lower[0], forecast.upper[0]
        misses.append([cdf(coming, lower), 1 - cdf(coming, upper)])
    mean = np.mean(misses, axis=0)
    error = np.std(misses, axis=0, ddof=1) / np.sqrt(runs)
    below, above = (f"{m:.3f} ± {e:.3f}" for m, e in zip(mean, error, strict=True))
    print(f"{truth:8} below {below}, above {above}, covers {1 - mean.sum():.2f}")
    return mean, error


results = {"the model's own interval": [tails(own, truth) for truth in truths]}

# %% [markdown]
# When the process really is Poisson, both tails are right. With regular waits the
# interval hardly ever misses, so it is needlessly wide. With bursts the failure comes
# before the lower limit several times as often as the nominal 5%. With wear nearly all
# misses are on the early side, which the coverage alone would not tell you.
#
# ## A remedy
#
# The model's interval assumes that the residuals of tutorial 2 are Exp(1).
# `ConformalInterval` uses the empirical distribution of the residuals instead, and
# turns its quantiles into times through the model. If many of those are tiny, the lower
# limit moves down.

# %%
conformal = pp.ModelPredictor(pp.PowerLaw(), pp.ConformalInterval(), steady)
results["conformal interval"] = [tails(conformal, truth) for truth in truths]

figure, axes = plt.subplots(2, figsize=(6.8, 6.5), sharey=True, layout="constrained")
titles = ["Failure before the lower limit", "Failure after the upper limit"]
for side, (ax, title) in enumerate(zip(axes, titles, strict=True)):
    for shift, (name, rows) in zip([-0.2, 0.2], results.items(), strict=True):
        mean, error = np.array(rows)[:, :, side].T
        ax.bar(np.arange(4) + shift, mean, 0.4, yerr=2 * error, label=name)
    ax.axhline(0.05, color="black", ls=":", label="nominal")
    ax.set(xticks=range(4), xticklabels=list(truths), title=title)
figure.supxlabel("true process", fontsize="medium")
figure.supylabel("probability, with two Monte Carlo errors", fontsize="medium")
axes[1].legend()
figure.suptitle("90% intervals from a constant rate, on simulated data")
# Figure: Bars of the probability of a miss on each side, for four true processes. The
# model's own interval is at the nominal 0.05 only for the Poisson process. The
# conformal interval is near 0.05 for all but wear, where it misses 0.09 below and
# almost never above.
plt.show()

# %% [markdown]
# ## Where the remedy fails
#
# With regular waits and with bursts, both tails are back near 0.05. With wear they are
# not, though the coverage looks right. The residuals then shrink with age, so the next
# one does not have the distribution of the earlier ones. Only a better model can mend
# that.

# %% [markdown]
# ## Exercises
#
# 1. `AutoPredictor` fits several models, averages their predictions with more weight on
#    those that fit better, and then applies the conformal correction. Give it a power
#    law and a renewal process, and try it on wear and on bursts.
# 2. Does the conformal interval mend bursts with only two systems of four failures?

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Both tails are near 0.05 in both cases, within the larger error of these few runs. One
# of the candidates can follow the trend, and the other the bursts. A change that begins
# only after the data end would defeat this method too.

# %%
auto = pp.AutoPredictor(
    {"power law": pp.PowerLaw(), "renewal": pp.Renewal("weibull_min")}
)
for truth in ("wear", "bursts"):
    tails(auto, truth, runs=8)

# %% [markdown]
# ### Solution 2
#
# Only in part. Eight residuals cannot show where a tail of 5% begins, so the lower
# limit is still missed too often. The correction needs some 20 failures or more.

# %%
for name, predictor in {"the model's own": own, "conformal": conformal}.items():
    print(name)
    tails(predictor, "bursts", systems=2, failures=4)
