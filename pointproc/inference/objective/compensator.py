"""The failures seen by each time, less those expected, summed over the systems."""

from collections.abc import Iterable

import numpy as np

from pointproc._base.arrays import Array, batches, quiet, read_only
from pointproc.data.dataset import Dataset
from pointproc.data.system import BY_LIKELIHOOD, System, check_exact_times
from pointproc.inference.objective.criterion import likelihood_to_estimate
from pointproc.inference.objective.roughness import refuse_penalties
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, as_points
from pointproc.process.bound import BoundModel
from pointproc.process.hazards.numerical import Effort
from pointproc.process.memory import remembered
from pointproc.process.spells.states import map_state
from pointproc.process.types.codes import refuse_types

_MOST_PAIRS, _LEAST_TIMES, _HAZARDS_IN_A_BATCH = 100_000, 100, 200_000


class CompensatedCounts:
    """The counting process minus its compensator, summed over all systems, as a function of theta.

    It is evaluated at the pooled failure times.

    Attributes
    ----------
    failures
        All failure times, in order.
    times
        The times at which it is evaluated. The cost grows with the pairs of a time and a system, so past 100,000 such
        pairs they are evenly spaced order statistics of ``failures``.

    Examples
    --------
    >>> import pointproc as pp
    >>> CompensatedCounts(pp.PowerLaw(), [System([2, 5]), System([4], end=10)])([1, 1]).round(9)
    array([-3., -6., -7.])
    """

    _needs_failures = True
    _starts: Array | None = None
    _effort: Effort = "strict"

    def __init__(self, model: IntensityModel, data: Dataset | Iterable[System]) -> None:
        likelihood = likelihood_to_estimate(model, data, needs_failures=self._needs_failures)
        check_exact_times(likelihood.data, "The distance between counts and their compensator", BY_LIKELIHOOD)
        if self._needs_failures:  # as it does to estimate
            refuse_types(likelihood.process.types, "The distance between counts and their compensator")
            refuse_penalties(likelihood.model, "The distance between counts and their compensator")
        # On a calendar every spell meets many times, and plain pieces are then far quicker.
        in_pieces = self._starts is not None and likelihood.process.is_restartable
        self._model, self._spells = likelihood.model, likelihood.spells.pieces if in_pieces else likelihood.spells
        spells = self._spells
        start = spells.state.start if self._starts is None else self._starts[spells.system] + spells.state.start
        stop = start + spells.wait
        self.failures = read_only(np.sort(stop[spells.failed]))
        self.times = self._chosen_times()
        self._counts = np.searchsorted(self.failures, self.times, side="right")
        self._by_stop = np.argsort(stop)
        self._finished = np.searchsorted(stop[self._by_stop], self.times, side="right")
        first = np.searchsorted(self.times, start, side="right")
        crossed = np.maximum(np.searchsorted(self.times, stop, side="left") - first, 0)
        running = np.repeat(np.arange(len(spells)), crossed)
        self._at = np.arange(len(running)) - np.repeat(crossed.cumsum() - crossed - first, crossed)
        self._columns = np.concatenate([np.arange(len(spells)), running])
        self._waits = np.concatenate([spells.wait, self.times[self._at] - start[running]])

    def _chosen_times(self) -> Array:
        stride = max(1, len(self.failures) // max(_MOST_PAIRS // len(np.unique(self._spells.system)), _LEAST_TIMES))
        return self.failures[::-stride][::-1]

    def __call__(self, theta: ThetaLike) -> Array:
        """For one parameter vector or many along the last axis, the values at ``times`` along that axis."""
        points, count = as_points(self._model.parameters, theta), len(self._spells)
        flat = points.reshape(-1, points.shape[-1])
        values = np.empty((len(flat), len(self.times)))
        for part in batches(len(flat), _HAZARDS_IN_A_BATCH // len(self._waits)):
            with quiet():
                hazards = self._hazards(flat[part])
                done = np.pad(hazards[:, self._by_stop].cumsum(axis=1), ((0, 0), (1, 0)))[:, self._finished]
                running = [np.bincount(self._at, row[count:], len(self.times)) for row in hazards]
                values[part] = self._counts - done - running
        return values.reshape(*points.shape[:-1], -1)

    def _hazards(self, thetas: Array) -> Array:
        """For each theta, those of the whole spells, and then of each spell up to each time that falls within it."""
        bound, rows = BoundModel(self._model).at(self._effort), thetas.T[:, :, None]
        state = map_state(lambda array: array[..., self._columns], remembered(bound, rows, self._spells))
        return np.where(self._waits > 0, bound.evaluate("cumulative_hazard", rows, state, self._waits), 0.0)


class CountsOnAGrid(CompensatedCounts):
    """At given times, in order, and if asked at the failures too. With ``starts`` they are on a shared calendar."""

    _needs_failures = False

    def __init__(
        self, model: IntensityModel, data: Dataset, grid: Array, *, with_failures: bool, starts: Array | None = None
    ) -> None:
        self._grid, self._with_failures, self._starts = grid, with_failures, starts
        self._effort = "strict" if starts is None else "lenient"
        super().__init__(model, data)

    def _chosen_times(self) -> Array:
        return np.union1d(self._grid, super()._chosen_times()) if self._with_failures else self._grid

    @property
    def so_far(self) -> Array:
        """The failures by each time."""
        return self._counts

    def by_system(self, theta: Array, systems: int) -> tuple[Array, Array]:
        """The failures and the cumulative hazard so far, each with a row for each system and a column for each time."""
        spells, width = self._spells, len(self.times) + 1
        with quiet():
            whole, running = np.split(self._hazards(theta[None])[0], [len(spells)])
        ended = self._finished.searchsorted(np.argsort(self._by_stop), "right")

        def table(owners: Array, columns: Array, values: Array) -> Array:
            return np.bincount(owners * width + columns, values, systems * width).reshape(systems, -1)[:, :-1]

        failures, done = (table(spells.system, ended, x).cumsum(axis=1) for x in (spells.failed, whole))
        return failures, done + table(spells.system[self._columns[len(spells) :]], self._at, running)
