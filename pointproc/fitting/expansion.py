"""The exact derivatives of the log-likelihood, for birth processes that declare a linear log rate."""

import attrs
import numpy as np

from pointproc._base.arrays import BATCH, Array, batches
from pointproc.process.fast.log_linear import LogRates
from pointproc.process.spells.spells import Spells


@attrs.frozen(eq=False)
class ExactExpansion:
    """For free parameters in rows, the log-likelihood, and its gradients and Hessians along ``basis``."""

    rates: LogRates
    spells: Spells
    basis: Array

    def __call__(self, points: Array) -> tuple[Array, Array, Array]:
        (count, size), rates, spells = points.shape, self.rates, self.spells
        values, gradients, hessians = np.empty(count), np.empty((count, size)), np.empty((count, size, size))
        slopes = self.basis.T @ rates.design.T
        for part in batches(count, BATCH // len(spells)):
            logs = rates.offset + (points[part] - rates.origin) @ rates.design.T
            hazards = spells.wait * np.exp(logs)
            values[part] = (spells.failed * logs - hazards).sum(axis=1)
            gradients[part] = (spells.failed - hazards) @ slopes.T
            hessians[part] = -(hazards[:, None] * slopes) @ slopes.T
        return values, gradients, hessians
