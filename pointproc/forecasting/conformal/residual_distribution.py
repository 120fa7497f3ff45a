"""A smooth distribution for residuals that are not Exp(1), which reaches beyond the farthest of them."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet

_LEAST_FAILURES, _MOST_SPELLS = 20, 20_000
_LEAST_GAIN = 3.0  # in log-likelihood over Exp(1): a test at about 5% for two parameters
_BOUNDS = ((-10.0, 10.0), (-3.0, 4.0), (-9.0, 3.0))  # of the three parameters' logarithms


@attrs.frozen
class ResidualDistribution:
    """Weibull's, with its hazard times a gamma factor of mean 1 that is drawn for each system or for each spell."""

    scale: float
    shape: float
    variance: float
    by_system: bool

    @classmethod
    def fitted(cls, residuals: Array, failed: Array, system: Array) -> "ResidualDistribution | None":
        """The likelier kind, or ``None`` if the residuals are too few or do not speak against Exp(1)."""
        from scipy import optimize

        residuals, failed, system = (each[:_MOST_SPELLS] for each in (residuals, failed, system))
        if not residuals.any() or failed.sum() < _LEAST_FAILURES:
            return None
        logs = np.log(np.maximum(residuals, residuals[residuals > 0].min() / 2))
        best, found = -float(residuals.sum()) + _LEAST_GAIN, None
        for by_system in (False, True):
            owner = np.unique(system, return_inverse=True)[1] if by_system else np.arange(len(logs))
            earlier = np.arange(failed.sum()) - np.searchsorted(owner[failed], owner[failed])
            with quiet():
                arguments = logs, failed, owner, earlier
                result = optimize.minimize(_misfit, [0.0, 0.0, -1.0], arguments, method="L-BFGS-B", bounds=_BOUNDS)
            if -result.fun > best:
                best, found = -result.fun, cls(*np.exp(result.x).tolist(), by_system)  # type: ignore[call-arg]
        return found

    def coming(self, past: Array, chances: Array) -> Array:
        """A system's next residuals at these quantiles, of shape (steps, paths).

        The last of its ``past`` residuals is that of the running spell, and the first result is what is left of it.
        """
        gathered = (past / self.scale) ** self.shape
        events = 1 / self.variance + (len(past) - 1 if self.by_system else 0)
        exposure = 1 / self.variance + (gathered.sum() if self.by_system else gathered[-1])
        result = np.empty(chances.shape)
        with quiet():
            for step, row in enumerate(chances):
                more = np.minimum(exposure * np.expm1(-np.log1p(-row) / events), 1e100)
                before, so_far = (past[-1], gathered[-1]) if step == 0 else (0.0, 0.0)
                result[step] = np.clip(self.scale * (so_far + more) ** (1 / self.shape) - before, 0.0, 1e100)
                events, exposure = (events + 1, exposure + more) if self.by_system else (events, 1 / self.variance)
        return result


def _misfit(point: Array, logs: Array, failed: Array, owner: Array, earlier: Array) -> float:
    """Minus the log-likelihood. ``earlier`` counts the failures before each that share its factor."""
    shape, variance = np.exp(point[1:])
    log_hazards = np.minimum(shape * (logs - point[0]), 200.0)
    rates = (point[1] + log_hazards - logs)[failed].sum() + np.log1p(variance * earlier).sum()
    events, exposure = np.bincount(owner, failed), np.bincount(owner, np.exp(log_hazards))
    return float((1 / variance + events) @ np.log1p(variance * exposure) - rates)
