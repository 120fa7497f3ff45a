"""A start that outliers cannot drag far: it puts the median of the spells' hazards at ln 2."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset
from pointproc.data.system import BY_LIKELIHOOD, System, check_exact_times
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.optimise.diagnosis import verified
from pointproc.inference.optimise.maximum import maximise
from pointproc.inference.optimise.optimum import Optimum
from pointproc.inference.optimise.search import explore
from pointproc.models.base import IntensityModel
from pointproc.process.spells.spells import Spells

# A log-logistic distribution of this shape has about the spread of Exp(1), and bounded influence on both sides.
_SHAPE = 1.5


def _log_logistic(intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    odds = _SHAPE * np.log(hazard / np.log(2))
    survival = -np.logaddexp(0, odds)
    return np.where(
        spells.wait == 0, 0.0, np.where(spells.failed, np.log(intensity / hazard) + odds + survival, 0.0) + survival
    )


def median_estimate(
    model: IntensityModel, data: Dataset | Iterable[System], *, fixed: Mapping[str, float] | None = None
) -> Optimum:
    """A rough estimate that is resistant to outliers, to start a robust search from. It has no covariance.

    It puts the median of the spells' hazards near ln 2, which is that of Exp(1).
    """
    criterion = Criterion(model, data, fixed=fixed)
    plain = criterion._objective
    check_exact_times(plain.data, "The median estimate", BY_LIKELIHOOD)
    if not plain.free.members:
        return maximise(criterion)
    robust = attrs.evolve(plain, term=_log_logistic)
    try:
        return verified(explore(robust)).as_optimum()
    except EstimationError:
        # This objective is flat where a rate goes to 0, so only the likelihood shows a maximum on that bound.
        if not (peak := explore(plain)).around.on_bound.any() or not peak.verified:
            raise
    return verified(peak).as_optimum()
