"""The expected and the observed information, and the choice between them for a likelihood fit's covariance."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

import numpy as np

from pointproc._base.aliases import Information
from pointproc._base.arguments import check_choice
from pointproc._base.arrays import TINY, Array, quiet
from pointproc._base.errors import EstimationError, warn
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System, check_exact_times
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.criterion import likelihood_to_estimate
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.optimum import Peak
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.parameter import ThetaLike, as_theta, describe
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import difference_step, quadratics, solve

INFORMATIONS = get_args(Information)
# The last is the observed information, without a comparison with the expected one.
Inverted: TypeAlias = Literal["auto", "expected", "observed", "curvature"]

# The ratio of standard errors, in any direction, up to which the two kinds count as the same.
_AGREEMENT = 1.5
# A difference moves no intensity or hazard by more than this share, nor a scale by more than this share of itself.
_CHANGE = 3e-4
_ADAPTATIONS, _MOST_FACTOR = 12, 1e4


def expected_information(likelihood: Objective, around: Coordinates, step: float = 1e-3) -> Array:
    """Along the basis: over the failures, the outer products of the log intensity's slope. A penalty adds its own."""
    with quiet():
        _, slopes = around.derivatives(lambda thetas: np.log(likelihood.process.values("intensity", thetas)), step)
    scores = slopes if likelihood.spells.all_failed else slopes[:, likelihood.spells.failed]
    if likelihood.roughness is not None:
        contrasts = likelihood.roughness.contrasts
        scores = np.hstack([scores, around.derivatives(lambda thetas: thetas @ contrasts.T, step)[1]])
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
    asked: Inverted, expected: Array | None, observed: Array | None, on_bound: Array | None = None
) -> tuple[Array, tuple[str, ...]]:
    """The root of the covariance to report, and what to say of it. A singular information has no root.

    ``on_bound`` is for a maximum on a bound, where the likelihood falls by its slope as well as by its curvature.
    """
    factor = 1.0 if asked == "curvature" else _disagreement(expected, observed)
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


def likelihood_root(peak: Peak, asked: Inverted) -> tuple[Array, tuple[str, ...]]:
    """As `chosen_root`, at a peak that a search found."""
    basis = peak.root
    if peak.is_known and asked in ("auto", "expected"):
        return basis, ()
    # Along this basis a curvature is at most about 1, and rounding alone can give 1e-4.
    observed = covariance_root(peak.observed_information(), basis, 1e-3)
    if peak.objective.process.counts or asked == "curvature":  # counts have no expected information
        return basis if observed is None else observed, ()
    expected = covariance_root(expected_information(peak.objective, peak.around), basis, 1e-6)
    return chosen_root(asked, expected, observed, basis if peak.around.on_bound.any() or observed is None else None)


def already_at_the_top(likelihood: Objective, start: Array) -> Peak | None:
    """The start itself, if the likelihood is level there and curved as the expected information says."""
    if not likelihood.is_likelihood:
        return None
    chart, scale = Chart.linear(*likelihood.free.bounds), np.diag(np.abs(start))
    around = Coordinates(likelihood.free, chart, start, scale)
    expected = np.nan_to_num(expected_information(likelihood, around, 1e-6), posinf=0)
    if (root := covariance_root(expected, scale, max(1e-9 * expected.trace(), 1.0))) is None:
        return None
    step = difference_step(np.zeros(1), 10 * len(likelihood.spells))
    with quiet():
        value, slopes, hessian = quadratics(likelihood, start[None], root[None], step, chart.box)
    is_level = np.abs(slopes).max() < step[0] ** 2
    if is_level and _disagreement(root, covariance_root(-hessian[0], root, 0.0)) <= _AGREEMENT:
        return Peak.known(likelihood, start, root, float(value[0]))
    return None


def information(
    model: IntensityModel,
    theta: ThetaLike,
    data: Dataset | Iterable[System],
    kind: Literal["observed", "expected"] = "observed",
) -> Array:
    """The Fisher information matrix at any ``theta``, of one of the kinds that `MaximumLikelihood` describes.

    Examples
    --------
    >>> import pointproc as pp
    >>> float(information(pp.PowerLaw(), [5, 1], [System([2, 5], end=10)])[0, 0].round(5))
    0.08
    """
    check_choice("kind", kind, ("observed", "expected"))
    check_definition(model)
    data = as_dataset(data)
    check_exact_times(data if kind == "expected" else (), "The expected information", "Ask for 'observed'.")
    likelihood = likelihood_to_estimate(model.for_data(data), data, needs_failures=False)
    point, chart = as_theta(likelihood.model.parameters, theta), Chart.linear(*likelihood.free.bounds)
    likelihood = likelihood.near(point)
    with quiet():
        value, steps = likelihood(point), _steps(likelihood, point)
    around = Coordinates(likelihood.free, chart, point, np.diag(steps))
    matrix = expected_information(likelihood, around, 0.01) if kind == "expected" else around.curvature(likelihood, 1.0)
    if not (np.isfinite(value) and np.isfinite(matrix).all()):
        where = describe(likelihood.model.parameters, point)
        raise EstimationError(f"The likelihood is not finite at and around {where}, so it has no information there.")
    return np.asarray(matrix / np.outer(steps, steps))


def _steps(likelihood: Objective, point: Array) -> Array:
    """Away from its maximum the likelihood has no standard error to go by, so the model's own response sets them."""
    spells, (lower, upper) = likelihood.spells, likelihood.free.bounds

    def logs(thetas: Array) -> Array:
        intensity, hazard = (likelihood.process.values(name, thetas) for name in ("intensity", "cumulative_hazard"))
        return np.asarray(np.log(np.concatenate([intensity[..., spells.failed], hazard], axis=-1)))

    chart, here = Chart.probed(likelihood, point, lower, upper), logs(point)
    longest = np.where(chart.is_logarithmic, _CHANGE * chart.slopes(point), (upper - lower) / 4)
    inward = np.where(upper - point >= point - lower, 1.0, -1.0)
    steps = np.minimum(_CHANGE * np.where(point == 0, 1.0, np.abs(point)), longest)
    for _ in range(_ADAPTATIONS):
        change = np.abs(logs(point + np.diag(inward * steps)) - here)[:, np.isfinite(here)].max(axis=1, initial=0)
        factors = np.clip(np.nan_to_num(_CHANGE / change), 1 / _MOST_FACTOR, _MOST_FACTOR)
        before, steps = steps, np.minimum(steps * factors, longest)
        if np.allclose(steps, before, rtol=0.5, atol=0):
            break
    return np.asarray(steps)
