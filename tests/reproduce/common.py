"""What the scripts share."""

import argparse
import os
from collections import defaultdict

import numpy as np
from joblib import Parallel, delayed

import pointproc as pp
from pointproc._base.display import text_table
from tests.support import DATA


def options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="few runs, to see that it works")
    parser.add_argument("--jobs", type=int, default=-1)
    return parser.parse_args()


def runner(description):
    """A function that runs a study, at the length asked for on the command line."""
    given = options(description)

    def run(study, runs):
        return study.run(3 if given.quick else runs, rng=0, n_jobs=1 if given.quick else given.jobs)

    return run


def gathered(one_run, runs, jobs):
    """By name, an array of the values that the runs return."""
    found = defaultdict(list)
    for results in Parallel(jobs)(delayed(one_run)(run) for run in range(runs)):
        for name, value in results.items():
            found[name].append(value)
    return {name: np.array(values) for name, values in found.items()}


def beams(version):
    os.environ.setdefault("POINTPROC_DATA", str(DATA))
    return pp.datasets.beams(version)


def show(title, rows):
    print(f"\n{title}", *text_table(list(rows)), sep="\n", flush=True)


def interval_rows(result, unit=1e6, **labels):
    return [
        labels
        | {"method": name, "coverage": round(p.coverage, 4), "error": round(p.coverage_error, 4)}
        | {"length": round(p.mean_length / unit, 3), "score": round(p.mean_score / unit, 2)}
        | {"score error": round(p.mean_score_error / unit, 2), "failed": p.failed}
        for name, p in result.items()
    ]


def with_truth(model, theta, design, predictors, contamination=None):
    """A study in which a predictor that knows theta takes part, as `integrated` needs."""
    known = pp.MaximumLikelihood(fixed={each.name: value for each, value in zip(model.parameters, theta, strict=True)})
    truth = pp.ModelPredictor(model, pp.PlugInInterval(), known)
    return pp.Study(model, theta, design, contamination, predictors={**predictors, "truth": truth})


def integrated(study, result):
    """Coverage and score of each predictor, as (mean, Monte Carlo error), with the future integrated out.

    The time still to go has one known law, for a birth process or a new target. Only the luck of
    the data is then left, and the error is about a tenth of that from counting hits.
    """
    design = study.design
    target = design.target.replace(times=np.zeros(design.seen))
    law = pp.PredictiveDistribution(pp.Fit(model=study.model, data=[target], theta=study.theta), target)
    chances = (np.arange(500) + 0.5) / 500
    future, measures = law.ppf(design.predict, chances), {}
    now = result["truth"].values[:, :1] - law.ppf(design.predict, 0.05)
    for name, performance in result.items():
        lower, upper = (performance.values[:, :2] - now)[~np.isnan(performance.values[:, 0])].T
        coverage = np.interp(upper, future, chances) - np.interp(lower, future, chances)
        score = pp.interval_score(lower[:, None], upper[:, None], future).mean(axis=1)
        measures[name] = [(x.mean(), x.std(ddof=1) / len(x) ** 0.5) for x in (coverage, score)]
    return measures


def integrated_rows(run, study, runs, unit=1e6, **labels):
    result = run(study, runs)
    measures = integrated(study, result)
    best = measures.pop("truth")[1][0]
    return [
        labels
        | {"method": name, "coverage": "{:.3f} +/- {:.3f}".format(*coverage)}
        | {"score": f"{score / unit:.2f} +/- {error / unit:.2f}", "above best": f"{score / best - 1:.1%}"}
        | {"failed": result[name].failed}
        for name, (coverage, (score, error)) in measures.items()
    ]


def rejection_row(result, **labels):
    return labels | {
        name: f"{p.rejection_rate:.3f} +/- {p.rejection_rate_error:.3f} ({p.failed} failed)"
        for name, p in result.items()
    }
