"""The extremes of predictive quantiles over a set of parameters."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc._base.notes import Note, kind_of
from pointproc.forecasting.failure_times import COARSE, FINE, FailureTimes
from pointproc.forecasting.limits import Limits
from pointproc.inference.fit import Fit
from pointproc.sets.base import ParameterSet, Targets


def widest(
    coming: FailureTimes, fit: Fit, over: ParameterSet, failures: Array, probability: Array, wanted: Array
) -> Limits:
    """``failures`` are counted ahead, and ``probability`` has three entries for each, of which some are ``wanted``."""
    ahead, outward = failures.repeat(3), np.tile(wanted * np.array([-1, 0, 1]), len(failures))
    limits, tolerant = np.flatnonzero(outward), _TolerantQuantiles(coming.lenient())
    lags, errors = np.array([0.0, 0.0, np.inf] * len(failures)), np.zeros(len(ahead))
    lags[1::3] = coming.quantiles(fit.theta[None], failures, probability[1::3], FINE // 4)[0]

    def signed_logs(theta: Array, which: Array) -> Array:
        entries = limits[which]
        lags, _ = tolerant(_off_the_bounds(fit, theta), ahead[entries], probability[entries], COARSE)
        with quiet():
            return np.asarray(outward[entries] * np.log(lags))

    targets = Targets(
        signed_logs, len(limits), coming.smooth_step(ahead), costly=True, is_closed_form=failures.max() == 1
    )
    largest, places = over._largest(targets, len(fit.theta))
    with quiet():
        lags[limits] = np.exp(outward[limits] * largest)
    found = limits[np.isfinite(largest)]
    if not coming.is_exact(ahead) and places is not None and len(found):
        # Few paths find where a limit is extreme; many then say what it is.
        theta = _off_the_bounds(fit, places[np.isfinite(largest)])
        fine, spread = tolerant(theta, ahead[found, None], probability[found, None], FINE)
        known = ~np.isnan(fine[:, 0])
        lags[found[known]], errors[found[known]] = fine[known, 0], spread[known, 0]
    # The estimate need not lie in a robust region, and its median then not between the limits.
    lags[1::3] = lags[1::3].clip(lags[::3], lags[2::3])
    notes = tolerant.notes() + tuple(note for note in getattr(over, "notes", ()) if kind_of(note) == "gap")
    if not np.isfinite(largest).all():
        unbounded = "The region is unbounded, or reaches a bound of the parameters, so a limit is 0 or infinite."
        notes += (Note(unbounded, "infinite"),)
    return Limits(lags.reshape(-1, 3), errors.reshape(-1, 3), notes)


def _off_the_bounds(fit: Fit, theta: Array) -> Array:
    """A Wald region can touch a bound at which the model is undefined, so move a hair inside."""
    chart, positions = fit._coordinates.chart, fit._coordinates.free.positions
    if chart.is_linear:
        return theta
    free, centre = theta[:, positions], fit.theta[positions]
    touching = (chart.open_lower & (free <= chart.lower)) | (chart.open_upper & (free >= chart.upper))
    theta = theta.copy()
    theta[:, positions] = np.where(touching, free + 1e-12 * (centre - free), free)
    return theta


class _TolerantQuantiles:
    """With NaN in each row at whose theta the model has no value, as in the far corners of a wide region."""

    def __init__(self, coming: FailureTimes) -> None:
        self._coming, self._fault = coming, ""

    def __call__(self, theta: Array, ahead: Array, probability: Array, paths: int) -> tuple[Array, Array]:
        try:
            return self._coming.quantiles(theta, ahead, probability, paths)
        except ModelError as error:
            self._fault = self._fault or str(error)
        if len(theta) == 1:
            return np.full(ahead.shape, np.nan), np.zeros(ahead.shape)
        middle = len(theta) // 2
        halves = [self(theta[x], ahead[x], probability[x], paths) for x in (slice(middle), slice(middle, None))]
        return np.vstack([lags for lags, _ in halves]), np.vstack([errors for _, errors in halves])

    def notes(self) -> tuple[str, ...]:
        if not self._fault:
            return ()
        note = f"The limits leave out a part of the region where the model has no value: {self._fault}"
        return (Note(note, "infinite"),)
