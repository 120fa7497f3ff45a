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
# trust; simulate it.** We use the design of Leckey et al. (2020): systems at three loads, K times over, each watched
# for six failures, and a target at a lower load whose sixth failure is predicted from its first three.

# %%
import matplotlib.pyplot as plt

import pointproc as pp

model, theta = pp.BasquinW(time_scale=1, per_component=True), [28, 3]
RUNS = 150  # raise it for smaller error bars


def design(repeats):
    systems = [pp.System(load=load, components=10) for load in (200, 100, 80)] * repeats
    return pp.Design(systems, failures=6, target=pp.System(load=60, components=10), seen=3, predict=6)


predictors = {
    "plug-in": pp.ModelPredictor(model, pp.PlugInInterval()),
    "delta": pp.ModelPredictor(model, pp.DeltaInterval()),
    "posterior predictive": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()),
}
clean = {k: pp.Study(model, theta, design(k), predictors=predictors).run(RUNS, rng=0) for k in (1, 3, 10)}
clean[1]

# %% [markdown]
# Coverage alone would reward an endless interval. The *interval score* adds to the length a penalty for each miss, and
# is smallest, on average, for the true quantiles. Every figure has a Monte Carlo error: with 150 runs, a coverage is
# known only to about 0.05 either way.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5), layout="constrained")
pp.plot.study(clean, "coverage", xlabel="K", ax=left).get_legend().remove()
pp.plot.study(clean, "mean_score", xlabel="K", ax=right)
plt.show()

# %% [markdown]
# The delta method covers too often, and pays for it in length. With little data the plug-in interval covers too rarely
# (87% at K = 1 in a long study), since it ignores the error of the estimate. The posterior predictive interval averages
# over that error, and is about right.
#
# ## With outliers
#
# Now one wait in five is ten times too long. The likelihood takes those at face value, and more data do not help. Sign
# depth looks only at whether a wait is above or below its median. The robust likelihood expects outliers, and estimates
# their share.

# %%
predictors |= {
    "sign depth": pp.ModelPredictor(model, pp.UnionInterval(pp.SignDepthRegion())),
    "robust": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval(), pp.RobustLikelihood()),
}
spoilt = pp.Study(model, theta, design(10), pp.LongWaits(share=0.2, factor=10), predictors=predictors).run(RUNS, rng=0)
for name, result in spoilt.items():
    print(f"{name:22} covers {result.coverage:.2f}, score {result.mean_score / 1e6:.1f} million")

# %% [markdown]
# Both robust methods keep the level, and the robust likelihood does so without the width. Both predict the *clean*
# process. If the odd waits belong to what you must predict, model them instead, as tutorial 13 does.
#
# ## Exercises
#
# 1. Measure the bias of both likelihood estimators under these outliers.
# 2. Measure how often the sign-depth test and the likelihood-ratio test reject the true parameters.
#
# ## Solutions

# %%
estimators = {"maximum likelihood": pp.MaximumLikelihood(), "robust": pp.RobustLikelihood()}
tests = {
    "depth test": lambda data: pp.sign_depth_test(model, data, theta),
    "ratio test": lambda data: pp.likelihood_ratio_test(theta, pp.MaximumLikelihood().fit(model, data)),
}
pp.Study(model, theta, design(10), pp.LongWaits(), estimators=estimators, tests=tests).run(100, rng=0)

# %% [markdown]
# The depth test rejects more than 5% too: outliers on one side move the median a little. It holds its size exactly when
# they are as often short as long.
