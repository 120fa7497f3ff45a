"""A likelihood that expects outliers."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed, quiet, read_only_floats
from pointproc._base.errors import warn
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.data.system import System
from pointproc.estimators.base import Estimator, prepare
from pointproc.estimators.criterion import Criterion, FreeParameters
from pointproc.estimators.fit import Fit
from pointproc.estimators.irregular import on_bounds_of
from pointproc.estimators.maximum import caveats, climb_from, refit_replicates, verified
from pointproc.estimators.median_start import median_start
from pointproc.estimators.peak import Peak
from pointproc.models.base import IntensityModel
from pointproc.models.likelihood import spell_values
from pointproc.models.parameter import Parameter
from pointproc.numerics.chart import Chart

# Log odds of a long and of a short outlier against a clean spell, and the log of the long ones' excess size.
_EXTRA = (Parameter("long outliers"), Parameter("short outliers"), Parameter("outlier size"))
_STARTS = np.array([[-3.5, -3.5, 2.0], [-1.5, -2.5, 4.0]])
_PSEUDO_COUNTS = np.array([8.0, 0.25, 0.25])
_LEAST_SIZE, _TYPICAL_SIZE, _SIZE_SPREAD = 6.0, 2.0, 2.0
_SHORT_SCALE, _SHORT_SHAPE = 1e-4, 0.2
# Where 60% of the spells are outliers, the fit can take those for the clean ones, and finds 58% to 68% clean.
_LEAST_CLEAN = 0.7


def _shares(extra: Array) -> tuple[Array, Array, Array]:
    long, short = np.exp(extra[0]), np.exp(extra[1])
    clean = 1 / (1 + long + short)
    return clean, clean * long, clean * short


def _parts(hazard: Array, spells: Spells, extra: Array) -> tuple[Array, Array, Array]:
    """The density of a spell's hazard, or its survival under censoring, as clean, long and short, with shares."""
    clean, long, short = _shares(extra)
    scale = 3 * (_LEAST_SIZE + np.exp(extra[2]))
    base = scale / (scale + hazard)
    power = np.exp(_SHORT_SHAPE * np.log(hazard / _SHORT_SCALE))
    long_rate, short_rate = 4 / scale * base, _SHORT_SHAPE * power / hazard
    if not spells.all_failed:
        long_rate, short_rate = np.where(spells.failed, long_rate, 1.0), np.where(spells.failed, short_rate, 1.0)
    base = base * base
    return clean * np.exp(-hazard), long * base * base * long_rate, short * np.exp(-power) * short_rate


def _mixture(intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    clean, long, short = _parts(hazard, spells, extra)
    density = (clean + long + short) * (intensity if spells.all_failed else np.where(spells.failed, intensity, 1.0))
    # A wait of zero is a short outlier for certain, and says nothing about the rate.
    return np.asarray(np.log(density if spells.wait.all() else np.where(spells.wait == 0, _shares(extra)[2], density)))


def _penalty(theta: Array) -> Array:
    extra = np.moveaxis(theta[..., -len(_EXTRA) :], -1, 0)
    counts = sum(count * np.log(share) for count, share in zip(_PSEUDO_COUNTS, _shares(extra), strict=True))
    return np.asarray(counts - 0.5 * ((extra[2] - _TYPICAL_SIZE) / _SIZE_SPREAD) ** 2)


def _criterion(model: IntensityModel, spells: Spells) -> Criterion:
    return Criterion(model, spells, FreeParameters((*model.parameters, *_EXTRA)), _mixture, _penalty)


def _peak_near(start: Peak, criterion: Criterion, data: Dataset) -> Peak:
    starts, chart = np.hstack([np.tile(start.theta, (len(_STARTS), 1)), _STARTS]), _extended(start.chart)
    peak = climb_from(criterion, starts, chart)
    if not peak.verified and start.is_on_bound:
        # Where a rate is 0 the short outliers' law has a cusp, beside which Newton's method cannot settle.
        peak = on_bounds_of(start, criterion, chart, starts) or peak
    return verified(peak, criterion, data)


def _widened_on_bounds(basis: Array, theta: Array, model: IntensityModel, spells: Spells) -> Array:
    """The cusp would make a rate of 0 seem more certain than the plain likelihood does."""
    plain = Criterion(model, spells, FreeParameters(model.parameters))
    on_bound = (theta == plain.free.bounds[0]) | (theta == plain.free.bounds[1])
    if not on_bound.any():
        return basis
    peak = climb_from(plain, theta[None])
    least = np.linalg.norm(peak.in_parameters(peak.basis), axis=1) * peak.verified
    return np.hstack([basis, np.diag(np.sqrt(np.maximum(least**2 - (basis**2).sum(axis=1), 0)) * on_bound)])


@attrs.frozen(eq=False, repr=False, slots=False, kw_only=True)
class RobustFit(Fit):
    """A `Fit` of the clean process, with what was learnt about the outliers.

    Its ``log_likelihood`` is that of the mixture.

    Attributes
    ----------
    long_share, short_share
        The estimated shares of spells that are far too long and far too short.
    outlier_probability
        For each spell, in the order of `hazard_residuals`, the chance that it is either.
    """

    long_share: float = attrs.field(converter=float)
    short_share: float = attrs.field(converter=float)
    outlier_probability: Array = attrs.field(converter=read_only_floats)

    @property
    def n_parameters(self) -> int:
        """The model's parameters, the two shares and the size of the long outliers."""
        return len(self.theta) + len(_EXTRA)

    def _footer(self) -> Sequence[str]:
        shares = f"Outliers: {self.long_share:.1%} too long, {self.short_share:.1%} too short."
        return [*super()._footer(), f"{shares} Predictions describe the process without them."]


@attrs.frozen
class RobustLikelihood(Estimator):
    """The maximum of a likelihood in which any spell may be an outlier.

    A spell's cumulative hazard is Exp(1) if clean, Lomax with index 4 and an estimated mean of
    at least 6 if too long, and Weibull with shape 0.2 and scale 1e-4 if too short. The shares are
    estimated with the parameters, under weak pseudo-counts, and the covariance allows for that.
    Predictions describe the clean process; if bursts are part of what you predict, use `TrendRenewal`.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = RobustLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> fit.long_share < 0.1
    True
    """

    _refits_in_batches = True
    _without_covariance = ", since its maximum lies at a jump. Use UnionInterval(SignDepthRegion()), or Bayes."

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> RobustFit:
        model, data, spells = prepare(model, data)
        start = median_start(model, data, spells, FreeParameters(model.parameters))
        criterion, size = _criterion(model, spells), len(model.parameters)
        peak = _peak_near(start, criterion, data)
        theta, extra = peak.theta[:size], peak.theta[size:]
        with quiet():
            clean, long, short = _parts(spell_values(model, "cumulative_hazard", theta, spells), spells, extra)
            probability = np.nan_to_num((long + short) / (clean + long + short), nan=1.0)
        clean_share, long_share, short_share = _shares(extra)
        notes = list(caveats(attrs.evolve(peak, others=peak.others.take([])), criterion, data))
        if clean_share < _LEAST_CLEAN:
            notes.append(
                f"Only {clean_share:.0%} of the spells look clean, too few to be sure that they are not the outliers. "
                "Try another model."
            )
            warn(notes[-1])
        basis = _widened_on_bounds(peak.in_parameters(peak.basis)[:size], theta, model, spells)
        return RobustFit(
            model=model,
            data=data,
            theta=theta,
            log_likelihood=peak.value - _penalty(peak.theta),
            covariance=None if peak.rough else basis @ basis.T,
            estimator=self,
            notes=tuple(notes),
            long_share=long_share,
            short_share=short_share,
            outlier_probability=probability,
        )

    def _refit(self, fit: Fit, replicates: Spells, generator: np.random.Generator) -> Array:
        if not self._refits_together(fit):
            return Estimator._refit(self, fit, replicates, generator)
        around, size = fit._coordinates, len(fit.theta)
        basis = np.eye(size + len(_EXTRA))
        basis[:size, :size] = around.basis
        start = np.append(around.centre, [-6.0, -6.0, _TYPICAL_SIZE])
        return refit_replicates(_criterion(fit.model, replicates), _extended(around.chart), start, basis)[:, :size]


def _extended(chart: Chart) -> Chart:
    more = np.ones(len(_EXTRA))
    return Chart(
        np.append(chart.lower, -np.inf * more),
        np.append(chart.upper, np.inf * more),
        np.append(chart.open_lower, more == 0),
        np.append(chart.open_upper, more == 0),
    )
