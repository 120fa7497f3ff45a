"""A start that outliers cannot drag far: it puts the median of the spells' hazards at ln 2."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.estimators.criterion import Criterion, FreeParameters
from pointproc.estimators.maximum import explore, verified
from pointproc.estimators.peak import Peak
from pointproc.models.base import IntensityModel

# A log-logistic law of this shape has about the spread of Exp(1), and bounded influence on both sides.
_SHAPE = 1.5


def _log_logistic(intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    odds = _SHAPE * np.log(hazard / np.log(2))
    survival = -np.logaddexp(0, odds)
    return np.where(
        spells.wait == 0, 0.0, np.where(spells.failed, np.log(intensity / hazard) + odds + survival, 0.0) + survival
    )


def median_start(model: IntensityModel, data: Dataset, spells: Spells, free: FreeParameters) -> Peak:
    criterion = Criterion(model, spells, free, _log_logistic)
    try:
        return verified(explore(criterion, data), criterion, data)
    except EstimationError:
        # This criterion is flat where a rate goes to 0, so only the likelihood shows a maximum on that bound.
        plain = Criterion(model, spells, free)
        if not (peak := explore(plain, data)).is_on_bound or not peak.verified:
            raise
    return verified(peak, plain, data)
