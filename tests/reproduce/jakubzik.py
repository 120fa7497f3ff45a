"""Jakubzik (2024): size and power of three tests, clean and with 40% of the hazards spoilt."""

from functools import partial

import numpy as np

import pointproc as pp
from tests.reproduce.common import rejection_row, runner, show
from tests.support import JAKUBZIK, ML, jakubzik_design

MODEL, NULL = JAKUBZIK
TESTS = {
    "3-depth": partial(pp.sign_depth_test, MODEL, theta=NULL, order="damage"),
    "likelihood ratio": lambda data: pp.likelihood_ratio_test(NULL, ML.fit(MODEL, data)),
    "minimum distance": lambda data: pp.wald_test(pp.MinimumDistance().fit(MODEL, data), NULL),
}


def study(systems, contamination, shift=0.0, tests=TESTS):
    theta = [-np.log(1e-4 * (1 + shift)), 3 + shift, 1 + shift]
    return pp.Study(MODEL, theta, jakubzik_design(systems), contamination, tests=tests)


if __name__ == "__main__":
    run = runner(__doc__)
    kinds = {"none": None, "depth-specific": pp.SpreadHazards(0.4), "quantile": pp.ExtremeHazards(0.4)}
    show(
        "Size at 5%",
        (rejection_row(run(study(j, c), 300), outliers=kind, systems=j) for kind, c in kinds.items() for j in (9, 90)),
    )
    depth, shifts = {"3-depth": TESTS["3-depth"]}, (-0.08, -0.04, -0.02, -0.01, 0, 0.01, 0.02, 0.04, 0.08)
    rows = (
        rejection_row(run(study(90, kinds[kind], s, depth), 200), outliers=kind, shift=s)
        for kind in ("none", "quantile")
        for s in shifts
    )
    show("Power with 90 systems, along the slides' line of parameters", rows)
