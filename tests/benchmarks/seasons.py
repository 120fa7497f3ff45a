"""Intensities that read the date, and so are integrated period by period."""

from functools import partial

import pointproc as pp
from tests.benchmarks.measure import report, timed
from tests.models.test_seasons import Wave
from tests.support import DATA, ML


def seasons():
    """a yearly wave on the water mains: the fit, the count in a year, and one main's next failure"""
    data = pp.read(DATA / "dated" / "water-mains.csv", columns={"time_origin": "origin"}, unit="days")
    yearly, interval = pp.Seasonal(pp.PowerLaw()), pp.PosteriorPredictiveInterval()
    print(f"  {len(data):,} systems, {data.n_failures:,} failures")
    for name, model in {"Seasonal": yearly, "as a user's formula": Wave(), "with Frailty": pp.Frailty(yearly)}.items():
        fit, fitting = timed(partial(ML.fit, model, data), 1)
        _, counting = timed(partial(pp.predict_counts, fit, data, 365, rng=0), 1)
        _, predicting = timed(partial(interval.predict, fit, data[0], data[0].n_failures + 1, rng=0), 1)
        report(name, fitting, note=f"the count {counting:.2g} s, then the next failure {predicting:.2g} s")


ALL = [seasons]
