"""A system's coming failures, simulated from each segment of the fitted data's residuals."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.system import System
from pointproc.data.versions import position_of
from pointproc.forecasting.conformal.correction import Evidence
from pointproc.forecasting.conformal.kaplan_meier import CensoredSample
from pointproc.forecasting.conformal.segments import Segments
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.inference.fit import Fit
from pointproc.numerics.sobol import golden_points, uniforms

_MOST = 2**12  # segments to simulate from; of more, an evenly spread choice gives the tails well enough
_SMOOTH_PATHS = 2**11


class ResidualSimulation:
    """A segment's residuals take the place of the Exp(1) draws from which the model simulates the system."""

    def __init__(
        self,
        fit: Fit,
        system: System,
        coming: FailureTimes,
        segments: Segments | None = None,
        factors: Array | float = 1.0,
    ) -> None:
        """Under a fleet's factor the ``segments`` have it in them, and the system's spells had ``factors``."""
        self._segments, self._coming, self._theta = segments or Segments.of(fit), coming, fit.theta
        self._past = factors * coming.residuals(fit.theta)
        self._survived, self._position = float(self._past[-1]), position_of(fit.data, system)

    def _chosen(self, ahead: int) -> tuple[Array, float]:
        is_first = len(self._past) == 1
        starts, redundancy = self._segments.chosen(ahead, self._survived, self._position, is_first=is_first)
        size = len(starts) / redundancy
        if len(starts) > _MOST:
            starts = np.unique(starts[(golden_points(np.arange(_MOST)) * len(starts)).astype(int)])
        return starts, min(size, len(starts))

    def lags(self, ahead: Array) -> list[CensoredSample]:
        """For each number ahead, the lags after the system's end. A censored segment gives a lower limit."""
        chosen = [self._chosen(each) for each in ahead.tolist()]
        every = np.unique(np.concatenate([starts for starts, _ in chosen]))
        hazards = self._segments.hazards(every, ahead.max(), self._survived)
        stops = self._coming.from_hazards(self._theta, hazards)
        return [
            CensoredSample(
                stops[each - 1, every.searchsorted(starts)],
                self._segments.is_whole(starts, each),
                size,
                may_end=self._coming.may_end,
            )
            for each, (starts, size) in zip(ahead.tolist(), chosen, strict=True)
        ]

    def smoothed(self, ahead: Array, chances: Array | None = None) -> Array | None:
        """For each of ``ahead``, lags under the residuals' smooth distribution; ``None`` if that is Exp(1)."""
        if (smooth := self._segments.distribution) is None:
            return None
        hazards = smooth.coming(self._past, uniforms(ahead.max(), _SMOOTH_PATHS) if chances is None else chances)
        return np.asarray(self._coming.from_hazards(self._theta, hazards)[ahead - 1])

    def evidence(self, ahead: Array, own: Array, probabilities: Array) -> Evidence:
        """On the model's ``own`` lags, which like the probabilities have a row for each number ahead."""
        if ahead.max() == 1 and self._coming.has_one_past:
            return Evidence(*(x.reshape(own.shape) for x in self._of_the_next(own.ravel(), probabilities.ravel())))
        found = Evidence.by_row(self.lags(ahead), own, probabilities)
        if found.is_reached.all() or (paths := self.smoothed(ahead)) is None:
            return found
        ranks = (probabilities * paths.shape[1]).astype(int)
        return found._replace(beyond=np.take_along_axis(np.sort(paths, axis=1), ranks, axis=1))

    def _of_the_next(self, own: Array, probabilities: Array) -> Evidence:
        """The next lag rises with the residual, so only the residuals' quantiles need to be turned into lags."""
        (starts, size), ones = self._chosen(1), np.ones(len(own), dtype=int)
        residuals = self._segments.hazards(starts, 1, self._survived)[0]
        sample = CensoredSample(residuals, self._segments.is_whole(starts, 1), size)
        with quiet():
            found = Evidence.of(sample, -np.log1p(-self._coming.cdf(self._theta[None], ones, own)), probabilities)
        lags = self._coming.from_hazards(self._theta, np.nan_to_num(found.lags)[None])[0]
        smooth = None if found.is_reached.all() else self.smoothed(ones[:1], probabilities[None])
        lags, beyond = np.where(np.isnan(found.lags), np.nan, lags), own if smooth is None else smooth[0]
        return found._replace(own=own, lags=lags, beyond=beyond)
