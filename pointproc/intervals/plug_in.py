"""The plug-in interval."""

import attrs

from pointproc._base.arrays import Seed
from pointproc.estimators.fit import Fit
from pointproc.intervals.base import LagInterval, grid
from pointproc.intervals.future import Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request
from pointproc.intervals.scarcity import large_sample_notes


@attrs.frozen
class PlugInInterval(LagInterval):
    """The quantiles of the failure time, as if the estimate were the truth.

    It is equation 14 of Leckey et al. (2020), and covers too rarely when the data are few.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> PlugInInterval().predict(fit, pp.System(), 1).upper.round(3)
    array([14.979])
    """

    _method = "plug-in"

    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags:
        lags, errors = future.quantiles(fit.theta[None], *grid(request, 1 - request.level))
        return Lags(lags.reshape(-1, 3), errors.reshape(-1, 3), large_sample_notes(fit))
