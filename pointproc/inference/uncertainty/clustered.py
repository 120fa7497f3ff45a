"""The sandwich over systems, which holds although one system's failures depend on each other as the model does not say.

Each system's score is first freed of its own pull on the estimate (Mancl and DeRouen, 2001). That is the jackknife's
first step, and keeps the errors from being too small when systems are few.
"""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches, quiet
from pointproc._base.errors import EstimationError
from pointproc._base.notes import Note
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective

_STEP = 1e-3  # in standard errors
_NOTEWORTHY, _FALSE_ALARMS = 1.3, 0.05
_FEW_SYSTEMS, _SYSTEMS_FOR_A_PARAMETER, _MOST_LEVERAGE, _CELLS = 30, 3, 0.9, 2_000_000
_CLUSTERED = "The standard errors are clustered by system. Likelihood ratios and bootstraps still trust the model."


def clustered_covariance(likelihood: Objective, theta: Array, covariance: Array) -> tuple[Array, tuple[Note, ...]]:
    """From the inverse curvature. A penalty keeps its part, which allows for the bias that it brings."""
    around = Coordinates.linear(likelihood.free, theta, covariance)
    scores, notes = _scores(likelihood, around), [Note(_CLUSTERED, "clustered")]
    (size, count), bends = scores.shape, np.zeros((len(scores), len(scores)))
    if count < 2:
        raise EstimationError("Clustered errors need at least two systems, and are rough with under 30.")
    if likelihood.roughness is not None:
        contrasts = likelihood.roughness.contrasts[:, likelihood.free.positions] @ around.basis
        bends = contrasts.T @ contrasts
    scores = _without_own_pull(likelihood, around, scores, bends)
    values, vectors = np.linalg.eigh(scores @ scores.T + bends)
    if count < _SYSTEMS_FOR_A_PARAMETER * (size - bends.trace()):
        text = f"The {count} systems are few for the parameters, so no error is let fall below the model's own."
        values, notes = np.maximum(values, 1.0), [*notes, Note(text, "few_failures")]
    elif count < _FEW_SYSTEMS:
        notes.append(Note(f"From only {count} systems they are rough.", "few_failures"))
    return likelihood.free.covariance(around.basis @ vectors * np.sqrt(np.maximum(values, 0.0))), tuple(notes)


def clustering_notes(likelihood: Objective, theta: Array, covariance: Array) -> tuple[Note, ...]:
    """A note if some clustered error is over 1.3 times the model's own, and by more than chance would make it."""
    spells, members = likelihood.spells, likelihood.free.members
    failures = np.bincount(spells.system[spells.failed])
    if not members or np.count_nonzero(failures) < 2 or failures.max() < 2:
        return ()
    around = Coordinates.linear(likelihood.free, theta, covariance)
    pulls = around.basis @ _scores(likelihood, around)
    count, squares = pulls.shape[1], (pulls**2).sum(axis=1)
    with quiet():
        ratios = np.sqrt(squares * count / (count - 1)) / np.linalg.norm(around.basis, axis=1)
        # A sum of squares that a few systems carry has only their degrees of freedom.
        degrees = np.minimum(3 * squares**2 / (pulls**4).sum(axis=1), count - 1)
        is_clear = special.chdtrc(degrees, degrees * ratios**2) < _FALSE_ALARMS / len(members)
    if not (flagged := np.where(is_clear & (ratios > _NOTEWORTHY), ratios, 0.0)).any():
        return ()
    text = (
        f"Clustered by system, the standard error of {members[flagged.argmax()].name} is {flagged.max():.1f} times as "
        "large, so the systems differ more than the model allows. Ask MaximumLikelihood for 'clustered' errors, or "
        "model the differences, as Frailty does."
    )
    return (Note(text, "heterogeneous"),)


def _scores(likelihood: Objective, around: Coordinates) -> Array:
    """Along the basis, a column for each system, about their mean."""
    system = np.unique(likelihood.spells.system, return_inverse=True)[1]

    def by_system(thetas: Array) -> Array:
        parts = batches(len(thetas), _CELLS // len(system))
        return np.array([np.bincount(system, row) for part in parts for row in likelihood.process.terms(thetas[part])])

    with quiet():
        scores = np.nan_to_num(around.derivatives(by_system, _STEP)[1], posinf=0, neginf=0)
    return np.asarray(scores - scores.mean(axis=1, keepdims=True))


def _without_own_pull(likelihood: Objective, around: Coordinates, scores: Array, bends: Array) -> Array:
    """A system's share of the information is that of Poisson counts with its spells' hazards as their means."""
    with quiet():
        slopes = around.derivatives(lambda thetas: 2 * np.sqrt(likelihood.process.hazards(thetas)), _STEP)[1]
    rows = np.nan_to_num(slopes.T, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(rows.T @ rows + bends)
    root = vectors * np.sqrt(np.maximum(values, 1e-8))
    rows, scores = np.linalg.solve(root, rows.T).T, np.linalg.solve(root, scores)
    system = np.unique(likelihood.spells.system, return_inverse=True)[1]
    order, lengths = np.argsort(system, kind="stable"), np.bincount(system)
    for length in np.unique(lengths):  # systems with equally many spells at once
        alike = np.flatnonzero(lengths == length)
        own = rows[order[(lengths.cumsum() - lengths)[alike, None] + np.arange(length)]]
        _, roots, axes = np.linalg.svd(own, full_matrices=False)
        leverage = np.minimum(roots**2, _MOST_LEVERAGE)
        scores[:, alike] += np.einsum("gkp,gk,gkq,qg->pg", axes, leverage / (1 - leverage), axes, scores[:, alike])
    return np.asarray(root @ scores)
