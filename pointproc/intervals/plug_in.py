"""The plug-in interval."""

import attrs

from pointproc._base.arrays import Seed
from pointproc.data.system import System
from pointproc.forecasting.distribution import PredictiveDistribution
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.toolkit import Future, Limits, Request, large_sample_notes


@attrs.frozen
class PlugInInterval(PredictionInterval):
    """The plug-in prediction interval: quantiles of the failure time, as if the estimate were the truth.

    It is equation 14 of Leckey et al. (2020), and its coverage is too low when the data are few.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> PlugInInterval().predict(fit, pp.System(), 1).upper.round(3)
    array([14.979])
    """

    method_name = "plug-in"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        return future.quantiles(request.probabilities()).noting(*large_sample_notes(fit))

    def distribution(self, fit: Fit, system: System, failure: int, *, rng: Seed = None) -> FailureDistribution:
        return PredictiveDistribution(fit, system).of(failure)
