"""What sampling a posterior needs: a scale without bounds, a proposal on it, and a check that there is one."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.inference.objective.objective import Objective
from pointproc.inference.posterior.funnel import Funnel
from pointproc.inference.posterior.mixture import Mixture
from pointproc.inference.posterior.sampler import THOROUGH, THRIFTY, adapt
from pointproc.inference.posterior.unbounded import Unbounded
from pointproc.numerics.chart import Chart
from pointproc.numerics.profile import heavy_tails


def log_scale(posterior: Objective) -> Unbounded:
    lower, upper = posterior.free.bounds
    return Unbounded(lower, upper, np.full(len(lower), np.inf))


@attrs.frozen(eq=False)
class Unfolded:
    """A posterior in coordinates without bounds, and without the funnel that few failures give a scale."""

    posterior: Objective
    scale: Unbounded
    funnel: Funnel | None = None

    def straightened(self, mode: Array, basis: Array) -> "Unfolded":
        """Few failures pin down the total hazard, whatever the other parameters are, so that makes a better axis."""
        total = attrs.evolve(self.posterior, term=lambda intensity, hazard, spells, extra: hazard, penalty=None)
        centre, root = self.scale.coordinates(mode), basis / self.scale.slopes(mode)[:, None]
        return attrs.evolve(self, funnel=Funnel.found(lambda x: np.log(total(self.scale.theta(x))), centre, root))

    def start(self, modes: Array, basis: Array) -> Mixture:
        centres, root = self.scale.coordinates(modes), basis / self.scale.slopes(modes[0])[:, None]
        if self.funnel is not None:
            nudged = self.funnel.straightened(centres[0] + 1e-3 * root.T)
            centres = self.funnel.straightened(centres)
            centres, root = centres[np.isfinite(centres).all(axis=1)], 1e3 * (nudged - centres[0]).T
        return Mixture.defended(np.full(len(centres), 1 / len(centres)), centres, np.tile(root, (len(centres), 1, 1)))

    def place(self, points: Array) -> tuple[Array, Array]:
        """The parameters at the points, and the log of the volume that a unit of the coordinates has there."""
        points, volume = (points, 0.0) if self.funnel is None else self.funnel.restored(points)
        theta = self.scale.theta(points)
        return theta, volume + self.scale.log_volume(theta)

    def __call__(self, points: Array) -> Array:
        theta, volume = self.place(points)
        values = self.posterior(theta) + volume
        return np.where(np.isfinite(values), values, -np.inf)


def best_proposal(
    posterior: Objective, chart: Chart, modes: Array, basis: Array, generator: np.random.Generator
) -> tuple[Unfolded, Mixture, float]:
    """A target, a proposal for it and the share of its draws that are effective: the first that suits, or the best.

    ``chart`` is the likelihood's, ``modes`` lie inside the bounds, and ``basis`` is in the parameters' own units.
    """
    knee = np.where(chart.is_logarithmic, np.inf, np.linalg.norm(basis, axis=1))
    attempts, thrifty = [], posterior.is_long_sum
    plan, enough = (THRIFTY, 0.2) if thrifty else (THOROUGH, 0.4)
    for scale in (Unbounded(*posterior.free.bounds, knee), log_scale(posterior)):
        target = Unfolded(posterior, scale)
        target = target if thrifty else target.straightened(modes[0], basis)
        attempts.append((target, *adapt(target, target.start(modes, basis), generator, plan)))
        if attempts[-1][2] > enough:
            break
    return max(attempts, key=lambda attempt: attempt[2])


def endless_directions(posterior: Objective, mode: Array, basis: Array, depth: float = np.inf) -> list[str]:
    """In words, the ways in which the posterior's mass does not fall off, at most ``depth`` below the mode."""
    logs = log_scale(posterior)
    bounded = np.isfinite(logs.lower) | np.isfinite(logs.upper)
    root = basis / logs.slopes(mode)[:, None]
    heavy = heavy_tails(Unfolded(posterior, logs), logs.coordinates(mode), root, bounded, depth)
    return [
        f"{each.name} goes to {bound:g}"
        for each, sides in zip(posterior.free.members, heavy, strict=True)
        for bound, is_heavy in zip((each.lower, each.upper), sides, strict=True)
        if is_heavy
    ]
