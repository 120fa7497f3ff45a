"""What the scripts share."""

import argparse
import os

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


def rejection_row(result, **labels):
    return labels | {
        name: f"{p.rejection_rate:.3f} +/- {p.rejection_rate_error:.3f} ({p.failed} failed)"
        for name, p in result.items()
    }
