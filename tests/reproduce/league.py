"""Predictors on nine real data sets, one and three failures ahead, with ten groups of systems left out in turn."""

import time

import numpy as np

import pointproc as pp
from tests.reproduce.common import options, show
from tests.support import DATA

FLEETS = (
    "aircon",
    "computer-lab",
    "cylinders",
    "earth-movers",
    "lhd-hydraulic",
    "mmc",
    "offroad-engines",
    "readmission",
)
BASELINE = "plug-in"


def data_of(name):
    data = pp.read(
        DATA / ("beams-2020.csv" if name == "beams" else f"fleets/{name}.csv"),
        ignore=["cost"] * (name == "earth-movers"),
    )
    return pp.Dataset([system.replace(covariates=None) for system in data])


def cell(name, ahead, groups=10, jobs=1):
    """For each predictor its tails, and its mean log score over the baseline's."""
    model = pp.BasquinW() if name == "beams" else pp.PowerLaw()
    predictors = {
        BASELINE: pp.ModelPredictor(model, pp.PlugInInterval()),
        "conformal": pp.ModelPredictor(model, pp.ConformalInterval()),
        "auto": pp.AutoPredictor(),
    }
    table = pp.cross_validate(predictors, data_of(name), ahead, n_jobs=jobs, groups=groups, rng=0)
    assert all(score.answered.all() for score in table.values()), table
    return {key: (x.below, x.above, x.mean_log_score / table[BASELINE].mean_log_score) for key, x in table.items()}


def totals(cells):
    for predictor in cells[0]:
        below, _, score = np.array([each[predictor] for each in cells]).T
        yield {
            "predictor": predictor,
            "score": round(np.exp(np.log(score).mean()), 3),
            "worst cell": round(score.max(), 2),
            "share below outside 0.02 to 0.08": int(np.sum((below < 0.02) | (below > 0.08))),
        }


if __name__ == "__main__":
    given, start = options(__doc__), time.monotonic()
    names, groups, jobs = (["beams"], 2, 1) if given.quick else (["beams", *FLEETS], 10, given.jobs)
    found = {(name, ahead): cell(name, ahead, groups, jobs) for name in names for ahead in (1, 3)}
    rows = [
        {"data": name, "ahead": ahead}
        | {key: "{:.3f}, {:.3f}, {:.2f}".format(*x).replace("nan", "-") for key, x in each.items()}
        for (name, ahead), each in found.items()
    ]
    show("The share below, the share above, and the score relative to the baseline's", rows)
    show(f"In all, after {time.monotonic() - start:.0f} s", totals(list(found.values())))
