"""The maximum of a criterion, with the covariance that suits it."""

from typing import Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.aliases import Information
from pointproc._base.arguments import check_choice, check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, EstimationError, numerical_failure_as
from pointproc._base.notes import Note
from pointproc._base.progress import counting
from pointproc.data.system import check_exact_times
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.by_type import factor_by_factor, naming_absent_types
from pointproc.inference.optimise.diagnosis import caveats, verified
from pointproc.inference.optimise.irregular import on_bounds_of
from pointproc.inference.optimise.log_linear import exact_peak
from pointproc.inference.optimise.optimum import Optimum, Peak, coordinates_near
from pointproc.inference.optimise.search import climb_from, explore, guess_of
from pointproc.inference.posterior.bayes_fit import draws_of
from pointproc.inference.uncertainty.clustered import clustered_covariance, clustering_notes
from pointproc.inference.uncertainty.information import INFORMATIONS, Inverted, chosen_root, likelihood_root
from pointproc.inference.uncertainty.sandwich import like_a_likelihood, sandwich_root
from pointproc.process.likelihood import log_density

_Kind: TypeAlias = Inverted | Literal["sandwich"]


@numerical_failure_as("No maximum was found")
def maximise(
    criterion: Criterion,
    *,
    information: Information | Literal["sandwich"] = "auto",
    near: Fit | Optimum | None = None,
    extra_starts: ArrayLike | None = None,
) -> Optimum:
    """Find and verify the highest maximum of a criterion, or raise an `EstimationError` that says why there is none.

    Parameters
    ----------
    information
        The information matrix whose inverse is the covariance; see `MaximumLikelihood`. For a term of your own
        ``"auto"`` is the ``"sandwich"`` of the curvature and the spells' scores. That holds in large samples if each
        score has mean 0 given the past; without a prior or extra parameters it is kept no smaller than the
        likelihood's. If the term is a log density, ask for ``"observed"``, the inverse curvature. With a log prior that
        is the posterior's, and is what ``"auto"`` gives for the likelihood. A maximum at a discontinuity has no
        covariance.
    near
        Search locally from this estimate, and not globally.
    extra_starts
        With ``near``, the values of the extra parameters to start from, one start a row.

    Examples
    --------
    >>> import pointproc as pp
    >>> maximise(Criterion(pp.PowerLaw(), [pp.System([2, 5], end=10)], fixed={"shape": 1})).theta.round(6)
    array([5., 1.])
    """
    check_type("criterion", criterion, Criterion, "Criterion(model, data)")
    check_choice("information", information, (*INFORMATIONS, "sandwich"))
    objective = criterion._objective
    kind = _to_invert(objective, information)
    if near is None and extra_starts is not None:
        raise ArgumentError("extra_starts needs near. A global search starts from each Parameter's own start.")
    if near is None and objective.process.factors and objective.is_likelihood:
        best, notes = factor_by_factor(objective, lambda own: _maximum(own, kind)), tuple[Note, ...]()
    else:
        with naming_absent_types(objective) as notes:
            best = _maximum(objective, kind, near, extra_starts)
    if best.covariance is not None and information == "clustered" and objective.free.members:
        covariance, remarks = clustered_covariance(objective, best.theta, best.covariance)
        return attrs.evolve(best, covariance=covariance, notes=best.notes + notes + remarks)
    if best.covariance is not None and information == "auto" and objective.is_likelihood:
        notes += clustering_notes(objective, best.theta, best.covariance)
    return attrs.evolve(best, notes=best.notes + notes) if notes else best


def _to_invert(objective: Objective, asked: Information | Literal["sandwich"]) -> _Kind:
    if asked in ("expected", "sandwich"):
        check_exact_times(objective.data, f"The {asked} information", "Ask for 'observed'.")
    if not objective.is_likelihood:
        if asked in ("expected", "clustered"):
            what = "an expected information" if asked == "expected" else "clustered errors"
            raise ArgumentError(f"Only the plain likelihood has {what}. Ask for 'observed' or 'sandwich'.")
        return "observed" if asked == "observed" or (asked == "auto" and objective.term is log_density) else "sandwich"
    # Where a penalty stands in for failures, the expected information has none to go by.
    if asked == "clustered" or (asked == "auto" and objective.roughness):
        return "curvature"
    return "observed" if asked == "auto" and objective.process.counts else asked


def _maximum(
    objective: Objective, information: _Kind, near: Fit | Optimum | None = None, extra_starts: ArrayLike | None = None
) -> Optimum:
    if not objective.free.members:
        return _unsearched(objective, np.empty(0), float(objective.at("strict")(np.empty(0))), np.empty((0, 0)), ())
    is_plain = near is None and objective.is_likelihood and objective.model.log_linear
    if information != "sandwich" and is_plain and (exact := _by_exact_derivatives(objective, information)):
        return exact
    start = None if near is None else _start(near, objective)
    if information != "sandwich" or objective.term is log_density:
        return _searched(objective, information, start, extra_starts)
    scaled, factor = like_a_likelihood(objective, start or explore(objective.likelihood).around)
    try:
        best = _searched(scaled, information, start, extra_starts)
    except EstimationError as error:
        advice = "The likelihood here is the sum of your term, so check that too."
        raise EstimationError(str(error), advice=advice) from error
    return attrs.evolve(best, value=best.value / factor)


def likelihood_maximum(fit: Fit, who: str) -> Fit:
    """The maximum-likelihood fit that the method ``who`` needs: the fit itself, or a new one for a Bayesian fit.

    It refuses the fit of another estimator, which may have been chosen because the likelihood is not trusted.
    """
    check_fit(fit)
    if fit._is_maximum:
        return fit
    if draws_of(fit) is None and fit.estimator is not None:
        raise ArgumentError(
            f"{who} needs the maximum of the likelihood, which a fit by {type(fit.estimator).__name__} does not "
            "have. Fit by MaximumLikelihood, or use a Wald or sign-depth method."
        )
    maximum = maximise(Criterion(fit.model, fit.data, fixed=fit._fixed_values)).as_fit(None)
    vars(maximum)["_is_maximum"] = True
    return maximum


def _by_exact_derivatives(likelihood: Objective, information: Inverted) -> Optimum | None:
    start = likelihood.roughness.estimate[likelihood.free.positions] if likelihood.roughness else guess_of(likelihood)
    if (exact := exact_peak(likelihood, start)) is None:
        return None
    peak, expected = exact
    return _unsearched(likelihood, peak.theta, peak.value, *chosen_root(information, expected, peak.root))


def _unsearched(objective: Objective, free: Array, value: float, root: Array, notes: tuple[str, ...]) -> Optimum:
    """The optimum at values that took no search."""
    objective.check_model(objective.free.whole(free))
    if not np.isfinite(value):
        raise EstimationError(f"The data are impossible at the fixed values {dict(objective.free.fixed)}.")
    return Peak.known(objective, free, root, value).as_optimum(root, notes)


def _searched(
    objective: Objective, information: _Kind, start: Coordinates | None, extra_starts: ArrayLike | None
) -> Optimum:
    with counting("fitting", " likelihoods"):
        if start is None:  # what a model declares is about its likelihood
            peak = verified(explore(objective, trust_declarations=objective.is_likelihood))
        else:
            peak = _peak_near(start, objective, extra_starts)
        root, notes = (None, ()) if peak.jump_axes else _root(peak, information)
    return peak.as_optimum(root, notes + caveats(peak))


def _peak_near(start: Coordinates, objective: Objective, extra_starts: ArrayLike | None) -> Peak:
    extras = objective.extra_starts(extra_starts)
    starts = np.hstack([np.tile(start.chart.theta(start.centre), (len(extras), 1)), extras])
    chart = start.with_extra(objective, extras[0]).chart
    peak = climb_from(objective, starts, chart)
    if not peak.verified and start.on_bound.any():
        # Where a rate is 0 a term may have a cusp, beside which Newton's method cannot settle.
        peak = on_bounds_of(start, objective, chart, starts) or peak
    return attrs.evolve(verified(peak), other_climbs=peak.other_climbs.take([]))


def _start(near: Fit | Optimum, objective: Objective) -> Coordinates:
    start = coordinates_near(near)
    if len(start.free.parameters) != objective.process.size or set(start.free.fixed) != set(objective.free.fixed):
        raise ArgumentError("near must be an estimate of the same model, with the same parameters fixed.")
    return start


def _root(peak: Peak, information: _Kind) -> tuple[Array | None, tuple[str, ...]]:
    """A root of the covariance of the model's free parameters, and what to say of it."""
    objective = peak.objective
    size = len(objective.likelihood.free.members)
    if information == "sandwich":
        root, notes = sandwich_root(peak)
    elif objective.is_likelihood:
        return likelihood_root(peak, information)
    else:
        root, notes = peak.root, ()
    return None if root is None else _widened_on_bounds(root[:size], peak.theta[:size], objective.likelihood), notes


def _widened_on_bounds(root: Array, theta: Array, likelihood: Objective) -> Array:
    """A cusp in a term would make a rate of 0 seem more certain than the likelihood does."""
    on_bound = (theta == likelihood.free.bounds[0]) | (theta == likelihood.free.bounds[1])
    if not on_bound.any():
        return root
    peak = climb_from(likelihood, theta[None])
    least = np.linalg.norm(peak.root, axis=1) * peak.verified
    return np.hstack([root, np.diag(np.sqrt(np.maximum(least**2 - (root**2).sum(axis=1), 0)) * on_bound)])
