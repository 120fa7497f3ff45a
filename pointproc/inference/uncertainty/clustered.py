"""The sandwich over systems, which holds although one system's failures depend on each other as the model does not say.

Each system's score is first corrected for its leverage (Mancl and DeRouen, 2001). That is the jackknife's
first step, and keeps the standard errors from being too small when systems are few. Where a system all but decides an
estimate its score is 0 whatever it does, so there the other directions must speak for it.
"""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches, evenly_spaced, quiet
from pointproc._base.errors import EstimationError
from pointproc._base.notes import Note
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.models.parameter import bounds_of, names_of

_STEP = 1e-4  # in standard errors
_NOTEWORTHY, _FALSE_ALARMS, _ENTRIES = 1.3, 0.05, 6
_FEW_SYSTEMS, _SYSTEMS_FOR_A_PARAMETER, _MOST_LEVERAGE, _CELLS = 30, 3, 0.9, 2_000_000
_OF_RATES, _MUCH_UNSEEN = 0.1, 0.15
_CLUSTERED = "The fit's standard errors are clustered by system. Likelihood ratios and bootstraps are not."


def clustered_covariance(likelihood: Objective, theta: Array, covariance: Array) -> tuple[Array, tuple[Note, ...]]:
    """From the inverse curvature. A penalty keeps its part, which allows for the bias that it brings."""
    around = Coordinates.linear(likelihood.free, theta, covariance)
    scores, notes = _scores(likelihood, theta, likelihood.free.padded(around.basis).T), [Note(_CLUSTERED, "clustered")]
    (size, count), bends = scores.shape, np.zeros((len(scores), len(scores)))
    if count < 2:
        raise EstimationError("Clustered errors need at least two systems, and are rough with under 30.")
    if likelihood.roughness is not None:
        contrasts = likelihood.roughness.contrasts[:, likelihood.free.positions] @ around.basis
        bends = contrasts.T @ contrasts
    scores, unseen = _corrected_for_leverage(likelihood, around, scores, bends)
    dispersion = max((scores**2).sum() / (size - bends.trace()), 1.0)
    values, vectors = np.linalg.eigh(scores @ scores.T + dispersion * unseen + bends)
    shares = ((around.basis @ unseen) * around.basis).sum(axis=1) / (around.basis**2).sum(axis=1)
    if count < _SYSTEMS_FOR_A_PARAMETER * (size - bends.trace()):
        text = f"The {count} systems are few for the parameters, so the standard errors are at least the model's own."
        values, notes = np.maximum(values, 1.0), [*notes, Note(text, "few_failures")]
    elif count < _FEW_SYSTEMS:
        notes.append(Note(f"Clustered standard errors are rough with only {count} systems.", "few_failures"))
    elif shares.max() > _MUCH_UNSEEN:
        name = likelihood.free.members[shares.argmax()].name
        text = f"The standard error of {name} is rough, since it rests on only a few systems."
        notes.append(Note(text, "few_failures"))
    return likelihood.free.covariance(around.basis @ vectors * np.sqrt(np.maximum(values, 0.0))), tuple(notes)


def clustering_notes(likelihood: Objective, theta: Array, covariance: Array) -> tuple[Note, ...]:
    """A note if some clustered error is over 1.3 times the model's own, and by more than chance would make it."""
    spells, names = likelihood.spells, names_of(likelihood.model.parameters)
    failures = np.bincount(spells.system[spells.failed])
    if np.count_nonzero(failures) < 2 or failures.max() < 2 or not len(tried := _tried(likelihood, covariance)):
        return ()
    # Along a parameter's row of the covariance, a system's score is its influence on that parameter.
    influences = _scores(likelihood, theta, covariance[tried] / np.sqrt(covariance.diagonal()[tried, None]))
    count, squares = influences.shape[1], (influences**2).sum(axis=1)
    with quiet():
        ratios = np.sqrt(squares * count / (count - 1))
        # A sum of squares that a few systems carry has only their degrees of freedom.
        degrees = np.minimum(3 * squares**2 / (influences**4).sum(axis=1), count - 1)
        is_clear = special.chdtrc(degrees, degrees * ratios**2) < _FALSE_ALARMS / len(tried)
    if not (flagged := np.where(is_clear & (ratios > _NOTEWORTHY), ratios, 0.0)).any():
        return ()
    text = (
        f"Clustered by system, the standard error of {names[tried[flagged.argmax()]]} is {flagged.max():.1f} times as "
        "large, so the systems differ more than the model allows. Ask MaximumLikelihood for 'clustered' errors, or "
        "model the differences, as Frailty does."
    )
    return (Note(text, "heterogeneous"),)


def _tried(likelihood: Objective, covariance: Array) -> Array:
    """The positions of the free parameters, with only a few entries of each vector."""
    sizes = [each.size or 1 for each in likelihood.model.parameters]
    some = np.concatenate(
        [end - size + evenly_spaced(size, _ENTRIES) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
    )
    return np.asarray(some[covariance.diagonal()[some] > 0])


def _scores(likelihood: Objective, theta: Array, directions: Array) -> Array:
    """Along rows of about one standard error, a column for each system, about their mean."""
    (lower, upper), steps = bounds_of(likelihood.model.parameters), _STEP * directions
    reach, system = np.abs(steps).max(axis=0), likelihood.spells.system
    points = np.clip(theta, lower + reach, upper - reach) + np.vstack([0 * theta, steps])
    with quiet():
        terms = (likelihood.process.terms(points[part]) for part in batches(len(points), _CELLS // len(system)))
        sums = np.array([np.bincount(system, row) for rows in terms for row in rows])[:, np.bincount(system) > 0]
        scores = np.nan_to_num((sums[1:] - sums[0]) / _STEP, posinf=0, neginf=0)
    return np.asarray(scores - scores.mean(axis=1, keepdims=True))


def _corrected_for_leverage(
    likelihood: Objective, around: Coordinates, scores: Array, bends: Array
) -> tuple[Array, Array]:
    """With the sum of the systems' squared leverages, which is the variance that the fit takes up.

    A leverage is that of Poisson counts with the spells' hazards as their means. The failures' own rates add what those
    cannot see, such as the types.
    """
    process, spells = likelihood.process, likelihood.spells
    with quiet():
        of_counts = around.derivatives(lambda thetas: 2 * np.sqrt(process.hazards(thetas)), _STEP)[1]
        of_rates = around.derivatives(lambda thetas: np.log(process.values("intensity", thetas)), _STEP)[1]
    rows = np.nan_to_num(np.hstack([of_counts, _OF_RATES * of_rates[:, spells.failed]]).T, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(rows.T @ rows + bends)
    root = vectors * np.sqrt(np.maximum(values, 1e-8))
    rows, scores, unseen = np.linalg.solve(root, rows.T).T, np.linalg.solve(root, scores), np.zeros(root.shape)
    system = np.unique(np.append(spells.system, spells.system[spells.failed]), return_inverse=True)[1]
    order, lengths = np.argsort(system, kind="stable"), np.bincount(system)
    for length in np.unique(lengths):  # systems with equally many rows at once
        alike = np.flatnonzero(lengths == length)
        own = rows[order[(lengths.cumsum() - lengths)[alike, None] + np.arange(length)]]
        _, roots, axes = np.linalg.svd(own, full_matrices=False)
        leverage, shares = np.minimum(roots**2, _MOST_LEVERAGE), (axes * roots[..., None] ** 2).reshape(-1, len(root))
        along = np.einsum("gkp,pg->gk", axes, scores[:, alike])
        scores[:, alike] += np.einsum("gkp,gk->pg", axes, along * leverage / (1 - leverage))
        unseen += shares.T @ shares
    return root @ scores, vectors @ unseen @ vectors.T
