"""What a fit says of the uncertainty in its estimate, or else what it lacks."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError, warn
from pointproc._base.notes import Note, kind_of
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.posterior.bayes_fit import draws_of
from pointproc.inference.uncertainty.likelihood_draws import DRAWS, is_bent
from pointproc.numerics.derivatives import solve

# Failures per parameter, up to which a method that rests on large samples, or one that rests on a prior, is in doubt.
_FEW, _VERY_FEW = 10, 5


def coordinates_of(fit: Fit, who: str) -> Coordinates:
    """The coordinates of a fit that has a covariance, which ``who`` needs."""
    check_fit(fit)
    if fit.covariance is not None:
        return fit._coordinates
    if not any(kind_of(note) == "jump" for note in fit.notes):
        advice = ". Fit by MaximumLikelihood or RobustLikelihood, or use UnionInterval(SignDepthRegion())."
    elif fit._is_maximum:
        advice = (
            ", since its maximum lies at a discontinuity of the likelihood. Use Bayes, or the likelihood-ratio "
            "methods (LikelihoodRatioRegion, profile_intervals, likelihood_ratio_test), and predict by "
            "PosteriorPredictiveInterval."
        )
    else:
        advice = (
            ", since its maximum lies at a discontinuity of the likelihood. Use UnionInterval(SignDepthRegion()), or "
            "Bayes."
        )
    raise ArgumentError(f"{who} needs a covariance, which this fit by {type(fit.estimator).__name__} lacks{advice}")


def covariance_of(fit: Fit, who: str) -> Array:
    """The fit's covariance, for a method that takes the estimate to be normal on the parameters' own scales.

    If there is none, it raises an error that names the method ``who``. It warns if the uncertainty lies along a curved
    ridge.
    """
    curved, covariance = coordinates_of(fit, who), np.asarray(fit.covariance)
    if not curved.chart.open_lower.any():
        return covariance
    flat = Coordinates.linear(curved.free, fit.theta, covariance)
    for axis in np.flatnonzero(curved.chart.open_lower):
        # Two standard errors up this parameter's ridge should be about two on the log scale as well.
        point = flat.centre + 2 * flat.basis @ flat.basis[axis] / np.linalg.norm(flat.basis[axis])
        with quiet():
            distance = np.linalg.norm(solve(curved.basis, curved.chart.coordinates(point) - curved.centre))
        if distance > 4:
            name = curved.free.members[axis].name
            warn(
                f"{who} may be far off its level, since {name} is known only to within a factor, along a curved "
                f"ridge. Use the likelihood ratio, or make the logarithm of {name} the parameter.",
                "information",
            )
            break
    return covariance


def plausible_thetas(fit: Fit) -> tuple[Array, tuple[str, ...]]:
    """About 16,000 equally weighted draws of the parameters, as rows, and the notes that go with them.

    They come from the fit's draws, its likelihood or its covariance, as `PosteriorPredictiveInterval` describes.
    """
    check_fit(fit)
    if (draws := draws_of(fit)) is not None:
        return draws.repeat(max(DRAWS // len(draws), 1), axis=0), prior_notes(fit)
    if fit._is_maximum:
        plausible = fit._plausible
        for doubt in plausible.doubts:
            warn(doubt)
        return plausible.thetas, (*plausible.notes, *plausible.doubts, *prior_notes(fit))
    around = coordinates_of(fit, "The posterior predictive distribution")
    draws, notes = around.normal_draws(DRAWS), large_sample_notes(fit)
    if not notes and fit.estimator is not None and is_bent(fit._likelihood, around):
        text = (
            "This estimator's normal approximation is far wider than the data allow, so the level is off. Write "
            "the model with a scale, as in (t / scale)^shape, or fit by MaximumLikelihood or Bayes."
        )
        notes = (Note(text, "information"),)
    if notes:  # it then reaches parameters at which the formula overflows
        possible = np.isfinite(fit._likelihood.at("searching")(draws[:, fit._likelihood.free.positions]))
        draws = draws[possible] if possible.any() else draws
    return draws, notes


def _scarcity(fit: Fit, per_parameter: int) -> str:
    failures = int(fit._likelihood.spells.failed.sum())
    size = round(len(fit.theta) - len(fit.fixed) - fit.penalty_discount)
    sizes = {part.name: len(own.free.members) for part, own in fit._likelihood.factors}
    by_type = fit._process.failures_by_type
    # Unless the model says which parameters are a type's, it is taken to have its share of them.
    cases = [(n, f" of type {name!r}", sizes.get(name, size // len(by_type))) for name, n in by_type.items()]
    for count, which, parameters in [(failures, "", size), *sorted(cases)]:
        if parameters > 0 and count <= per_parameter * parameters:
            return f"With only {counted(count, 'failure')}{which} for {counted(parameters, 'parameter')}"
    return ""


def large_sample_notes(fit: Fit) -> tuple[str, ...]:
    """A note if the fit has at most ten failures for each parameter, for a method that rests on large samples."""
    if not (scarcity := _scarcity(fit, _FEW)):
        return ()
    text = (
        f"{scarcity} the level may be far off, since this method rests on large samples. "
        "PosteriorPredictiveInterval with the estimator MaximumLikelihood or Bayes comes closest."
    )
    return (Note(text, "few_failures"),)


def prior_notes(fit: Fit) -> tuple[str, ...]:
    if not (scarcity := _scarcity(fit, _VERY_FEW)):
        return ()
    text = (
        f"{scarcity} the limits lean on the prior, so one of them may be missed more or less often than its level "
        "says, most of all for a limit far beyond the time observed."
    )
    return (Note(text, "prior"),)
