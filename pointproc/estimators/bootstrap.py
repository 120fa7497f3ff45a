"""The parametric bootstrap: replicates of a fit's data, each refitted as the data were."""

from collections.abc import Iterator

import attrs
import numpy as np

from pointproc._base.arrays import Array, batches
from pointproc._base.errors import EstimationError, warn
from pointproc._base.progress import progress
from pointproc.data.spells import Spells
from pointproc.estimators.base import Estimator
from pointproc.estimators.fit import Fit
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.models.replicates import replicate


@attrs.define
class Bootstrap:
    """Iterate over batches of (replicates, their estimates); `report` then accounts for those that failed."""

    fit: Fit
    count: int
    generator: np.random.Generator
    failed: int = 0

    def __iter__(self) -> Iterator[tuple[Spells, Array]]:
        fit, estimator = self.fit, refitter(self.fit)
        size = max(100_000 // len(fit._likelihood.spells), 1) if estimator._refits_together(fit) else 4
        parts = list(batches(self.count, size))
        for part in progress(parts, len(parts), "refitting replicates"):
            spells, whole = replicate(fit.model, fit.theta, fit.data, part.stop - part.start, self.generator)
            estimates = estimator._refit(fit, spells, self.generator)
            good = whole & np.isfinite(estimates).all(axis=1)
            self.failed += int((~good).sum())
            if good.any():
                yield (spells, estimates) if good.all() else (spells.replicates(good), estimates[good])

    def report(self) -> tuple[str, ...]:
        if not self.failed:
            return ()
        note = f"{self.failed} of {self.count} replicates had no finite estimate or exploded, and are left out."
        if self.failed > self.count / 2:
            raise EstimationError(
                f"{note} The data are too few, or the likelihood is not smooth enough, to calibrate this model. To "
                "predict, use PosteriorPredictiveInterval."
            )
        if self.failed > 0.05 * self.count:
            warn(f"{note} The level may be off.")
        return (note,)


def refitter(fit: Fit) -> Estimator:
    return fit.estimator or MaximumLikelihood()


def default_replicates(fit: Fit, batched: int) -> int:
    """Fewer replicates for an estimator that must take them one at a time."""
    return batched if refitter(fit)._refits_together(fit) else 200
