"""Time and memory as the pieces of a history grow in number."""

import tempfile
import time
from pathlib import Path

import numpy as np

import pointproc as pp
from tests.benchmarks.measure import apart, peak_megabytes, report
from tests.support import ML, WearOut

REGRESSION = pp.Proportional(pp.PowerLaw(), ["heat"]), [30, 1.3, 0.5]
MODELS = {
    "power law with regression": REGRESSION,
    "W": (pp.BasquinW(1), [3, 1.5]),
    "M": (pp.MultiplicativeDamage(100), [-1, 1.5, 0.5]),
    "Hawkes": (pp.Hawkes(), [0.02, 0.5, 1]),
    "an intensity alone": (WearOut(), [0.02, 0.005]),
    "trend renewal": (pp.TrendRenewal(pp.BasquinW(1)), [3, 1.5, 0.8]),
}


def _stepped(systems, stages, generator):
    for _ in range(systems):
        times = np.sort(generator.uniform(0, 100, stages - 1))
        (load, heat), *later = zip(generator.uniform(0.5, 2, stages), generator.normal(size=stages), strict=True)
        changes = [pp.Change(t, load=x, covariates={"heat": h}) for t, (x, h) in zip(times, later, strict=True)]
        yield pp.System(load=load, covariates={"heat": heat}, entry=generator.random(), changes=changes)


def _timed_fit(model, theta, data):
    start = time.process_time()
    fit = ML.fit(model, data)
    seconds = time.process_time() - start
    assert np.all(np.abs(fit.theta - theta) < 5 * fit.standard_errors)
    return seconds, peak_megabytes()


def _fit(model, theta, systems, stages):
    design = list(_stepped(systems, stages, np.random.default_rng(0)))
    return _timed_fit(model, theta, pp.simulate(model, theta, design, horizon=100, rng=0))


def _read_and_fit(rows):
    """Stretches of length 1, each cut short by a failure of a Poisson process."""
    generator = np.random.default_rng(0)
    heat = generator.normal(size=rows).round(2)
    wait = np.maximum(generator.exponential(30 * np.exp(-0.5 * heat)).round(4), 1e-4).reshape(-1, 100)
    edges = np.minimum(wait, 1).cumsum(axis=1)
    table = [np.arange(rows) // 100, np.pad(edges[:, :-1], [(0, 0), (1, 0)]), edges, wait < 1, heat]
    with tempfile.TemporaryDirectory() as folder:
        path, header = Path(folder) / "rows.csv", "system,start,stop,event,heat"
        columns = np.column_stack([np.ravel(each) for each in table])
        np.savetxt(path, columns, "%d,%.4f,%.4f,%d,%.2f", header=header, comments="")
        start = time.process_time()
        data = pp.read(path)
    return time.process_time() - start, *_timed_fit(REGRESSION[0], [30, 1, 0.5], data)


def pieces():
    """fits to systems that enter late and whose load and covariate keep changing; the memory includes the data"""
    for systems, stages in ((1000, 100), (10_000, 100), (100, 10_000), (100_000, 3)):
        seconds, memory = apart(_fit, *REGRESSION, systems, stages)
        report(f"{systems:,} systems of {stages:,} stages", seconds, note=f"{memory:,.0f} MB")
    for name, (model, theta) in list(MODELS.items())[1:]:
        seconds, memory = apart(_fit, model, theta, 10_000, 100)
        report(f"10,000 systems of 100 stages, {name}", seconds, note=f"{memory:,.0f} MB")
    reading, fitting, memory = apart(_read_and_fit, 1_000_000)
    report("a million rows with start and stop, read", reading)
    report("and fitted", fitting, note=f"{memory:,.0f} MB")


ALL = [pieces]
