"""The minimum-distance estimator."""

from collections.abc import Iterable

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, Seed, batches, quiet
from pointproc._base.errors import EstimationError, warn
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.data.state import map_state
from pointproc.data.system import System
from pointproc.estimators.base import Estimator, prepare
from pointproc.estimators.fit import Fit
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call
from pointproc.models.fallbacks import effort
from pointproc.models.history import remembered
from pointproc.models.parameter import describe
from pointproc.numerics.derivatives import gradients, solve, square_root
from pointproc.numerics.newton import falls, maximise

_MOST_PAIRS = 100_000


class _Gaps:
    """The failures so far, less their compensator, summed over the systems at the pooled failure times."""

    def __init__(self, model: IntensityModel, spells: Spells) -> None:
        self.model, self.spells = model, spells
        stop = spells.state.start + spells.wait
        self.failures = np.sort(stop[spells.failed])
        # Every time meets every system, so large data keep evenly spaced order statistics of the times.
        stride = max(1, len(self.failures) // max(_MOST_PAIRS // len(np.unique(spells.system)), 100))
        self.times = self.failures[::-stride][::-1]
        self.counts = np.searchsorted(self.failures, self.times, side="right")
        self.by_stop = np.argsort(stop)
        self.finished = np.searchsorted(stop[self.by_stop], self.times, side="right")
        first = np.searchsorted(self.times, spells.state.start, side="right")
        crossed = np.maximum(np.searchsorted(self.times, stop, side="left") - first, 0)
        running = np.repeat(np.arange(len(spells)), crossed)
        self.at = np.arange(len(running)) - np.repeat(crossed.cumsum() - crossed - first, crossed)
        self.columns = np.concatenate([np.arange(len(spells)), running])
        self.waits = np.concatenate([spells.wait, self.times[self.at] - spells.state.start[running]])

    def __call__(self, theta: Array) -> Array:
        flat, count = theta.reshape(-1, theta.shape[-1]), len(self.spells)
        gaps = np.empty((len(flat), len(self.times)))
        for part in batches(len(flat), 200_000 // len(self.waits)):
            rows = flat[part].T[:, :, None]
            state = map_state(lambda array: array[..., self.columns], remembered(self.model, rows, self.spells))
            hazards = call(self.model, "cumulative_hazard", rows, state, self.waits, (rows.shape[1], len(self.waits)))
            hazards = np.where(self.waits > 0, hazards, 0.0)
            done = np.pad(hazards[:, self.by_stop].cumsum(axis=1), ((0, 0), (1, 0)))[:, self.finished]
            gaps[part] = self.counts - done - [np.bincount(self.at, row[count:], len(self.times)) for row in hazards]
        return gaps.reshape(*theta.shape[:-1], -1)


@attrs.frozen
class MinimumDistance(Estimator):
    """The parameters that bring the mean compensator closest to the mean counting process.

    The distance is the sum of squared gaps at all failure times, after Kopperschmidt and Stute
    (2013). With D(t) the compensator's gradient and w(s) its sum over the times from s on, the
    covariance is the sandwich ``A^-1 B A^-1``, where A sums ``D D'`` and B sums ``w w'`` over
    the failures. `wald_test` gives the test. Pooling the systems makes it far less precise than
    maximum likelihood, and it is not robust. Under a model with bursts the compensator can simply trail the
    counts, and the minimum then lies far from the truth; it warns when it and the likelihood disagree.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = MinimumDistance().fit(pp.PowerLaw(), [System(range(1, 21))])
    >>> fit.theta.round(5)
    array([1., 1.])
    """

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        model, data, spells = prepare(model, data)
        around, gaps = MaximumLikelihood().fit(model, data)._coordinates, _Gaps(model, spells)

        def closeness(points: Array) -> Array:
            values = -(gaps(around.theta(points)) ** 2).mean(axis=-1) / len(gaps.failures)
            return np.where(np.isfinite(values), values, -np.inf)

        with quiet(), effort("lenient"):
            best = maximise(lambda points, _: closeness(points), around.centre[None], around.basis, around.box)
            point, basis = best.points[0], best.bases[0]
            theta = around.theta(point)
            if not (best.converged[0] and falls(closeness, point, best.values[0], basis, around.box).min() > 0.1):
                raise EstimationError(
                    f"The distance has no finite, unique minimum; the search stopped at "
                    f"{describe(model.parameters, theta)}. It needs more systems than MaximumLikelihood does."
                )
            slopes = gradients(lambda x: gaps(around.theta(x)), point[None], basis, 1e-4, around.box)[1][:, 0]
        later = np.cumsum(slopes[:, ::-1], axis=1)[:, ::-1][:, np.searchsorted(gaps.times, gaps.failures)]
        root = around.chart.slopes(theta)[:, None] * basis @ np.linalg.pinv(slopes @ slopes.T) @ later
        covariance, notes = root @ root.T, []
        gap = solve(square_root(covariance), theta - around.theta(around.centre))
        if gap @ gap > special.chdtri(len(theta), 1e-3):
            notes.append(
                "The minimum-distance estimate lies further from the likelihood's than its covariance allows, so trust "
                "neither it nor its standard errors. Bursts in the model, or outliers in the data, can cause this."
            )
            warn(notes[0])
        return Fit(model=model, data=data, theta=theta, covariance=covariance, estimator=self, notes=tuple(notes))
