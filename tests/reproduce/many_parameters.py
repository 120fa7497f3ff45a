"""How well a spline's band, clustered errors and predictions under many parameters keep their levels."""

from functools import partial

import numpy as np
from scipy import integrate

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.models.vectors import Levels, SmoothLevels
from tests.reproduce.common import gathered, options, show
from tests.support import ML

AGES = np.linspace(0, 30, 3001)
CURVES = {
    "constant": np.ones(len(AGES)),
    "bathtub": 0.3 + 2 * np.exp(-AGES / 3) + (AGES / 25) ** 4,
    "wave": np.exp(0.5 * np.sin(AGES / 4)),
    "peak": 1 + 2 * np.exp(-(((AGES - 12) / 2) ** 2)),
}
CHECKED = slice(50, None, 100)


def fleet(curve, failures, generator, systems=10):
    """With the intensity of one system. It is drawn without the package's simulator."""
    mean = integrate.cumulative_trapezoid(CURVES[curve], AGES, initial=0)
    draws = (generator.random(count) for count in generator.poisson(failures / systems, systems))
    data = [pp.System(np.sort(np.interp(each * mean[-1], mean, AGES)), end=30) for each in draws]
    return data, CURVES[curve] * failures / systems / mean[-1]


def band(curve, failures, run):
    data, truth = fleet(curve, failures, np.random.default_rng([failures, run]))
    with collected_warnings():
        fit = ML.fit(pp.Spline(), data)
    each, joint = (pp.intensity_band(fit, AGES[CHECKED], simultaneous=x) for x in (False, True))
    truth = truth[CHECKED]
    return {
        "below": truth < each.lower,
        "above": truth > each.upper,
        "all": np.all((joint.lower <= truth) & (truth <= joint.upper)),
        "parameters": fit.effective_parameters,
    }


def predictions(failures, run):
    """The true chance that a new system's fifth failure comes before each lower limit, and after each upper one."""
    from scipy.stats import gamma

    data, truth = fleet("wave", failures, np.random.default_rng([failures, run]))
    mean, found, criteria = integrate.cumulative_trapezoid(truth, AGES, initial=0), {}, {}
    for name, model in ("30 levels", Levels()), ("30 penalised levels", SmoothLevels()), ("Spline", pp.Spline()):
        try:
            with collected_warnings():
                fit = ML.fit(model, data)
                limits = pp.PosteriorPredictiveInterval().predict(fit, pp.System(), 5)
        except pp.EstimationError:
            continue  # a level without a failure; the table counts the runs that are left
        early, late = gamma(5).cdf(np.interp([*limits.lower, *limits.upper], AGES, mean))
        criteria[name] = fit.aic
        found[name] = [early, 1 - late, fit.effective_parameters, fit.aic < criteria.get("30 levels", np.inf)]
    return found


def clusters(systems, variance, run):
    """Half the systems have the covariate. Each has a power law, times a gamma factor that the model leaves out."""
    generator, truth = np.random.default_rng([systems, run]), 0.5
    factors = generator.gamma(1 / variance, variance, systems) if variance else np.ones(systems)
    counts = generator.poisson(8 * np.exp(truth * (np.arange(systems) % 2)) * factors)
    data = [
        pp.System(np.sort(generator.random(count)) ** (1 / 1.5), end=1, covariates={"x": number % 2})
        for number, count in enumerate(counts)
    ]
    model = pp.Proportional(pp.PowerLaw(), ["x"])
    own, clustered = ML.fit(model, data), pp.MaximumLikelihood("clustered").fit(model, data)
    gaps = [(fit.theta[-1] - truth) / fit.standard_errors[-1] for fit in (own, clustered)]
    return {
        "own, missed": abs(gaps[0]) > 1.96,
        "clustered, below": gaps[1] > 1.96,
        "clustered, above": gaps[1] < -1.96,
        "note": any(note.kind == "heterogeneous" for note in own.notes),
    }


def share(values):
    return f"{np.mean(values):.3f} +/- {np.std(values) / np.sqrt(len(values)):.3f}"


if __name__ == "__main__":
    given = options(__doc__)
    jobs, rows = 1 if given.quick else given.jobs, []
    for curve in CURVES:
        for failures in (50, 500):
            found = gathered(partial(band, curve, failures), 2 if given.quick else 400, jobs)
            worst = (found["below"] | found["above"]).mean(axis=0).max()
            rows.append(
                {"curve": curve, "failures": failures, "parameters": round(found["parameters"].mean(), 1)}
                | {side: share(found[side].mean(axis=1)) for side in ("below", "above")}
                | {"missed at the worst age": round(worst, 3), "simultaneous, held": share(found["all"])}
            )
    show("The 95% band of Spline at 30 ages: how often the truth lies below and above it", rows)
    rows = [
        {"failures": failures, "model": name, "runs": len(x), "below": share(x[:, 0]), "above": share(x[:, 1])}
        | {"parameters": round(x[:, 2].mean(), 1), "AIC under 30 levels'": round(x[:, 3].mean(), 2)}
        for failures in (150, 500)
        for name, x in gathered(partial(predictions, failures), 1 if given.quick else 100, jobs).items()
    ]
    show("The 90% posterior predictive interval for a new system's fifth failure", rows)
    rows = [
        {"systems": systems, "variance": variance}
        | {
            k: share(x)
            for k, x in gathered(partial(clusters, systems, variance), 2 if given.quick else 2000, jobs).items()
        }
        for systems in (6, 10, 30, 200)
        for variance in (0, 0.5)
    ]
    show("95% Wald limits for a coefficient, and how often the default fit has its note", rows)
