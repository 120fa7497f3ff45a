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
# A 90% interval should hold the truth nine times in ten, and be short. The idea here: **do not take a level on
# trust; simulate it.** All data here are simulated from model W, in the design of Leckey et al. (2020). Systems at
# three loads, K times over, are each watched for six failures. A target at a lower load has its sixth failure predicted
# from its first three.
#
# Three methods compete. The *plug-in* interval takes the estimate for the truth. The *delta* interval moves those
# limits out by a multiple of their standard errors. The *posterior predictive* interval averages over plausible
# parameters.

# %%
import matplotlib.pyplot as plt

import pointproc as pp

model, theta = pp.BasquinW(time_scale=1, per_component=True), [28, 3]
RUNS = 100  # raise it for smaller error bars


def design(repeats):
    systems = [pp.System(load=load, components=10) for load in (200, 100, 80)] * repeats
    return pp.Design(systems, failures=6, target=pp.System(load=60, components=10), seen=3, predict=6)


predictors = {
    "plug-in": pp.ModelPredictor(model, pp.PlugInInterval()),
    "delta": pp.ModelPredictor(model, pp.DeltaInterval()),
    "posterior predictive": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()),
}
clean = {k: pp.Study(model, theta, design(k), predictors=predictors).run(RUNS, rng=0) for k in (1, 10)}
clean[1]

# %% [markdown]
# *Coverage* is the share of runs whose interval held the truth. Alone it would reward an endless interval. The
# *interval score* of limits $l$ and $u$, at level $1 - \alpha$, adds to the length a penalty if the truth $y$ lies
# outside:
#
# $$S = (u - l) + \frac{2}{\alpha}\max(l - y,\ 0) + \frac{2}{\alpha}\max(y - u,\ 0).$$
#
# On average it is smallest for the true quantiles. Every figure has a Monte Carlo error, `mc error` in the table. With
# 100 runs a coverage near 0.9 is known only to about 0.06 either way, and a few misses can decide a mean score.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.7), layout="constrained")
pp.plot.study(clean, "coverage", xlabel="K, the systems at each load", ax=left).get_legend().remove()
pp.plot.study(clean, "mean_length", xlabel="K, the systems at each load", ax=right).set_ylabel("mean length in cycles")
figure.suptitle("90% intervals on simulated data, with two Monte Carlo errors")
plt.show()

# %% [markdown]
# The delta interval covers too often, and is much the longest. The plug-in interval is the shortest, since it ignores
# the error of the estimate. At K = 10 that error is small, and the posterior predictive is hardly longer.
#
# Is the plug-in interval too short at K = 1? These 100 runs cannot tell: its coverage may come out on either side of
# 0.9. Thousands of runs give 0.86 for it, and 0.90 for the posterior predictive. Read the error before the value.
#
# ## With outliers
#
# Now one wait in five is ten times too long. The likelihood takes those at face value, and more data do not help. Sign
# depth looks only at whether a wait is above or below its median. The robust likelihood expects outliers, and estimates
# their share.

# %%
predictors = {
    "likelihood": predictors["posterior predictive"],
    "sign depth": pp.ModelPredictor(model, pp.UnionInterval(pp.SignDepthRegion())),
    "robust": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval(), pp.RobustLikelihood()),
}
spoilt = pp.Study(model, theta, design(10), pp.LongWaits(share=0.2, factor=10), predictors=predictors).run(60, rng=0)
for name, result in spoilt.items():
    length, score = result.mean_length / 1e6, result.mean_score / 1e6
    print(f"{name:10} covers {result.coverage:.2f} ± {result.coverage_error:.2f}", end="; ")
    print(f"length {length:.0f} and score {score:.0f} million cycles")

# %% [markdown]
# The plain likelihood covers far too rarely. Sign depth covers more than it must, with long intervals. The robust
# likelihood is near 0.9, within the error, and has the best score. Both robust methods predict the *clean* process. If
# the odd waits belong to what you must predict, see tutorial 12.
#
# ## Exercises
#
# 1. Measure the bias of both likelihood estimators under these outliers.
# 2. Measure how often the sign-depth test and the likelihood-ratio test reject the true parameters.
#
# ## Solutions
#
# Maximum likelihood puts `theta1` too high, which makes its rates too low. The robust estimate has far less of that
# bias, and a smaller `rmse`, the root of the mean squared error. A line under the table counts any runs in which the
# robust fit doubted itself.

# %%
estimators = {"maximum likelihood": pp.MaximumLikelihood(), "robust": pp.RobustLikelihood()}
tests = {
    "depth test": lambda data: pp.sign_depth_test(model, data, theta),
    "ratio test": lambda data: pp.likelihood_ratio_test(theta, pp.MaximumLikelihood().fit(model, data)),
}
pp.Study(model, theta, design(10), pp.LongWaits(), estimators=estimators, tests=tests).run(60, rng=0)

# %% [markdown]
# The ratio test rejects the truth nearly always. The depth test does so far less often, but still well above its 5%:
# outliers on one side move the median. It keeps its level when they are as often short as long.
