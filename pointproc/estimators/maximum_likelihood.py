"""Maximum likelihood."""

from collections.abc import Iterable, Mapping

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
from pointproc.estimators.information import (
    INFORMATIONS,
    Information,
    agree,
    chosen_root,
    covariance_root,
    outer_product,
)
from pointproc.estimators.log_linear import LogRates
from pointproc.estimators.maximum import caveats, explore, first_guess, refit_replicates, verified
from pointproc.estimators.peak import Peak
from pointproc.estimators.posterior import draws_of
from pointproc.models.base import IntensityModel
from pointproc.models.checks import run_quick_checks
from pointproc.models.fallbacks import effort
from pointproc.models.parameter import check_names, check_value
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.newton import difference_step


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
    A maximum at a jump, a kink or an edge of the likelihood has no covariance.

    Parameters
    ----------
    information
        ``"expected"`` is the sum over failures of the outer product of the gradient of the log
        intensity (Leckey et al. 2020, equation 7). ``"observed"`` is minus the Hessian. ``"auto"``
        is the first while its standard errors are within a factor of 1.5 of the second's in every
        direction, and else the second, with a note. Past that factor, naming either gives a warning.
    fixed
        Values by name of parameters to hold.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [System([2, 5], end=10)])
    >>> round(fit.params["scale"], 6)
    5.0
    """

    information: Information = attrs.field(default="auto", validator=one_of(*INFORMATIONS))
    fixed: Mapping[str, float] = attrs.field(default=None, converter=values_by_name)
    _refits_in_batches = True
    _without_covariance = (
        ", since its maximum lies at a jump. Use Bayes, or the likelihood-ratio methods (LikelihoodRatioRegion, "
        "profile_intervals, likelihood_ratio_test), and predict by PosteriorPredictiveInterval."
    )

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        model, data, spells = prepare(model, data)
        free = free_parameters(model, self.fixed)
        likelihood = Criterion(model, spells, free)
        rivals, basis = np.empty((0, len(free.positions))), None
        if direct := self._direct(likelihood, data):
            theta, basis, notes = direct
            run_quick_checks(model, free.whole(theta), spells)
            value = float(likelihood(theta))
            if not np.isfinite(value):
                raise EstimationError(f"The data are impossible at the fixed values {dict(self.fixed)}.")
        else:
            peak, notes = verified(explore(likelihood, data), likelihood, data), ()
            if not peak.rough:
                basis, notes = self._basis(likelihood, peak)
            theta, value, rivals, notes = peak.theta, peak.value, peak.rivals, notes + caveats(peak, likelihood, data)
        return Fit(
            model=model,
            data=data,
            theta=free.whole(theta),
            log_likelihood=value,
            covariance=None if basis is None else free.covariance(basis),
            estimator=self,
            fixed=tuple(self.fixed),
            other_maxima=free.whole(rivals),
            notes=notes,
        )

    def _direct(self, likelihood: Criterion, data: Dataset) -> tuple[Array, Array, tuple[str, ...]] | None:
        """The estimate, a root of its covariance and notes, if what the model declares gives them without a search."""
        model = likelihood.model
        if not likelihood.free.members:
            return np.empty(0), np.empty((0, 0)), ()
        if not (model.log_linear or model.single_peak):
            return None
        guess, informed = first_guess(likelihood, data)
        if model.log_linear:
            return self._log_linear(likelihood, guess)
        basis = _confirmed(likelihood, guess) if informed and self.information != "observed" else None
        return None if basis is None else (guess, basis, ())

    def _log_linear(self, likelihood: Criterion, guess: Array) -> tuple[Array, Array, tuple[str, ...]] | None:
        rates, spells = LogRates.of(likelihood, guess), likelihood.spells
        if rates is None:
            return None
        theta, (lower, upper) = rates.maximise(spells, 1e-6)[0], likelihood.free.bounds
        if not np.all((theta > lower) & (theta < upper)):
            return None
        hazards = spells.wait * np.exp(rates.offset + rates.design @ (theta - rates.origin))
        expected, observed = rates.information_root(spells.failed * 1.0), rates.information_root(hazards)
        return (
            None
            if expected is None or observed is None
            else (theta, *chosen_root(self.information, expected, observed))
        )

    def _basis(self, likelihood: Criterion, peak: Peak) -> tuple[Array, tuple[str, ...]]:
        basis = peak.in_parameters(peak.basis)
        expected = covariance_root(outer_product(likelihood, peak.chart, peak.point, peak.basis), basis, 1e-6)
        # Along this basis a curvature is at most about 1, and rounding alone can give 1e-4.
        observed = covariance_root(peak.observed_information(likelihood), basis, 1e-3)
        return chosen_root(
            self.information, expected, observed, basis if peak.is_on_bound or observed is None else None
        )

    def _refit(self, fit: Fit, replicates: Spells, generator: np.random.Generator) -> Array:
        if not self._refits_together(fit):
            return Estimator._refit(self, fit, replicates, generator)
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


def _confirmed(likelihood: Criterion, guess: Array) -> Array | None:
    """A root of the covariance, if the likelihood is level at the model's own guess and curved as expected."""
    chart, scale = Chart.linear(*likelihood.free.bounds), np.diag(np.abs(guess))
    information = np.nan_to_num(outer_product(likelihood, chart, guess, scale, 1e-6), posinf=0)
    expected = covariance_root(information, scale, max(1e-9 * information.trace(), 1.0))
    if expected is None:
        return None
    step = difference_step(np.zeros(1), 10 * len(likelihood.spells))
    with effort("lenient"), quiet():
        _, slopes, hessian = quadratics(likelihood, guess[None], expected[None], step, chart.box)
    is_level = np.abs(slopes).max() < step[0] ** 2
    return expected if is_level and agree(expected, covariance_root(-hessian[0], expected, 0.0)) else None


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
