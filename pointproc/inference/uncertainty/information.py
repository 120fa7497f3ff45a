"""The two kinds of information behind a likelihood fit's covariance, and the choice between them."""

from typing import get_args

import numpy as np

from pointproc._base.aliases import Information
from pointproc._base.arrays import TINY, Array, quiet
from pointproc._base.errors import warn
from pointproc._base.notes import Note
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.peak import Peak
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import gradients, quadratics, solve
from pointproc.numerics.newton import difference_step

INFORMATIONS = get_args(Information)

# The ratio of standard errors, in any direction, up to which the two kinds count as the same.
_AGREEMENT = 1.5


def outer_product(likelihood: Objective, chart: Chart, point: Array, basis: Array, step: float = 1e-3) -> Array:
    """The expected information along the basis: over the failures, the outer products of the log intensity's slope."""

    def log_intensities(points: Array) -> Array:
        theta = likelihood.free.whole(chart.theta(points))
        return np.asarray(np.log(likelihood.process.values("intensity", theta)))

    with quiet():
        _, slopes = gradients(log_intensities, point[None], basis, step, chart.box)
    scores = slopes[:, 0] if likelihood.spells.all_failed else slopes[:, 0, likelihood.spells.failed]
    return np.asarray(scores @ scores.T)


def covariance_root(information: Array, basis: Array, least: float) -> Array | None:
    """A root of the inverse of an information along the basis, unless it is under ``least`` in some direction."""
    values, vectors = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    return np.asarray(basis @ vectors / np.sqrt(values)) if values.min() > least else None


def _disagreement(first: Array | None, second: Array | None) -> float:
    """The largest factor by which the standard errors from two roots differ in any direction."""
    if first is None or second is None:
        return np.inf
    scale = np.abs(second).max(axis=1, keepdims=True)
    ratios = np.linalg.svd(solve((second / scale)[None], (first / scale).T), compute_uv=False)
    return float(max(ratios.max(), 1 / max(ratios.min(), TINY)))


def chosen_root(
    asked: Information, expected: Array | None, observed: Array | None, on_bound: Array | None = None
) -> tuple[Array, tuple[str, ...]]:
    """The root of the covariance to report, and what to say of it. A singular information has no root.

    ``on_bound`` is for a maximum on a bound, where the likelihood falls by its slope as well as by its curvature.
    """
    factor = _disagreement(expected, observed)
    root = expected if asked == "expected" or (asked == "auto" and factor <= _AGREEMENT) else observed
    if root is not None and factor <= _AGREEMENT:
        return root, ()
    gap = (
        f"Standard errors from the expected and the observed information differ by a factor of up to {factor:.3g}"
        if factor < np.inf
        else f"The {'expected' if expected is None else 'observed'} information is singular here"
    )
    if asked != "auto" and root is not None:
        note = f"{gap}. These are from the {asked} one, as asked; profile_intervals depend on neither."
    elif on_bound is not None:
        root, note = on_bound, f"{gap}, so the likelihood's curvature and its slope at the bound give the scale."
    else:
        assert observed is not None  # inside the bounds, a verified maximum is curved
        root, note = observed, f"{gap}, so the observed one is used."
    note = Note(note, "information")
    if asked != "auto":
        warn(note)
    return root, (note,)


def likelihood_root(likelihood: Objective, peak: Peak, asked: Information) -> tuple[Array, tuple[str, ...]]:
    """As `chosen_root`, at a peak that a search found."""
    basis = peak.in_parameters(peak.basis)
    if peak.is_known and asked != "observed":
        return basis, ()
    expected = covariance_root(outer_product(likelihood, peak.chart, peak.point, peak.basis), basis, 1e-6)
    # Along this basis a curvature is at most about 1, and rounding alone can give 1e-4.
    observed = covariance_root(peak.observed_information(likelihood), basis, 1e-3)
    return chosen_root(asked, expected, observed, basis if peak.is_on_bound or observed is None else None)


def already_at_the_top(likelihood: Objective, start: Array) -> Peak | None:
    """The start itself, if the likelihood is level there and curved as the expected information says."""
    if not likelihood.is_likelihood:
        return None
    chart, scale = Chart.linear(*likelihood.free.bounds), np.diag(np.abs(start))
    information = np.nan_to_num(outer_product(likelihood, chart, start, scale, 1e-6), posinf=0)
    if (root := covariance_root(information, scale, max(1e-9 * information.trace(), 1.0))) is None:
        return None
    step = difference_step(np.zeros(1), 10 * len(likelihood.spells))
    with quiet():
        value, slopes, hessian = quadratics(likelihood, start[None], root[None], step, chart.box)
    if (
        np.abs(slopes).max() < step[0] ** 2
        and _disagreement(root, covariance_root(-hessian[0], root, 0.0)) <= _AGREEMENT
    ):
        return Peak.known(chart, start, root, float(value[0]))
    return None
