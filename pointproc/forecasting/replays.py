"""What a system's coming failures would be, if it had the luck of each stretch in the fitted data."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.fitting.fit import Fit
from pointproc.forecasting.correction import Evidence
from pointproc.forecasting.laws import Laws
from pointproc.forecasting.stretches import Stretches
from pointproc.numerics.kaplan_meier import CensoredSample

_MOST = 2**12  # stretches to replay; of more, an evenly spread choice tells the tails as well as anyone needs
_GOLDEN = (np.sqrt(5) - 1) / 2


class Replays:
    """A stretch's residuals take the place of the Exp(1) draws from which the model simulates the system."""

    def __init__(self, fit: Fit, laws: Laws) -> None:
        self._stretches, self._laws, self._theta = Stretches.of(fit), laws, fit.theta
        self._survived = laws.survived(fit.theta)

    def _chosen(self, ahead: int) -> tuple[Array, float]:
        starts, redundancy = self._stretches.chosen(ahead, self._survived, is_first=self._laws.is_in_first_spell)
        size = len(starts) / redundancy
        if len(starts) > _MOST:
            starts = np.unique(starts[(np.arange(_MOST) * _GOLDEN % 1 * len(starts)).astype(int)])
        return starts, min(size, len(starts))

    def lags(self, ahead: Array) -> list[CensoredSample]:
        """For each number ahead, the lags after the system's end. A censored stretch gives a lower limit."""
        chosen = [self._chosen(each) for each in ahead.tolist()]
        every = np.unique(np.concatenate([starts for starts, _ in chosen]))
        hazards = self._stretches.hazards(every, ahead.max(), self._survived)
        stops = self._laws.replayed(self._theta, hazards)
        return [
            CensoredSample(stops[each - 1, every.searchsorted(starts)], self._stretches.is_whole(starts, each), size)
            for each, (starts, size) in zip(ahead.tolist(), chosen, strict=True)
        ]

    def evidence(self, ahead: Array, own: Array, probabilities: Array) -> Evidence:
        """On the model's ``own`` lags, which like the probabilities have a row for each number ahead."""
        if ahead.max() > 1:
            return Evidence.by_row(self.lags(ahead), own, probabilities)
        # The next lag rises with the residual, so only the residuals' quantiles need a replay.
        starts, size = self._chosen(1)
        residuals = self._stretches.hazards(starts, 1, self._survived)[0]
        sample = CensoredSample(residuals, self._stretches.is_whole(starts, 1), size)
        with quiet():
            hazards = -np.log1p(-self._laws.cdf(self._theta[None], np.ones(own.size, int), own.ravel()))
        found = Evidence.of(sample, hazards, probabilities.ravel())
        lags = self._laws.replayed(self._theta, np.nan_to_num(found.lags)[None])[0]
        found = found._replace(own=own, lags=np.where(np.isnan(found.lags), np.nan, lags))
        return Evidence(*(each.reshape(own.shape) for each in found))
