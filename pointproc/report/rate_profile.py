"""The size of a trend and where it lies: the rate in a few periods of age, or of the calendar."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.diagnostics.lexis import BANDS, Clock
from pointproc.diagnostics.lexis_regression import Regression, Step, after

_THIRDS = BANDS // 3, 2 * BANDS // 3
_VAGUE = 2.0  # a variance of the log ratio at which its interval spans a factor of 100


class Profile(NamedTuple):
    """An average system's ``rates`` between the ``cuts``, which are 0 where nothing failed.

    ``changes`` are those of the log rate at the cuts. If the one cut is a ``step``, it is all that changed.
    """

    cuts: Array
    rates: Array
    changes: Array
    covariance: Array
    step: Step | None

    @classmethod
    def of(cls, base: Regression, clock: Clock, shapes: Array, step: Step | None, is_sudden: bool) -> "Profile":
        """With the terms of ``base`` allowed for. A step that is not the whole change moves the nearer third."""
        lexis, ranks = base.lexis, list(_THIRDS)
        if step:
            lexis = lexis.with_edge(clock, at := int(np.clip(round(step.rank), 1, BANDS - 1)), step.time)
            ranks = [at] if is_sudden else sorted([at, _THIRDS[at < BANDS / 2]])
        fit = Regression.of(lexis, np.hstack([base.terms, after(clock, *ranks)]), shapes)
        changes, cuts = fit.coefficients[-len(ranks) :], lexis.edges[clock, ranks]
        covariance = fit.covariance[-len(ranks) :, -len(ranks) :] * fit.dispersion(len(ranks), in_common=True)
        seen = np.diff([0, *lexis.failures[clock].searchsorted(cuts, "right"), len(lexis.failures[clock])])
        steady = lexis.time @ np.exp(after(clock, *ranks) @ changes)[lexis.bands[clock]]
        rates = np.exp(np.cumsum([0, *changes])) * seen.sum() / steady * (seen > 0)
        return cls(cuts, rates, changes, covariance, step if is_sudden else None)

    @property
    def ratio(self) -> float | None:
        """Of the last rate to the first, if enough failed in both to tell."""
        is_known = self.rates[[0, -1]].all() and self.covariance.sum() < _VAGUE
        return float(self.rates[-1] / self.rates[0]) if is_known else None

    def turns(self, errors: float) -> bool:
        """Whether the rate went one way and then the other, each by so many standard errors."""
        signs = np.sign(self.changes) * (self.changes**2 > errors**2 * np.diag(self.covariance))
        return bool(signs[0] * signs[-1] < 0)
