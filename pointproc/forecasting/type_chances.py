"""Of which type a system's next failure will be."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, FrozenDict, quiet, read_only
from pointproc._base.display import Row, Tabular
from pointproc._base.errors import ArgumentError, ModelError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import Dataset, check_same_unit
from pointproc.data.durations import by_system
from pointproc.data.event_types import known_type
from pointproc.data.system import System
from pointproc.forecasting.count_draws import count_draws
from pointproc.forecasting.extrapolation import age_notes, extrapolation_notes
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.forecasting.request import one_failure
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.uncertainty.covariance import plausible_thetas
from pointproc.numerics.roots import LONGEST
from pointproc.process.bound import BoundModel
from pointproc.process.hazards.quadrature import Budget, integrate
from pointproc.process.memory import Present
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.types.chances import chances

_DRAWS, _NODES, _LEAST_NODES = 1000, 24, 3  # for the limits: parameter vectors, and points of the quadrature for each
_BUDGET, _NEGLIGIBLE, _CERTAIN = Budget(1e-8, 2**10), 1e-9, 1 - 1e-12
_NO_LIMITS = Note("The fit has no covariance, so the chances have no limits.", "information")


@attrs.frozen(eq=False, repr=False, kw_only=True)
class TypeChances(Tabular, Mapping[str, Any]):
    """For each type, the probability that a system's next failure comes within the horizon and is of that type.

    Each value is a number, or an array for a list of horizons.

    Attributes
    ----------
    none
        The chance of no failure within the horizon, with which the others sum to 1.
    lower, upper
        By type, limits at that ``level`` for the uncertainty of the parameters.
    """

    _chances: Mapping[str, Any]
    none: Any
    lower: Mapping[str, Any]
    upper: Mapping[str, Any]
    horizon: Any
    level: float
    unit: str | None = None
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    def __getitem__(self, name: str) -> Any:
        return self._chances[known_type(name, self._chances, "the model")]

    def __iter__(self) -> Iterator[str]:
        return iter(self._chances)

    def __len__(self) -> int:
        return len(self._chances)

    def rows(self) -> list[Row]:
        """One row per horizon and type."""
        columns = {"chance": self, "lower": self.lower, "upper": self.upper}
        return [
            {"horizon": horizon, "type": name} | {key: np.ravel(x[name]).item(row) for key, x in columns.items()}
            for row, horizon in enumerate(np.ravel(self.horizon).tolist())
            for name in self
        ]

    def _title(self) -> str:
        return f"Chances of the next failure by type, with {100 * self.level:.4g}% limits"

    def _footer(self) -> Sequence[str]:
        return self.notes


def type_chances(fit: Fit, system: System, horizon: ArrayLike = np.inf, level: float = 0.9) -> TypeChances:
    r"""The probability that the system's next failure comes within ``horizon`` of its end, and is of each type.

    For a new system this is the cumulative incidence under the model. It is taken at the estimate, and its limits are
    quantiles over the parameters that `predict_counts` draws. ``horizon`` is a length of time, or a list of them.

    .. math:: P_k(h) = \int_0^h \lambda_k(t) \exp\left(-\int_0^t \lambda(s) \, ds\right) dt

    Examples
    --------
    >>> import pointproc as pp
    >>> model = pp.Competing({"seal": pp.Renewal("expon"), "bearing": pp.Renewal("expon")})
    >>> pump = pp.System([1, 2, 4, 7], end=8, types=["seal", "seal", "bearing", "seal"])
    >>> round(type_chances(pp.MaximumLikelihood().fit(model, [pump]), pump)["seal"], 6)
    0.75
    """
    check_fit(fit)
    check_probability("level", level)
    one_failure(system, getattr(system, "n_failures", 0) + 1)
    check_same_unit(fit.data, system)
    if not (names := fit._process.types.names):
        raise ArgumentError(
            f"{type(fit.model).__name__} pools the types of failure.", advice="Fit a Competing or a MultiTypeModel."
        )
    unit, present = system.unit or fit.data.unit, Present([system])
    lags = _checked_lags(horizon, system, unit)
    notes = [*extrapolation_notes(fit, system), *FailureTimes(fit, system).notes(), *data_notes(fit.data.description)]
    notes += age_notes(fit.model, system.end, system.end + lags.max())
    rising, order = np.unique(lags.ravel(), return_inverse=True)
    with quiet():
        found = _by_quadrature(_NextFailure(fit._process, fit.theta[None], present, rising))[:, 0, order]
        limits = np.full((2, *found.shape), np.nan)
        if fit.covariance is None and not fit._is_maximum:
            notes.append(_NO_LIMITS)
        else:
            thetas, more = plausible_thetas(fit)
            some = count_draws(fit, thetas)[np.random.default_rng(0).choice(len(thetas), _DRAWS, replace=False)]
            drawn = _by_a_fixed_rule(_NextFailure(fit._process.at("lenient"), some, present, rising))[..., order]
            limits, notes = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=1), [*more, *notes]

    def shaped(values: Array) -> Any:
        return read_only(values) if lags.ndim else float(values.item())

    point, lower, upper = (FrozenDict(dict(zip(names, map(shaped, x), strict=True))) for x in (found, *limits))
    none = shaped(np.maximum(1 - found.sum(axis=0), 0.0))
    return TypeChances(
        chances=point, none=none, lower=lower, upper=upper, horizon=shaped(lags), level=level, unit=unit, notes=notes
    )


def _checked_lags(horizon: Any, system: System, unit: str | None) -> Array:
    is_list = not isinstance(horizon, str) and np.ndim(horizon) == 1
    lags = np.array([by_system("horizon", x, Dataset([system]), unit) for x in (horizon if is_list else [horizon])])
    if lags.dtype.kind not in "iuf" or lags.ndim != 1 or not (len(lags) and lags.min() >= 0):
        raise ArgumentError(f"horizon must be a length of time from 0 up, or a list of them, not {horizon!r:.100}.")
    return np.asarray(lags if is_list else lags[0], dtype=float)


class _NextFailure:
    """For pairs of a theta and one of the rising lags, the chances of any failure by the lag before and by that one.

    A type's chance is the integral, between those, of its share of the intensity at the failure's quantile.
    """

    def __init__(self, bound: BoundModel, thetas: Array, present: Present, lags: Array) -> None:
        self.shape = len(bound.types.names), len(thetas), len(lags)
        spells = RunningSpells.from_present(bound, thetas.T[:, :, None], present)
        spells = spells.take(lambda x: np.broadcast_to(x, self.shape[1:]).ravel(), thetas.T.repeat(len(lags), axis=1))
        waits = np.tile(np.minimum(present.elapsed + lags, LONGEST), len(thetas))
        gathered = spells.evaluate("cumulative_hazard", waits) - (0.0 if spells.survived is None else spells.survived)
        stop = -np.expm1(-np.nan_to_num(gathered, nan=np.inf).clip(0)).reshape(self.shape[1:])
        stop = np.maximum.accumulate(stop, axis=1)
        self._spells, self.start, self.stop = spells, np.pad(stop[:, :-1], ((0, 0), (1, 0))).ravel(), stop.ravel()

    def shares(self, quantiles: Array, pairs: Array) -> Array:
        spells = self._spells.take(lambda array: array[..., pairs])
        waits = spells.wait_for(-np.log1p(-np.minimum(quantiles, _CERTAIN)))
        return chances(*spells[:3], np.minimum(waits, LONGEST))


def _by_quadrature(failure: _NextFailure) -> Array:
    """Of shape (types, thetas, lags)."""
    pairs, limits = len(failure.stop), (np.tile(each, failure.shape[0]) for each in (failure.start, failure.stop))

    def share(quantiles: Array, rows: Array) -> Array:
        return np.asarray(np.choose(rows // pairs, failure.shares(quantiles, rows % pairs)))

    if np.isnan(found := integrate(share, next(limits), next(limits), _BUDGET, _NEGLIGIBLE)).any():
        raise ModelError("The types' chances could not be integrated: their intensities jump or swing too often.")
    return found.reshape(failure.shape).cumsum(axis=-1)


def _by_a_fixed_rule(failure: _NextFailure) -> Array:
    """Likewise, to two or three digits."""
    nodes, weights = special.roots_sh_legendre(max(_NODES // failure.shape[-1], _LEAST_NODES))
    weights, nodes, widths = 2 * nodes * weights, nodes**2, failure.stop - failure.start  # a share may start as a power
    shares = failure.shares(failure.start + nodes[:, None] * widths, np.arange(len(widths)))
    return np.asarray((weights @ shares * widths).reshape(failure.shape).cumsum(axis=-1))
