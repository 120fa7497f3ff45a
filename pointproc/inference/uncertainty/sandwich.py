"""The spells' scores under a term that is no log density: they give its scale, and the covariance of its maximum."""

from functools import partial
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.display import counted
from pointproc._base.notes import Note
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.uncertainty.information import covariance_root, expected_information

_STEP = 1e-3  # in standard errors
# Scores that spread less than this in some direction, relative to the widest, have no spread there but rounding.
_LEAST_SPREAD = 1e-10
_FEW_PER_PARAMETER = 25
# The searches' tolerances suit a log-likelihood, whose scores along a standard error have a total size of 1.
_LEAST_SIZE, _MOST_SIZE = 0.1, 1e6


def _scores(objective: Objective, around: Coordinates) -> Array:
    with quiet():
        _, slopes = around.derivatives(lambda thetas: objective.process.terms(thetas, objective.term), _STEP)
    return np.nan_to_num(slopes, posinf=0, neginf=0)


def like_a_likelihood(objective: Objective, estimate: Coordinates) -> tuple[Objective, float]:
    """The objective times a factor that suits it to the searches near an estimate of the model, and that factor."""
    around = estimate.with_extra(objective, objective.extra_starts(None)[0])
    steps = around.basis * (np.arange(len(around.centre)) < len(estimate.centre))  # an extra's step has no known size
    spread = np.linalg.norm(_scores(objective, attrs.evolve(around, basis=steps)), axis=1).max()
    if spread == 0 or _LEAST_SIZE < spread < _MOST_SIZE:
        return objective, 1.0
    factor = float(2.0 ** -np.round(np.log2(spread)))
    penalty = objective.penalty and partial(_times, factor, objective.penalty)
    return attrs.evolve(objective, term=partial(_times, factor, objective.term), penalty=penalty), factor


def _times(factor: float, function: Any, *arguments: Any) -> Array:
    return np.asarray(factor * function(*arguments))


def sandwich_root(peak: Peak) -> tuple[Array | None, tuple[str, ...]]:
    """A root of ``A^-1 B A^-1``, with A the curvature and B the sum of the spells' squared scores."""
    objective = peak.objective
    scores, failures = _scores(objective, peak.around), int(objective.spells.failed.sum())
    size, count = scores.shape
    values, vectors = np.linalg.eigh(scores @ scores.T)
    if failures <= size or not values[0] > _LEAST_SPREAD * values[-1]:
        note = "The spells' scores are too few or too alike for a sandwich estimator, so there are no standard errors."
        return None, (Note(note, "information"),)
    # Along the peak's basis A is the identity. The scores lose a degree of freedom to each parameter.
    root = vectors * np.sqrt(values * count / (count - size))
    if not (objective.extra or objective.penalty):
        root = _at_least_the_likelihoods(root, peak)
    note = f"With only {counted(failures, 'failure')} sandwich standard errors are rough; check them by a Bootstrap."
    return peak.root @ root, (Note(note, "few_failures"),) if failures <= _FEW_PER_PARAMETER * size else ()


def _at_least_the_likelihoods(root: Array, peak: Peak) -> Array:
    """Under the model no estimate is more precise than the likelihood's, though a few scores can say so."""
    observed = np.nan_to_num(peak.observed_information(), posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(observed)
    # Away from its maximum the likelihood may be curved either way, so the expected information steadies it.
    mean = (expected_information(peak.objective.likelihood, peak.around) + (vectors * np.abs(values)) @ vectors.T) / 2
    least = covariance_root(mean, np.eye(len(root)), 0.0)
    if least is None:
        return root
    axes, lengths, _ = np.linalg.svd(np.linalg.solve(least, root))
    return np.asarray(least @ axes * np.maximum(lengths, 1.0))
