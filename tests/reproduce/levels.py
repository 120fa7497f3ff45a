"""Our own claims of coverage and size, on clean data."""

from functools import partial

import pointproc as pp
from tests.reproduce.common import interval_rows, rejection_row, runner, show
from tests.support import LECKEY, NEW_BEAM, TRUTHS, leckey_design, mueller_design


def exact_level_predictors(model, replicates=None, draws=2000):
    return {
        "calibrated": pp.ModelPredictor(model, pp.CalibratedInterval(replicates)),
        "Bayes": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval(), pp.Bayes(draws=draws)),
        "normal approximation": pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()),
    }


def little_data():
    predictors = {"plug-in": pp.ModelPredictor(LECKEY, pp.PlugInInterval())} | exact_level_predictors(LECKEY, 500, 500)
    return pp.Study(LECKEY, [28, 3], leckey_design(1), predictors=predictors)


def censored(name, replicates=100, draws=500):
    model, theta = TRUTHS[name]
    design = mueller_design(3, True, target=NEW_BEAM, predict=5)
    return pp.Study(model, theta, design, predictors=exact_level_predictors(model, replicates, draws))


def depth_size(name, censored):
    model, theta = TRUTHS[name]
    return pp.Study(
        model, theta, mueller_design(10, censored), tests={"depth": partial(pp.sign_depth_test, model, theta=theta)}
    )


if __name__ == "__main__":
    run = runner(__doc__)
    show("Leckey et al.'s design at K = 1; millions", interval_rows(run(little_data(), 8000)))
    for name in "ma":
        show(f"Model {name}, nine systems watched to a fixed time", interval_rows(run(censored(name), 1500), 1))
    rows = (
        rejection_row(run(depth_size(name, c), 4000), model=name, censored=c) for name in TRUTHS for c in (False, True)
    )
    show("Size of the 3-sign-depth test at 5%, 30 systems", rows)
