"""The time of a whole report, on about 1,000 failures."""

import io
import tempfile
from contextlib import redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import pointproc as pp
from pointproc.cli import main
from tests.benchmarks.measure import report, timed
from tests.report import exports
from tests.support import DATA

S = pp.System


def regressed(maintained):
    generator = np.random.default_rng(0)
    changes = [pp.Change(time, maintenance=True) for time in (300, 600)] * maintained
    new = [S(covariates=dict(zip("abc", generator.normal(size=3), strict=True)), changes=changes) for _ in range(200)]
    model = pp.Proportional(pp.ImperfectRepair("all", maintained), list("abc"))
    return pp.simulate(model, [200, 1.8, 0.4, *[0.5] * maintained, 0.3, 0, -0.2], new, horizon=750, rng=generator)


def reports():
    """A whole report, on about 1,000 failures"""
    simulate = partial(pp.simulate, rng=0)
    beams = [S(load=load, components=35) for load in np.linspace(60, 400, 70)]
    pause = [pp.Change(4, watched=False), pp.Change(6, watched=True)]
    cases = {
        "one self-exciting series": simulate(pp.Hawkes(), [0.5, 0.5, 1], S(), failures=1000),
        "four long records": simulate(pp.PowerLaw(), [1, 1.2], [S()] * 4, horizon=100),
        "400 heterogeneous systems": simulate(
            pp.Frailty(pp.PowerLaw()), [620, 1.5, 0.4], [S()] * 400, horizon=np.linspace(500, 1700, 400)
        ),
        "70 beams": simulate(pp.BasquinW(time_scale=1), [0.8, 2.9], beams, failures=14),
        "10,000 units": simulate(
            pp.IndependentWeibull(), [60, 2], [S(components=1)] * 10_000, horizon=np.arange(10, 30).repeat(500)
        ),
        "100 systems with a pause each": simulate(pp.PowerLaw(), [1, 1], [S(changes=pause)] * 100, horizon=12),
        "200 systems, three covariates": regressed(False),
        "the same with maintenance": regressed(True),
    }
    if (quakes := DATA / "quake-miyagi.csv").exists():
        cases["earthquakes with magnitudes"] = pp.read(quakes, marks=["magnitude"], entry=0.01)
    with tempfile.TemporaryDirectory() as folder:
        for name, data in cases.items():
            _, seconds = timed(partial(pp.report, data, Path(folder) / "page.html"), 1)
            report(name, seconds, note=f"{data.n_failures:,} failures")


def command_reports():
    """The command on a maintenance system's exports, and on the real dated fleets"""
    with tempfile.TemporaryDirectory() as folder:
        orders, equipment, page = (Path(folder) / name for name in ("orders.csv", "equipment.csv", "page.html"))
        exports.write(orders, equipment, pumps=145)
        cases = {f"{orders.read_text().count('repair'):,} repairs of 145 pumps": [orders, "--systems", equipment]}
        cases = {name: [*files, *exports.FLAGS] for name, files in cases.items()}
        for path in sorted((DATA / "dated").glob("*.csv")):
            typed = ["--column", "type=mode"] * (path.stem == "lanl-causes")
            cases[path.stem] = [path, "--column", "time_origin=origin", "--unit", "days", *typed]
        for name, flags in cases.items():
            with redirect_stdout(io.StringIO()):
                status, seconds = timed(partial(main, ["report", *map(str, flags), "--out", str(page)]), 1)
            assert status == 0
            report(name, seconds)


def maintained_reports():
    """A report on 15 systems with 300 maintenances each, beside the same failures without the maintenances"""
    generator, model = np.random.default_rng(0), pp.ImperfectRepair("all", maintenance=True)
    plans = {
        "regular, undated": ([np.arange(1, 301) * 10.0] * 15, {}),
        "irregular, dated": (np.sort(generator.uniform(0, 3005, (15, 300))), {"origin": "2010-01-01", "unit": "days"}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for (name, (plan, dates)), scale in product(plans.items(), (200, 55)):
            new = [S(changes=[pp.Change(time, maintenance=True) for time in times], **dates) for times in plan]
            data = pp.simulate(model, [scale, 1.8, 0.4, 0.15], new, horizon=3005, rng=0)
            (found, seconds), (plain, peer) = (
                timed(partial(pp.report, each, Path(folder) / "page.html"), 1)
                for each in (data, [system.replace(changes=()) for system in data])
            )
            for label, each in found.ranking.items():
                if each.fit and "maintenance" not in each.fit.names:
                    assert abs(each.aic - plain.ranking[label].aic) < 1e-3
            report(f"{name}, {data.n_failures:,} failures", seconds, note=f"without maintenance {peer:.1f} s")


ALL = [reports, command_reports, maintained_reports]
