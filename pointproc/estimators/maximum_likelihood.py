"""Maximum likelihood."""

from collections.abc import Iterable, Mapping
from typing import Literal

import attrs
import numpy as np

from pointproc._base.arguments import one_of
from pointproc._base.arrays import Array, FrozenDict, Seed, quiet
from pointproc._base.errors import ArgumentError, EstimationError
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.data.system import System
from pointproc.estimators.base import Estimator, prepare
from pointproc.estimators.criterion import Criterion, FreeParameters
from pointproc.estimators.fit import Fit
from pointproc.estimators.log_linear import LogRates
from pointproc.estimators.maximum import Peak, caveats, explore, first_guess, refit_replicates, verified
from pointproc.estimators.posterior import draws_of
from pointproc.models.base import IntensityModel
from pointproc.models.checks import run_quick_checks
from pointproc.models.fallbacks import effort
from pointproc.models.likelihood import spell_values
from pointproc.models.parameter import check_names, check_value
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import gradients


def values_by_name(fixed: Mapping[str, float] | None) -> FrozenDict[float]:
    try:
        return FrozenDict({name: float(value) for name, value in dict(fixed or {}).items()})
    except (TypeError, ValueError):
        raise ArgumentError(f"fixed must map names to numbers, as in {{'shape': 1}}, not {fixed!r}.") from None


def free_parameters(model: IntensityModel, fixed: Mapping[str, float]) -> FreeParameters:
    check_names("fixed", fixed, model.parameters)
    for parameter in model.parameters:
        if parameter.name in fixed:
            check_value(parameter, fixed[parameter.name])
    return FreeParameters(model.parameters, fixed)


@attrs.frozen
class MaximumLikelihood(Estimator):
    """The parameters under which the data are most likely.

    It needs no start values, searches among several maxima, and verifies the one that it returns.

    Parameters
    ----------
    information
        ``"expected"`` is the sum over failures of the outer product of the gradient of the log
        intensity (Leckey et al. 2020, equation 7). ``"observed"`` is minus the Hessian.
    fixed
        Values by name of parameters to hold.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [System([2, 5], end=10)])
    >>> round(fit.params["scale"], 6)
    5.0
    """

    information: Literal["expected", "observed"] = attrs.field(
        default="expected", validator=one_of("expected", "observed")
    )
    fixed: Mapping[str, float] = attrs.field(default=None, converter=values_by_name)
    _refits_in_batches = True

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        model, data, spells = prepare(model, data)
        free = free_parameters(model, self.fixed)
        likelihood = Criterion(model, spells, free)
        rivals, notes = np.empty((0, len(free.positions))), tuple[str, ...]()
        direct = self._direct(likelihood, data)
        if direct is not None:
            theta, basis = direct
            run_quick_checks(model, free.whole(theta), spells)
            value = float(likelihood(theta))
            if not np.isfinite(value):
                raise EstimationError(f"The data are impossible at the fixed values {dict(self.fixed)}.")
        else:
            peak = verified(explore(likelihood, data), likelihood)
            basis, notes = self._basis(likelihood, peak)
            theta, value, rivals, notes = peak.theta, peak.value, peak.rivals, notes + caveats(peak, likelihood)
        return Fit(
            model=model,
            data=data,
            theta=free.whole(theta),
            log_likelihood=value,
            covariance=free.covariance(basis),
            estimator=self,
            fixed=tuple(self.fixed),
            other_maxima=free.whole(rivals),
            notes=notes,
        )

    def _direct(self, likelihood: Criterion, data: Dataset) -> tuple[Array, Array] | None:
        """The estimate and a root of its covariance, if what the model declares gives them without a search."""
        model = likelihood.model
        if not likelihood.free.members:
            return np.empty(0), np.empty((0, 0))
        if not (model.log_linear or model.single_peak):
            return None
        guess, informed = first_guess(likelihood, data)
        if model.log_linear:
            return self._log_linear(likelihood, guess)
        return _confirmed(likelihood, guess) if informed and self.information == "expected" else None

    def _log_linear(self, likelihood: Criterion, guess: Array) -> tuple[Array, Array] | None:
        rates, spells = LogRates.of(likelihood, guess), likelihood.spells
        if rates is None:
            return None
        theta, (lower, upper) = rates.maximise(spells, 1e-6)[0], likelihood.free.bounds
        if not np.all((theta > lower) & (theta < upper)):
            return None
        hazards = spells.wait * np.exp(rates.offset + rates.design @ (theta - rates.origin))
        observed = rates.information_root(hazards)
        basis = observed if self.information == "observed" else rates.information_root(spells.failed * 1.0)
        return None if basis is None or observed is None else (theta, basis)

    def _basis(self, likelihood: Criterion, peak: Peak) -> tuple[Array, tuple[str, ...]]:
        """A root of the covariance, from the other kind of information if the one asked for is singular."""
        for kind in dict.fromkeys([self.information, "expected", "observed"]):
            information = (
                _expected(likelihood, peak.chart, peak.point, peak.basis)
                if kind == "expected"
                else peak.observed_information(likelihood)
            )
            values, vectors = np.linalg.eigh(np.nan_to_num(information))
            if values.min() > 1e-6:
                note = f"The {self.information} information is singular here, so the {kind} one is used."
                return peak.in_parameters(peak.basis @ vectors / np.sqrt(values)), (note,) * (kind != self.information)
        note = "Neither kind of information is positive definite here, so standard errors show only the scale."
        return peak.in_parameters(peak.basis), (note,)

    def _refit(self, fit: Fit, replicates: Spells, generator: np.random.Generator) -> Array:
        likelihood, around = fit._likelihood.on(replicates), fit._coordinates
        free = likelihood.free
        estimates = np.tile(fit.theta, (len(replicates.wait), 1))
        rates = LogRates.of(likelihood, fit.theta[free.positions]) if free.members else None
        rows = np.arange(len(estimates) if free.members else 0)
        if rates is not None:
            theta = rates.maximise(replicates, 1e-2)
            estimates = free.whole(theta)
            rows = np.flatnonzero(~((theta > free.bounds[0]) & (theta < free.bounds[1])).all(axis=1))
        if len(rows):
            rest = likelihood.on(replicates.replicates(rows))
            estimates[rows] = refit_replicates(rest, around.chart, around.centre, around.basis)
        return np.where(replicates.failed.any(axis=1, keepdims=True), estimates, np.nan)


def _expected(likelihood: Criterion, chart: Chart, point: Array, basis: Array, step: float = 1e-3) -> Array:
    """The expected information along the basis."""

    def log_intensities(points: Array) -> Array:
        theta = likelihood.free.whole(chart.theta(points))
        return np.asarray(np.log(spell_values(likelihood.model, "intensity", theta, likelihood.spells)))

    with quiet(), effort("lenient"):
        _, slopes = gradients(log_intensities, point[None], basis, step, chart.box)
    scores = slopes[:, 0] if likelihood.spells.all_failed else slopes[:, 0, likelihood.spells.failed]
    return np.asarray(scores @ scores.T)


def _confirmed(likelihood: Criterion, guess: Array) -> tuple[Array, Array] | None:
    """The model's own guess, if the likelihood is level there; with a single peak it is then the maximum."""
    chart, scale = Chart.linear(*likelihood.free.bounds), np.diag(np.abs(guess))
    values, vectors = np.linalg.eigh(np.nan_to_num(_expected(likelihood, chart, guess, scale, 1e-6), posinf=0))
    if not values.min() > max(1e-9 * values.max(), 1.0):
        return None
    basis = scale @ vectors / np.sqrt(values)
    with effort("lenient"):
        _, slopes = gradients(likelihood, guess[None], basis, 1e-3, chart.box)
    return (guess, basis) if np.abs(slopes).max() < 1e-6 else None


def likelihood_maximum(fit: Fit, user: str) -> Fit:
    """The fit if it maximises the likelihood, which ``user`` needs; for a posterior, the fit that does."""
    if isinstance(fit.estimator, MaximumLikelihood):
        return fit
    if draws_of(fit) is not None or fit.estimator is None:
        return MaximumLikelihood(fixed=fit._fixed_values).fit(fit.model, fit.data)
    raise ArgumentError(
        f"{user} needs the maximum of the likelihood, which a fit by {type(fit.estimator).__name__} does not "
        "have. Fit by MaximumLikelihood, or use a Wald or sign-depth method."
    )
