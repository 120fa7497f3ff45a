"""Leckey et al. (2020), Table 1: leave-one-out on the beams, with our own methods below it."""

import pointproc as pp
from tests.reproduce.common import beams, options
from tests.support import LECKEY, ML, leckey_predictors

if __name__ == "__main__":
    given, averaged = options(__doc__), pp.PosteriorPredictiveInterval()
    predictors = leckey_predictors(ties="stable") | {
        "W, posterior predictive": pp.ModelPredictor(LECKEY, averaged),
        "M with bursts": pp.ModelPredictor(pp.TrendRenewal(pp.MultiplicativeDamage(), resolution=1), averaged),
    }
    print("The estimate:", ML.fit(LECKEY, beams(2020)).params, end="\n\n")
    for ahead in [19] if given.quick else [1, 5]:
        print(
            pp.cross_validate(predictors, beams(2020), ahead, n_jobs=1 if given.quick else given.jobs, rng=0),
            end="\n\n",
        )
