"""The parametric bootstrap: replicates of a fit's data, each refitted as the data were."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import attrs
import numpy as np

from pointproc._base.arguments import check_count, generator_from
from pointproc._base.arrays import Array, Seed, batches, read_only
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError, DataError, EstimationError, ModelError, warn
from pointproc._base.notes import Note
from pointproc._base.progress import progress
from pointproc.data.dataset import Dataset, SharedWork
from pointproc.inference.bootstrap.refits import batch_refit
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.criterion import Criterion
from pointproc.process.simulation.replicates import as_data, replicate
from pointproc.process.spells.spells import Spells

_SPELLS_IN_A_BATCH, _ONE_BY_ONE_IN_A_BATCH = 400_000, 4
_DEFAULT_ONE_BY_ONE, _MOST_REPLICATES = 200, 10**6


class Refits:
    """Iterate over batches of (replicates, their estimates); `report` then accounts for those that failed.

    Without a ``count`` there are ``default`` replicates, or fewer for an estimator that takes them one at a time.
    """

    def __init__(self, fit: Fit, count: int | None, default: int, rng: Seed) -> None:
        self._fit, self._generator, self.failed = fit, generator_from(rng), 0
        self._together = (
            batch_refit(fit, Criterion.of(fit)) if fit.estimator is None else fit.estimator.batch_refitter(fit)
        )
        if isinstance(self._together, Criterion):
            raise ArgumentError("batch_refitter must return batch_refit(fit, criterion), not the criterion itself.")
        self._is_slow = self._together is None or fit.data._is_inspected
        self.count = count if count is not None else _DEFAULT_ONE_BY_ONE if self._is_slow else default

    def __iter__(self) -> Iterator[tuple[Spells, Array]]:
        fit, refit = self._fit, self._together or self._one_by_one
        size = _ONE_BY_ONE_IN_A_BATCH if self._is_slow else _batch_size(fit)
        parts, simulating = list(batches(self.count, size)), fit._process.with_quick_rules()
        for part in progress(parts, len(parts), "refitting replicates"):
            spells, whole = replicate(simulating, fit.theta, fit.data, part.stop - part.start, self._generator)
            estimates = refit(spells)
            if np.shape(estimates) != (len(whole), len(fit.theta)):
                raise ArgumentError(
                    f"The batch_refitter of {type(fit.estimator).__name__} gave shape {np.shape(estimates)} for "
                    f"{len(whole)} replicates. Return one row of {len(fit.theta)} parameters for each."
                )
            good = whole & np.isfinite(estimates).all(axis=1)
            self.failed += int((~good).sum())
            if good.any():
                yield (spells, estimates) if good.all() else (spells.replicates(good), estimates[good])

    def _one_by_one(self, replicates: Spells) -> Array:
        fit = self._fit
        assert fit.estimator is not None  # maximum likelihood refits in batches
        estimates = np.full((len(replicates.wait), len(fit.theta)), np.nan)
        with SharedWork() as study:
            for row in range(len(estimates)):
                with suppress(EstimationError, DataError):  # it stays NaN, which is counted and reported
                    data = as_data(replicates, row, fit.data, fit._process.types.names)._in_study(study)
                    estimates[row] = fit.estimator.fit(fit.model, data, rng=self._generator).theta
        return estimates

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
            warn(f"{note} The actual level may differ from the nominal one.", "replicates")
        return (Note(note, "replicates"),)


def _batch_size(fit: Fit) -> int:
    if not len(fit._likelihood.spells):
        raise ArgumentError("No system in the fit's data was observed for any time, so there is no design to simulate.")
    return max(_SPELLS_IN_A_BATCH // len(fit._likelihood.spells), 1)


@attrs.frozen(eq=False, repr=False, init=False)
class Bootstrap(Tabular):
    """The parametric bootstrap: estimates by the fit's own estimator, from data that `simulate_like` would give.

    It warns if over 5% of the replicates have no estimate, and raises if over half have none. There are
    1,000 by default, or 200 for counts between inspections or an estimator without a `~Estimator.batch_refitter`.

    Attributes
    ----------
    estimates
        One row for each replicate that has an estimate.
    names
        The parameters' names.
    failed
        The number of replicates without an estimate.
    notes
        A note on those, if there are any.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> Bootstrap(fit, rng=0).estimates.shape
    (1000, 2)
    """

    estimates: Array
    names: tuple[str, ...]
    failed: int
    notes: tuple[str, ...]

    def __init__(self, fit: Fit, replicates: int | None = None, *, rng: Seed = None) -> None:
        check_fit(fit)
        if replicates is not None:
            check_count("replicates", replicates, 2, _MOST_REPLICATES)
        refits = Refits(fit, replicates, 1000, rng)
        estimates, notes = [thetas for _, thetas in refits], refits.report()
        self.__attrs_init__(read_only(np.concatenate(estimates)), fit.names, refits.failed, notes)

    def rows(self) -> list[Row]:
        """One row per parameter."""
        return rows_from(parameter=self.names, mean=self.estimates.mean(axis=0), sd=self.estimates.std(axis=0))

    def _title(self) -> str:
        return f"{len(self.estimates):,} bootstrap estimates"

    def _footer(self) -> Sequence[str]:
        return self.notes


def simulate_like(fit: Fit, count: int, *, rng: Seed = None) -> Iterator[Dataset]:
    """Data sets simulated from the fit, with the same systems and the same censoring scheme as its data.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), [pp.System([2, 5, 6], end=10), pp.System([3, 4])])
    >>> [(data[0].end, data[1].n_failures) for data in simulate_like(fit, 2, rng=0)]
    [(10.0, 2), (10.0, 2)]
    """
    check_fit(fit)
    check_count("count", count, 1, _MOST_REPLICATES)
    return _data_sets(fit, batches(count, _batch_size(fit)), generator_from(rng))


def _data_sets(fit: Fit, parts: Iterator[slice], generator: np.random.Generator) -> Iterator[Dataset]:
    for part in parts:
        spells, whole = replicate(fit._process, fit.theta, fit.data, part.stop - part.start, generator)
        if not whole.all():
            raise ModelError(
                f"{type(fit.model).__name__} explodes at the estimate: a simulated system has over ten times the "
                "failures of any in the data. Bootstrap counts such replicates and goes on."
            )
        yield from (as_data(spells, row, fit.data, fit._process.types.names) for row in range(len(whole)))
