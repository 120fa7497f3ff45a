"""Leckey et al. (2020), Figures 4 and 5 and their supplement: coverage and score, clean and with outliers."""

import pointproc as pp
from tests.reproduce.common import interval_rows, runner, show
from tests.reproduce.outliers import LECKEYS
from tests.support import LECKEY, leckey_design, leckey_predictors


def study(repeats, contamination=None):
    predictors = leckey_predictors(0.05 / repeats**0.5)
    del predictors["likelihood ratio"]
    return pp.Study(LECKEY, [28, 3], leckey_design(repeats), contamination, predictors=predictors)


if __name__ == "__main__":
    run = runner(__doc__)
    for kind, repeats in [("none", 1), *((kind, 10) for kind in LECKEYS), ("none", 50), ("upper", 50)]:
        result = run(study(repeats, LECKEYS[kind]), 2000 if repeats < 50 else 500)
        show(f"Outliers {kind}, K = {repeats}; millions", interval_rows(result))
