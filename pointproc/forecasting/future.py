"""A system's coming failures, as an interval's author asks about them."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_count, check_type
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note
from pointproc.data.dataset import check_same_unit
from pointproc.data.system import System
from pointproc.data.versions import position_of
from pointproc.forecasting.conformal.residual_simulation import ResidualSimulation
from pointproc.forecasting.failure_times import COARSE, FINE, FailureTimes
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.real_levels import real_levels
from pointproc.forecasting.request import failure_numbers, wanted_sides
from pointproc.forecasting.widest import widest
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.uncertainty.covariance import coordinates_of
from pointproc.models.parameter import ThetaLike, as_points, bounds_of, warn_if_outside
from pointproc.process.spells.pauses import Pauses
from pointproc.sets.base import ParameterSet

_LEAST_PATHS, _MOST_PATHS = 8, 2**20
_ON_DRAWN_TIMES = Note(
    "Only counts were seen, so the limits were checked on times drawn from the model, which hide some of its faults.",
    "hidden_times",
)


class Future:
    """The future failure times of one system under a fit's model, from which a prediction interval is built.

    They are conditional on the system's history, its survival to its end and its plan. Times are *lags*, which count
    from that end. ``probabilities`` are one list for all failures, or a row for each. The next failure and a birth
    process without a plan have exact quantiles. Others come from simulated ``paths``, the same ones at every theta, so
    that they are smooth in theta.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), [System([2, 5, 6], end=10)])
    >>> Future(fit, System(), 1).quantiles([0.5], [[1, 1], [2, 1]]).lags.round(3).tolist()
    [[[0.693]], [[1.386]]]
    """

    def __init__(self, fit: Fit, system: System, failures: Failures) -> None:
        check_fit(fit)
        self._failures = failure_numbers(system, failures)
        self._ahead = self._failures - system.n_failures
        check_same_unit(fit.data, system)
        self._fit, self._coming = fit, FailureTimes(fit, system)
        self._system, self._pauses = system, Pauses.of(system, system.end)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _coming=FailureTimes(state["_fit"], state["_system"]))  # an older pickle lacks it

    @property
    def is_fitted(self) -> bool:
        """Whether the system's history is among the fitted data, whatever its plan."""
        return position_of(self._fit.data, self._system) is not None

    def quantiles(self, probabilities: ArrayLike, thetas: ThetaLike | None = None, *, paths: int = FINE) -> Limits:
        """Quantiles of shape (failure, probability), at the estimate or at given thetas.

        Each theta lies along the last axis of its array, whose other axes come first in the result.
        """
        check_count("paths", paths, _LEAST_PATHS, _MOST_PATHS)
        ahead, chances, shape = self._grid(probabilities)
        points = self._fit.theta if thetas is None else self._within_bounds(thetas)
        lags, errors = self._coming.quantiles(points.reshape(-1, points.shape[-1]), ahead, chances, paths)
        shape_of_all = points.shape[:-1] + shape
        return Limits(lags.reshape(shape_of_all), errors.reshape(shape_of_all), _pauses=self._pauses)

    def averaged_quantiles(self, probabilities: ArrayLike, thetas: ThetaLike, *, paths: int = FINE) -> Limits:
        """Quantiles of the average of the distributions at the thetas, each of which gets at least one of the paths."""
        check_count("paths", paths, 1, 10**9)
        ahead, chances, shape = self._grid(probabilities)
        draws = self._draws(thetas)
        if (copies := max(paths // len(draws), -(-_LEAST_PATHS // len(draws)))) > 1:
            draws = draws.repeat(copies, axis=0)
        lags, errors = self._coming.mixture_quantiles(draws, ahead, chances)
        return Limits(lags.reshape(shape), errors.reshape(shape), _pauses=self._pauses)

    def corrected(self, limits: Limits, probabilities: ArrayLike) -> Limits:
        """A model's limits at these probabilities, with a conformal correction where the fitted data disagree.

        `ConformalInterval` describes how. Those that the data cannot check get a note.
        """
        _, chances, shape = self._grid(probabilities)
        if limits.lags.shape != shape:
            raise ArgumentError(f"limits must have one lag for each failure and probability, not {limits.lags.shape}.")
        evidence = ResidualSimulation(self._fit, self._system, self._coming).evidence(
            self._ahead, limits.lags, chances.reshape(shape)
        )
        # Only a limit that the residuals bear out closely keeps much weight, so that a mild misfit is corrected too.
        lags = evidence.corrected(-np.expm1(-evidence.deviance), self._fit.model.resolution)
        notes = [*evidence.notes(self._failures), *[_ON_DRAWN_TIMES] * self._fit.data._is_inspected]
        return attrs.evolve(limits, lags=lags, errors=None).noting(*notes)

    def quantiles_and_errors(self, probabilities: ArrayLike, who: str = "The delta method") -> tuple[Limits, Array]:
        """The quantiles at the estimate, and their relative standard errors by the delta method.

        Each error is a share of the time observed up to its quantile. A quantile that is infinite nearby has an
        infinite error. Without a covariance it raises an error that names the method ``who``.
        """
        around, coming = coordinates_of(self._fit, who), self._coming
        ahead, chances, shape = self._grid(probabilities)

        def logs_at(theta: Array) -> Array:
            lags = coming.quantiles(theta, ahead, chances, 4 * COARSE)[0]
            return np.asarray(np.log(lags if self._pauses is None else self._pauses.time_observed(lags)))

        with quiet():
            logs, shares = around.delta_method(logs_at, coming.smooth_step(ahead))
            is_known = coming.is_exact(ahead) and self._pauses is None
            limits = Limits(np.exp(logs).reshape(shape)) if is_known else self.quantiles(probabilities)
        return limits, np.nan_to_num(shares, nan=np.inf).reshape(shape)

    def real_levels(self, probabilities: ArrayLike, thetas: ThetaLike) -> Array:
        """The actual levels of plug-in quantiles, from which a prediction interval can be calibrated.

        Each is the probability under the fit that a failure comes before a theta's quantile, averaged over the thetas.

        ``probabilities`` is one rising list. The chances are read off it, so it should be fine and reach far out.
        """
        levels = np.asarray(probabilities, dtype=float)
        if levels.ndim != 1 or len(levels) < 2 or not np.all(np.diff(levels, prepend=0, append=1) > 0):
            raise ArgumentError("probabilities must be a rising list of numbers between 0 and 1.")
        draws = self._draws(thetas)
        return real_levels(self._coming, self._fit, draws, self._ahead, levels)

    def widest(self, probabilities: ArrayLike, over: ParameterSet, side: Side = "both") -> Limits:
        """The widest plug-in limits over a set of parameters.

        For three probabilities, these are the lowest quantile at the first and the highest at the last. The middle
        quantile is the estimate's, kept between them. A side that is not asked for is left open.
        """
        check_type("over", over, ParameterSet, "WaldRegion().build(fit)")
        _, chances, shape = self._grid(probabilities)
        if shape[1] != 3:
            raise ArgumentError("probabilities must be three: of the lower limit, the median and the upper limit.")
        return widest(self._coming, self._fit, over, self._ahead, chances, wanted_sides(side))

    def _grid(self, probabilities: ArrayLike) -> tuple[Array, Array, tuple[int, int]]:
        """The failure ahead and the probability of each quantile, flat, and their shape as a table."""
        chances, count = np.array(probabilities, dtype=float, ndmin=2), len(self._ahead)
        if (
            chances.ndim > 2
            or len(chances) not in (1, count)
            or not 0 < chances.min(initial=2) <= chances.max(initial=0) < 1
        ):
            raise ArgumentError(
                "probabilities must lie strictly between 0 and 1, as one list or a row for each failure, "
                f"not {probabilities!r}."
            )
        width = chances.shape[1]
        return self._ahead.repeat(width), chances.repeat(count // len(chances), axis=0).ravel(), (count, width)

    def _thetas(self, thetas: ThetaLike) -> Array:
        points = as_points(self._fit.model.parameters, thetas)
        if not points.size or np.isnan(points).any():
            raise ArgumentError("thetas must be at least one parameter vector, and none of them NaN.")
        return points

    def _within_bounds(self, thetas: ThetaLike) -> Array:
        points, (lower, upper) = self._thetas(thetas), bounds_of(self._fit.model.parameters)
        if ((points < lower) | (points > upper)).any():
            raise ArgumentError("thetas must lie within the parameters' bounds.")
        return points

    def _draws(self, thetas: ThetaLike) -> Array:
        draws = self._thetas(thetas).reshape(-1, len(self._fit.theta))
        warn_if_outside(self._fit.model.parameters, draws)
        return draws
