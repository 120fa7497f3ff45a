"""Time and memory of the work that has no peer."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import attrs
import numpy as np

import pointproc as pp
from pointproc.cli import main
from tests.benchmarks.measure import report, report_memory, timed
from tests.reproduce import leckey_figures_4_5
from tests.reproduce.common import beams
from tests.support import (
    DATA,
    LECKEY,
    ML,
    NEW_BEAM,
    ROOT,
    TRUTHS,
    Constant,
    OwnETAS,
    blocks,
    leckey_design,
    limits,
    mueller_design,
)

M = pp.MultiplicativeDamage()


def importing():
    """import pointproc, after NumPy and scipy.special"""
    code = (
        "import time, numpy, scipy.special; t = time.perf_counter(); import pointproc; print(time.perf_counter() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:  # an installed package has its bytecode compiled
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        report(
            "time", min(float(subprocess.check_output([sys.executable, "-c", code], env=settings)) for _ in range(9))
        )


def command():
    """predict on the beams with model M, after imports, with its check of fit"""
    import scipy.stats  # noqa: F401

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        beams(2022).to_csv(path := Path(folder) / "beams.csv")
        flags = ["--model", "m", "--load", "50", "--components", "35", "--failures", "1-5"]
        _, seconds = timed(lambda: main(["predict", str(path), *flags]), 1)
    report("time", seconds)
    report_memory()


def union():
    """union intervals for 17 failures of the restarted beam under model M"""
    fit, system = ML.fit(M, beams(2022)), beams("sb06a")[0].until(0)
    interval = pp.UnionInterval(pp.LikelihoodRatioRegion(), split="sum")
    forecast, seconds = timed(lambda: interval.predict(fit, system, range(1, 18)))
    report("time", seconds)
    report_memory()
    # Far finer: a general optimiser on 8 times the paths, and 32 times the paths for the limit itself.
    region, gaps = pp.LikelihoodRatioRegion().build(fit, 0.95), []
    for failure in (2, 5, 9, 13, 17):
        future = pp.toolkit.Future(fit, system, failure)
        for side, probability in enumerate((0.025, 0.975)):
            seen = []

            def limit(theta, paths=2**13, future=future, probability=probability, seen=seen):
                value = future.quantiles([probability], theta.T, paths=paths).lags.reshape(theta.shape[1:])
                seen.extend(zip(value.ravel(), np.reshape(theta.T, (-1, 3)), strict=True))
                return value

            extreme = region.extremes(limit)[side]
            theta = min(seen, key=lambda pair, extreme=extreme: abs(pair[0] - extreme))[1]
            gaps.append(abs(limits(forecast)[failure - 1, side] / limit(theta, 2**19) - 1))
    report("largest gap to a far finer computation", 100 * max(gaps), "%")


def exact_levels():
    """Bayes and calibrated intervals for failures 1 to 5, on the beams"""
    data = beams(2022)
    report("default Bayes fit of M", timed(lambda: pp.Bayes().fit(M, data, rng=0))[1])
    for name, fit in (("W", ML.fit(pp.BasquinW(), data)), ("M", ML.fit(M, data))):
        report(
            f"calibrated, {name}",
            timed(lambda fit=fit: pp.CalibratedInterval().predict(fit, NEW_BEAM, range(1, 6), rng=0))[1],
        )
    report_memory()


def checked_normal():
    """posterior predictive limits on the beams, with and without checking the normal approximation"""
    data, interval = beams(2022), pp.PosteriorPredictiveInterval()
    for model in (pp.BasquinW(), M, pp.AdditiveDamage()):
        fit = ML.fit(model, data)
        for name, failures in (("the next failure", 1), ("failures 1 to 5", range(1, 6))):
            # A copy forgets the check, and a fit without an estimator is spared it.
            work = [
                lambda estimator=estimator, fit=fit, failures=failures: interval.predict(
                    attrs.evolve(fit, estimator=estimator), NEW_BEAM, failures
                )
                for estimator in (ML, None)
            ]
            checked, plain = np.min([[timed(each, 1)[1] for each in work] for _ in range(20)], axis=0)
            report(
                f"{type(model).__name__}, {name}", 1e3 * checked, "ms", note=f"{checked / plain:.2f} times unchecked"
            )


def own_strategies():
    """the estimator, region and interval of docs/toolkit.md beside our nearest, on the beams"""
    page = {"__name__": "page"}
    with contextlib.redirect_stdout(io.StringIO()):
        exec("\n".join(blocks(ROOT / "docs" / "toolkit.md", "python")), page)
    data, failures = beams(2022), range(1, 6)
    for name, model in (("W", pp.BasquinW()), ("M", M)):
        fit = ML.fit(model, data)
        pairs = {
            "LowStress": (pp.RobustLikelihood(), lambda each, model=model: each.fit(model, data)),
            "FRegion": (
                pp.LikelihoodRatioRegion(),
                lambda each, fit=fit: pp.UnionInterval(each).predict(fit, NEW_BEAM, failures),
            ),
            "Bagged": (pp.CalibratedInterval(), lambda each, fit=fit: each.predict(fit, NEW_BEAM, failures, rng=0)),
        }
        for own, (ours, work) in pairs.items():
            both = [partial(work, page[own]()), partial(work, ours)]
            theirs, built_in = 1e3 * np.min([[timed(each, 1)[1] for each in both] for _ in range(10)], axis=0)
            report(f"{own}, {name}", theirs, "ms", note=f"{type(ours).__name__} {built_in:.3g} ms")


def depth():
    """sign-depth regions with their bounds, and the depth itself"""
    large = leckey_design(556).simulate(LECKEY, [28, 3], rng=0)
    cases = {
        "two parameters, 2020 beams": (LECKEY, beams(2020), 20),
        "two parameters, 2022 beams (censored)": (pp.BasquinW(), beams(2022), 3),
        "three parameters, 2022 beams": (M, beams(2022), 3),
        "two parameters, 10,000 waits": (LECKEY, large, 1),
        "three parameters, 10,000 waits": (M, large, 1),
    }
    for name, (model, data, repeats) in cases.items():
        fit = ML.fit(model, data)
        report(name, timed(lambda fit=fit: pp.SignDepthRegion().build(fit, rng=0).bounds(), repeats)[1])
    report_memory()
    residuals = np.random.default_rng(0).normal(size=10**6)
    report("depth of a million residuals", timed(lambda: pp.sign_depth(residuals))[1])


def etas():
    """ETAS on one simulated series of 5,000 events"""
    model, theta = pp.ETAS(0), [0.5, 0.02, 0.01, 1.2, 1.2]
    marks = {"magnitude": np.random.default_rng(0).exponential(1 / 2.3, 1000)}
    data, seconds = timed(lambda: pp.simulate(model, theta, pp.System(), failures=5000, rng=0, marks=marks), 1)
    report("simulating it", seconds)
    fit, seconds = timed(lambda: ML.fit(model, data), 1)
    assert np.all(np.abs(fit.theta - theta) < 4 * fit.standard_errors)
    report("the fit", seconds)
    report("a plug-in interval for the next failure", timed(lambda: pp.PlugInInterval().predict(fit, data[0], 5001))[1])
    report_memory()


def miyagi():
    """ETAS on the Miyagi aftershocks"""
    data = pp.read(DATA / "quake-miyagi.csv", marks=["magnitude"], entry=0.01)
    fit, seconds = timed(lambda: ML.fit(pp.ETAS(6.2), data), 1)
    report("the fit", seconds)
    own, seconds = timed(lambda: ML.fit(OwnETAS(), data), 1)
    assert abs(own.log_likelihood - fit.log_likelihood) < 1e-4
    report("as a subclass with only a baseline and a kernel", seconds)
    interval = pp.PosteriorPredictiveInterval()
    report("a first posterior predictive interval", timed(lambda: interval.predict(fit, data[0], 556), 1)[1])


def conformal():
    """a first conformal interval, and a later one beside the plug-in, for a beam partway through a wait"""
    data, interval = beams(2022), pp.ConformalInterval()
    system = data[0].until(4).replace(end=data[0].times[3:5].mean())
    for model in (pp.BasquinW(), M):
        for ahead in (1, 3):
            fit = ML.fit(model, data)
            ours, plug_in = (partial(each.predict, fit, system, 4 + ahead) for each in (interval, pp.PlugInInterval()))
            first, later, plain = timed(ours, 1)[1], timed(ours, 20)[1], timed(plug_in, 20)[1]
            note = f"{later / plain:.1f} plug-in intervals; the first {1e3 * first:.0f} ms"
            report(f"{type(model).__name__}, {ahead} ahead", 1e3 * later, "ms", note=note)


def automatic():
    """AutoPredictor on about 1,000 failures: a first prediction, one and three ahead, and a later one"""
    new, frail = pp.System(), (pp.Frailty(pp.PowerLaw()), [10, 1.2, 0.5])
    varied = [pp.System(covariates={"x": i % 2, "y": i % 3, "z": i % 5}) for i in range(200)]
    serviced = [each.replace(changes=[pp.Change(10, maintenance=True)]) for each in varied]
    cases = {
        "one series": pp.simulate(pp.Hawkes(), [1, 0.5, 1], new, failures=1000, rng=0),
        "4 systems": pp.simulate(pp.Renewal("gamma"), [3, 1], [new] * 4, failures=250, rng=0),
        "200 systems": pp.simulate(*frail, [new] * 200, horizon=40, rng=0),
        "200 systems, 3 covariates": pp.simulate(*frail, varied, horizon=40, rng=0),
        "the same with maintenance": pp.simulate(*frail, serviced, horizon=40, rng=0),
    }
    for name, data in cases.items():
        work = partial(pp.AutoPredictor().predict, data, data[0], data[0].n_failures + np.array([1, 3]))
        report(name, timed(work, 1)[1], note=f"then {1e3 * timed(work)[1]:.0f} ms")


def weibull():
    """a conditional interval from the airplane data, each for another order statistic"""
    data, failures = pp.datasets.airplane(), iter(range(495, 505))
    _, seconds = timed(lambda: pp.WeibullOrderStatistic().predict(data, pp.System(components=1000), next(failures)))
    report("time", 1e3 * seconds, "ms")


def large_fit():
    """model M on 100,000 and on a million failures"""
    for repeats in (1667, 16_667):
        systems = mueller_design(repeats, False).simulate(*TRUTHS["m"], rng=0).systems
        fit, seconds = timed(lambda systems=systems: ML.fit(M, systems), 5)
        report(f"{fit.data.n_failures:,} failures", seconds)
    report_memory()


def reading():
    """a CSV file with 20 rows a system"""
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            with open(path := Path(folder) / "data.csv", "w") as file:
                file.write("system,time,event,load,components\n")
                file.writelines(f"S{i // 20},{t},1,200,35\n" for i, t in enumerate(1e6 * generator.random(rows)))
            report(f"{rows:,} rows", timed(lambda path=path: pp.read(path).n_failures, 3)[1])
    report_memory()


def study():
    """Leckey's study at K = 10: 10,000 runs of four methods"""
    results, seconds = zip(
        *(
            timed(lambda n=n: leckey_figures_4_5.study(10).run(10_000, rng=0, n_jobs=n), 1, time.perf_counter)
            for n in (2, 1)
        ),
        strict=True,
    )
    assert results[0].rows() == results[1].rows()
    report("two cores", seconds[0], note=f"{seconds[1] / seconds[0]:.2f} times one core")
    report("one core", seconds[1])


def study_memory():
    """peak allocation of a study that keeps one number a run"""
    light = pp.Study(Constant(), [1], pp.Design([pp.System()] * 5, failures=3), tests={"none": lambda data: 0.5})
    light.run(10, rng=0)
    for runs in (500, 5000):
        tracemalloc.start()
        light.run(runs, rng=0)
        report(f"{runs:,} runs", tracemalloc.get_traced_memory()[1] / 2**10, "kB")
        tracemalloc.stop()


ALL = [
    importing,
    command,
    union,
    exact_levels,
    checked_normal,
    own_strategies,
    depth,
    etas,
    miyagi,
    conformal,
    automatic,
    weibull,
    large_fit,
    reading,
    study_memory,
    study,
]
