"""Our own claims of coverage and size, on clean data."""

from functools import partial

import pointproc as pp
from tests.reproduce.common import integrated_rows, rejection_row, runner, show, with_truth
from tests.support import LECKEY, NEW_BEAM, TRUTHS, leckey_design, mueller_design


def exact_level_predictors(model, replicates=500, draws=500):
    return {
        "calibrated": pp.ModelPredictor(model, pp.CalibratedInterval(replicates)),
        "Bayes": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval(), pp.Bayes(draws=draws)),
        "maximum likelihood": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()),
    }


def little_data():
    predictors = {"plug-in": pp.ModelPredictor(LECKEY, pp.PlugInInterval())} | exact_level_predictors(LECKEY)
    return with_truth(LECKEY, [28, 3], leckey_design(1), predictors)


def censored(name):
    model, theta = TRUTHS[name]
    design = mueller_design(3, True, target=NEW_BEAM, predict=5)
    return with_truth(model, theta, design, exact_level_predictors(model, 200))


def depth_size(name, censored):
    model, theta = TRUTHS[name]
    return pp.Study(
        model, theta, mueller_design(10, censored), tests={"depth": partial(pp.sign_depth_test, model, theta=theta)}
    )


if __name__ == "__main__":
    run = runner(__doc__)
    show("Leckey et al.'s design at K = 1; millions", integrated_rows(run, little_data(), 2000))
    for name in "ma":
        show(f"Model {name}, nine systems observed to a fixed time", integrated_rows(run, censored(name), 150, 1))
    rows = (
        rejection_row(run(depth_size(name, c), 2000), model=name, censored=c) for name in TRUTHS for c in (False, True)
    )
    show("Size of the 3-sign-depth test at 5%, 30 systems", rows)
