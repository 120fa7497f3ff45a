# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 10. Which interval?
#
# A 90% prediction interval should cover the coming failure nine times in ten, and be
# short. The idea here: **do not take the nominal level on trust, but measure the
# coverage by simulation.**
#
# The guide's page on [choosing a method](../docs/choosing.md) says which interval to
# use when. This tutorial tries its main recommendations in three cases: the model is
# right, the model is wrong, and the data have outliers.
#
# All data here are simulated, in the design of Leckey et al. (2020). There are K
# systems at each of three loads, and each is observed until its sixth failure. One more
# system, the target, runs at a lower load. We see its first three failures, and predict
# its sixth. The model is `BasquinW`.
#
# ## When the model is right
#
# Five methods compete:
#
# - The *plug-in* interval treats the estimates as the true parameters.
# - The *posterior predictive* interval averages the prediction over the plausible
#   parameters. It is the usual choice for a model that you trust.
# - The *calibrated* interval corrects the plug-in interval's level by a parametric
#   bootstrap. It needs no prior, but some 20 failures.
# - The *union* interval joins the plug-in intervals of all parameters in a
#   likelihood-ratio confidence region. It is for few failures, when neither limit may
#   be missed too often.
# - The *delta* interval moves the plug-in limits out by a multiple of their standard
#   errors. It is there to reproduce published results.

# %%
import matplotlib.pyplot as plt

import pointproc as pp

model, theta = pp.BasquinW(time_scale=1, per_component=True), [28, 3]
RUNS = 100  # raise it for smaller error bars


def design(repeats):
    systems = [pp.System(load=load, components=10) for load in (200, 100, 80)] * repeats
    target = pp.System(load=60, components=10)
    return pp.Design(systems, failures=6, target=target, seen=3, predict=6)


def show(study):
    print(f"{'':20}     coverage  length  score, both in million cycles")
    for name, result in study.items():
        coverage = f"{result.coverage:.2f} ± {result.coverage_error:.2f}"
        length, score = result.mean_length / 1e6, result.mean_score / 1e6
        print(f"{name:20}  {coverage} {length:7.1f} {score:6.1f}")


intervals = {
    "plug-in": pp.PlugInInterval(),
    "posterior predictive": pp.PosteriorPredictiveInterval(),
    "calibrated": pp.CalibratedInterval(),
    "union": pp.UnionInterval(pp.LikelihoodRatioRegion()),
    "delta": pp.DeltaInterval(),
}
predictors = {name: pp.ModelPredictor(model, each) for name, each in intervals.items()}
clean = {
    k: pp.Study(model, theta, design(k), predictors=predictors).run(RUNS, rng=0)
    for k in (1, 10)
}
clean[1]

# %% [markdown]
# The table is for K = 1. A *run* is one simulated data set, with its fit and its
# prediction. *Coverage* is the share of runs in which the interval covered the failure.
# Coverage alone would reward an infinitely long interval. The *interval score* of
# limits $l$ and $u$, at level $1 - \alpha$, is the length plus a penalty if the failure
# time $y$ lies outside:
#
# $$S = (u - l) + \frac{2}{\alpha}\max(l - y,\ 0) + \frac{2}{\alpha}\max(y - u,\ 0).$$
#
# Its mean is smallest when the limits are the true quantiles. Every result has a Monte
# Carlo standard error, `mc error` in the table. With 100 runs, a coverage near 0.9 is
# known only to about 0.06 either way, and a few misses can decide a mean score.

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(6.8, 7), layout="constrained")
label = "K, the systems at each load"
pp.plot.study(clean, "coverage", xlabel=label, ax=top)
pp.plot.study(clean, "mean_length", xlabel=label, ax=bottom).get_legend().remove()
bottom.set_ylabel("mean length in cycles")
figure.suptitle("90% intervals, with two Monte Carlo errors")
# Figure: Coverage and mean length of five intervals at K = 1 and K = 10. The union and
# delta intervals cover 0.98 or more, and are the longest. The other three cover 0.90 to
# 0.95, and at K = 10 all have a length near 9 million cycles.
plt.show()

# %% [markdown]
# The union and delta intervals cover more often than they need to, and are much the
# longest. The posterior predictive and calibrated intervals are almost the same. The
# plug-in interval is the shortest, since it ignores the error of the estimates. At K =
# 10 that error is small, and those three hardly differ.
#
# Is the plug-in interval too short at K = 1? These 100 runs cannot tell: its coverage
# may come out on either side of 0.9. Thousands of runs give 0.86 for it, and 0.90 for
# the posterior predictive. Always read the Monte Carlo error before the value.
#
# ## When the model is wrong
#
# Now the failures come in bursts, which `BasquinW` does not allow for. Two methods are
# made for this. `ConformalInterval` keeps the model, but corrects its limits by the
# residuals in the data, and needs some 20 failures to do so. `AutoPredictor`, the
# guide's default, needs no model from you: it fits several, averages them, and makes
# the same correction. It chooses its own candidates by default. Here we give it two, to
# save time.

# %%
bursty = pp.TrendRenewal(model)
predictors = {
    "posterior predictive": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()),
    "conformal": pp.ModelPredictor(model, pp.ConformalInterval()),
    "automatic": pp.AutoPredictor({"plain": model, "bursts": bursty}),
}
show(
    pp.Study(bursty, [*theta, 0.5], design(10), predictors=predictors).run(RUNS, rng=0)
)

# %% [markdown]
# The posterior predictive interval allows for the error in the estimates, but not for
# an error in the model, and it covers far too rarely. The other two are near 0.9, at
# about twice the length. Tutorial 12 shows how the correction works, and where it
# fails.
#
# ## When the data have outliers
#
# Now the model is right again, but one recorded [wait](../docs/glossary.md) in five is
# ten times too long. Maximum likelihood takes those at face value, and more data do not
# help. `RobustLikelihood` expects outliers, and estimates their share. The *sign depth*
# region uses only whether each wait is above or below the model's median.

# %%
averaged = pp.PosteriorPredictiveInterval()
predictors = {
    "maximum likelihood": pp.ModelPredictor(model, averaged),
    "robust likelihood": pp.ModelPredictor(model, averaged, pp.RobustLikelihood()),
    "sign depth": pp.ModelPredictor(model, pp.UnionInterval(pp.SignDepthRegion())),
}
outliers = pp.LongWaits(share=0.2, factor=10)
show(pp.Study(model, theta, design(10), outliers, predictors=predictors).run(60, rng=0))

# %% [markdown]
# With maximum likelihood the interval covers far too rarely. With the robust likelihood
# it is near 0.9, within the error, and has the best score. Sign depth covers more often
# than it needs to, with long intervals. Both robust methods predict the process
# *without* its outliers. If the odd waits are real, and the future will have them too,
# use a conformal interval instead.
#
# ## What to use
#
# - By default, and whenever you have no model, use `AutoPredictor`.
# - With a model that is only roughly right, and some 20 failures or more, use
#   `ConformalInterval`.
# - With a model that you trust, use `PosteriorPredictiveInterval`. Give it the
#   estimator `RobustLikelihood` if the data have outliers, or `Bayes`, from tutorial
#   11, if you have prior knowledge.
#
# [Choosing a method](../docs/choosing.md) has the full table, with the condition for
# each method, and leads to much larger studies than these.

# %% [markdown]
# ## Exercises
#
# 1. Measure the bias of both likelihood estimators under these outliers.
# 2. Measure how often the sign-depth test and the likelihood-ratio test reject the true
#    parameters under these outliers.

# %% [markdown]
# ## Solutions
#
# ### Solution 1
#
# Maximum likelihood puts `theta1` too high, which makes its rates too low. The robust
# estimate has far less of that bias, and a smaller `rmse`, the root of the mean squared
# error. A line under the table counts any runs in which the robust fit gave a warning.

# %%
estimators = {
    "maximum likelihood": pp.MaximumLikelihood(),
    "robust": pp.RobustLikelihood(),
}
pp.Study(model, theta, design(10), outliers, estimators=estimators).run(60, rng=0)

# %% [markdown]
# ### Solution 2
#
# The likelihood-ratio test rejects the true parameters nearly always. The depth test
# does so far less often, but still well above its nominal 5%, because outliers on one
# side move the median. It keeps its level when they are as often short as long.

# %%
ml = pp.MaximumLikelihood()
tests = {
    "depth test": lambda data: pp.sign_depth_test(model, data, theta),
    "ratio test": lambda data: pp.likelihood_ratio_test(theta, ml.fit(model, data)),
}
pp.Study(model, theta, design(10), outliers, tests=tests).run(60, rng=0)
