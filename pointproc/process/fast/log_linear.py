"""Maximum likelihood with exact derivatives, for birth processes that declare a linear log rate."""

from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc.numerics.derivatives import solve
from pointproc.process.likelihood import Process
from pointproc.process.spells.spells import Spells

_PRECISIONS, _FINE = ((np.float32, 6), (np.float64, 200)), 1e-3  # each with the largest change in a log rate


@attrs.frozen(eq=False)
class LogRates:
    """The spells' log rates, as ``offset + design @ (theta - origin)`` in the free parameters."""

    origin: Array
    offset: Array
    design: Array

    @classmethod
    def of(cls, process: Process, whole: Callable[[Array], Array], origin: Array) -> "LogRates | None":
        """Read the design off the model, if it has one. ``whole`` adds the fixed parameters to the free ones."""
        spells = process.spells
        if not (process.model.log_linear and process.has_constant_rate and spells.is_plain) or process.counts:
            return None
        steps = np.ones(len(origin))
        state = spells.state if spells.wait.ndim == 1 else spells.replicates(slice(1)).state
        for _ in range(12):
            theta = whole(np.vstack([origin, origin + np.diag(steps)])).T[:, :, None]
            with quiet():
                logs = np.log(process.call("intensity", theta, state, np.zeros(1), (len(origin) + 1, len(spells))))
                changes = logs[1:] - logs[0]
            sizes = np.abs(changes).max(axis=1)
            if np.all((sizes > 0.01) & (sizes < 100)):
                return cls(origin, logs[0], (changes / steps[:, None]).T)
            steps *= np.where(sizes <= 0.01, 1e3, np.where(sizes < 100, 1.0, 1e-3))
        return None

    def maximise(self, spells: Spells, tolerance: float) -> Array:
        """Newton's method without bounds, for each replicate. NaN where it finds no maximum."""
        exposure = np.atleast_2d(spells.wait)
        scale = np.abs(self.design).max(axis=0)
        orthogonal, triangle = np.linalg.qr(self.design / scale)
        size = len(self.origin)
        if triangle.shape != (size, size) or np.abs(triangle.diagonal()).min() < 1e-7:
            return np.full((len(exposure), size), np.nan)
        observed = orthogonal.sum(axis=0) if spells.all_failed else spells.failed @ orthogonal
        observed = np.broadcast_to(observed, (len(exposure), size))
        with quiet():
            expected = (exposure * np.exp(self.offset)).T
            position, rows = np.empty((len(exposure), size)), np.arange(len(exposure))
            # Single precision is far quicker, and is enough for a rough answer that lies near the origin.
            for kind, farthest in _PRECISIONS[tolerance < _FINE :]:
                some = slice(None) if len(rows) == len(position) else rows
                position[rows] = _newton(orthogonal.astype(kind), observed[some], expected[:, some], tolerance)
                # A maximum at infinity shows as some spell's expected count falling out of the arithmetic.
                rows = rows[~(np.linalg.norm(position[rows], axis=1) < farthest)]  # which bounds every change
                rows = rows[~(np.abs(orthogonal @ position[rows].T).max(axis=0) < farthest)]
                if not len(rows):
                    break
        position[rows] = np.nan
        return np.asarray(self.origin + position @ np.linalg.inv(triangle).T / scale)

    def information_root(self, weights: Array) -> Array | None:
        """A square root of the inverse of the information with these weights, unless it is singular."""
        scale = np.abs(self.design).max(axis=0)
        triangle = np.asarray(np.linalg.qr(self.design / scale * np.sqrt(weights)[:, None], mode="r"))
        if np.abs(triangle.diagonal()).min() < 1e-6:
            return None
        return np.asarray(np.linalg.inv(triangle) / scale[:, None])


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


def _newton(design: Array, observed: Array, expected: Array, tolerance: float) -> Array:
    """For ``expected`` counts with a column for each replicate, the coefficients that fit the ``observed`` sums."""
    count, size = observed.shape
    products = np.column_stack([design, (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)])
    position, rows, expected = np.zeros((count, size)), np.arange(count), expected.astype(design.dtype)
    for _ in range(60):
        sums = (expected.T @ products).astype(float)
        step = solve(sums[:, size:].reshape(-1, size, size), observed[rows] - sums[:, :size])
        largest = np.abs(design @ step.T.astype(design.dtype)).max(axis=0)
        # This damping makes every step an ascent, so no line search is needed.
        step *= np.where(largest > 0.5, np.log1p(largest) / largest, 1.0)[:, None]
        position[rows] += step
        if not (going := largest > tolerance).all():
            rows, expected, step = rows[going], expected.compress(going, axis=1), step[going]
        if not len(rows):
            break
        expected *= np.exp(design @ step.T.astype(design.dtype))
    position[rows] = np.nan
    return position
