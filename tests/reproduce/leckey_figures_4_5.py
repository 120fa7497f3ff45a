"""Leckey et al. (2020), Figures 4 and 5 and their supplement: coverage and score, clean and with outliers."""

import pointproc as pp
from tests.reproduce.common import integrated_rows, runner, show, with_truth
from tests.reproduce.outliers import LECKEYS
from tests.support import LECKEY, leckey_design, leckey_predictors


def study(repeats, contamination=None):
    predictors = leckey_predictors(0.05 / repeats**0.5)
    del predictors["likelihood ratio"]
    return pp.Study(LECKEY, [28, 3], leckey_design(repeats), contamination, predictors=predictors)


if __name__ == "__main__":
    run = runner(__doc__)
    for kind, repeats in [("none", 1), *((kind, 10) for kind in LECKEYS), ("none", 50), ("upper", 50)]:
        plain = study(repeats, LECKEYS[kind])
        both = with_truth(LECKEY, plain.theta, plain.design, plain.predictors, plain.contamination)
        show(
            f"Outliers {kind}, K = {repeats}; millions", integrated_rows(run, both, {1: 2000, 10: 500, 50: 60}[repeats])
        )
