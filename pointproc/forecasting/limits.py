"""Quantiles of coming failures, on their way to a `Prediction`."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import as_notes
from pointproc._base.arrays import Array, optional_floats, quiet, read_only_floats
from pointproc.process.spells.pauses import Pauses


@attrs.frozen(eq=False)
class Limits:
    """Prediction limits for future failures, as lags: times counted from the system's end.

    Attributes
    ----------
    lags
        One row per failure. An interval returns three columns: lower limit, median and upper limit.
    errors
        Their Monte Carlo errors, if any.
    notes, failed_replicates
        As in a `Prediction`.
    """

    lags: Array = attrs.field(converter=read_only_floats)
    errors: Array | None = attrs.field(default=None, converter=optional_floats)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    failed_replicates: int = 0
    _pauses: Pauses | None = attrs.field(default=None, kw_only=True, repr=False, alias="_pauses")

    def noting(self, *notes: str, failed_replicates: int = 0) -> "Limits":
        """A copy with more notes, and more replicates that failed."""
        failed = self.failed_replicates + failed_replicates
        return attrs.evolve(self, notes=(*self.notes, *notes), failed_replicates=failed)

    def scaled(self, factors: ArrayLike) -> "Limits":
        """A copy with the lags and their errors multiplied by factors, which may be infinite.

        A factor of 0 or less gives a lag of 0. Only time under observation is scaled, so no limit moves into a planned
        pause.
        """
        with quiet():
            factor, pauses = np.maximum(factors, 0.0), self._pauses
            lags = self.lags * factor if pauses is None else pauses.time_at(pauses.time_observed(self.lags) * factor)
            errors = None if self.errors is None else np.nan_to_num(self.errors * factor, posinf=0.0)
            return attrs.evolve(self, lags=np.where(factor > 0, lags, 0.0), errors=errors)

    def opened(self, where: ArrayLike) -> "Limits":
        """A copy in which each lower limit that ``where`` marks is 0, and each such upper limit is infinite."""
        return attrs.evolve(self, lags=np.where(np.logical_and(where, [True, False, True]), [0, 0, np.inf], self.lags))

    def in_order(self, failures: ArrayLike) -> "Limits":
        """A copy with each median between its limits, and no limit sooner than that of an earlier failure."""
        lags, order = self.lags.copy(), np.argsort(failures)
        lags[:, 1] = np.clip(lags[:, 1], lags[:, 0], lags[:, 2])
        lags[order] = np.maximum.accumulate(lags[order])
        return attrs.evolve(self, lags=lags)
